"""Run each benchmark case beside its baseline, in a process of its own, and print a table.

    python scripts/benchmark.py [WORD ...]

With words, only the cases whose names hold one of them run. The cases named "long" take up to 20
minutes each, and run only when a word asks for them. Keep the machine otherwise idle.
"""

import json
import os
import subprocess
import sys

from benchmarks import brackets, exact, geometry, online, polytopes

CASES = (
    geometry.CASES
    | exact.CASES
    | brackets.CASES
    | polytopes.CASES
    | online.CASES
    | exact.LONG_CASES
)
MOST_MEGABYTES = 8000


def run_apart(name):
    """The case's report, and the peak memory of its process in MB, baseline included."""
    process = subprocess.Popen([sys.executable, __file__, "--one", name], stdout=subprocess.PIPE)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"the case {name!r} failed")
    return json.loads(output.splitlines()[-1]), usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main(words):
    if words[:1] == ["--one"]:
        print(json.dumps(CASES[words[1]]()))
        return 0
    print(
        "| case | s | MB | result | baseline | baseline ÷ ours | target | met |\n"
        + "|---" * 8
        + "|"
    )
    missed = False
    for name in CASES:
        if not (any(word in name for word in words) if words else name not in exact.LONG_CASES):
            continue
        report, megabytes = run_apart(name)
        ratio = "–"
        if report["baseline_seconds"] is not None:
            ratio = "> " * report.get("baseline_gave_up", False)
            times = float(f"{report['baseline_seconds'] / report['seconds']:.2g}")
            ratio = "–" if ratio and times < 1 else f"{ratio}{times:g}"
        met = (
            "–"
            if report["met"] is None
            else "yes"
            if report["met"] and megabytes < MOST_MEGABYTES
            else "NO"
        )
        missed |= met == "NO"
        cells = [
            name,
            f"{report['seconds']:.3g}",
            f"{megabytes:.0f}",
            report["result"],
            report["baseline"],
            ratio,
            report["target"],
            met,
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Make data/atlas.csv, δ_T and the exact minimal set of named sets, and their certificates.

    python scripts/atlas.py [WORD ...]

With words, only the sets whose names hold one of them are computed again.
"""

import csv
import re
import sys
from pathlib import Path

import polyabsorb as pa
from polyabsorb.comparison.shapes import max_norm
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.delta import paper_bound

DATA = Path(__file__).resolve().parents[1] / "data"
MOST_CERTIFICATE_BYTES = 500_000

CUBES = [f"{kind}:{d}" for kind in ("binary", "ternary", "interval") for d in (2, 3, 4)]
RANKS = {"A": "2345", "B": "34", "C": "34", "D": "45", "E": "678", "F": "4", "G": "2"}
ROOTS = [f"root:{letter}{rank}" for letter, ranks in RANKS.items() for rank in ranks]
OTHERS = [f"lower-bound:{k},0.1" for k in (1, 2, 20)] + ["random:5,3,0", "random:12,3,0"]
SLOW = ["binary:5", "interval:5"]
SETS = [(name, False) for name in CUBES + SLOW + ROOTS + OTHERS]
SETS += [
    (name, True)
    for name in [*CUBES, "root:A3", "root:A4", "root:B3", "root:B4", "root:D4", "root:F4"]
]


def entry(name, normalize):
    T = pa.family(name, normalize=normalize)
    delta, found = pa.delta(T), pa.minimal_set(T, tol=0, time_limit=1200)
    file = DATA / "certificates" / (re.sub("[:,]", "-", name) + "-normalized" * normalize + ".json")
    pa.write_certificate(found.certificate, file)
    if file.stat().st_size > MOST_CERTIFICATE_BYTES:
        file.unlink()
    print(name, "normalized" * normalize, found.lower, f"{found.seconds:.1f} s", flush=True)
    return {
        "set": name,
        "normalized": normalize,
        "rank": T.rank,
        "delta_squared": delta.delta_squared,
        "delta": delta.delta,
        "lower": found.lower,
        "upper": found.upper,
        "radius_squared": found.exact_set and found.exact_set.radius_squared,
        "n_vertices": found.exact_set and found.exact_set.n_vertices,
        "largest_coordinate": f"{max_norm(found, Budget())[1]:.10g}",
        "converged": found.converged,
        "certified": found.certified,
        "paper_bound": paper_bound(T, delta),
        "method": found.method,
        "certificate": file.name * file.exists(),
        "version": pa.__version__,
    }


def main(words):
    (DATA / "certificates").mkdir(exist_ok=True)
    rows = {}
    if words:
        with open(DATA / "atlas.csv", encoding="utf-8") as file:
            rows = {(row["set"], row["normalized"] == "true"): row for row in csv.DictReader(file)}
    for name, normalize in SETS:
        if not words or any(word in name for word in words):
            rows[name, normalize] = entry(name, normalize)
    table = [rows[key] for key in SETS if key in rows]
    write_csv(DATA / "atlas.csv", table[0], (row.values() for row in table))


if __name__ == "__main__":
    main(sys.argv[1:])

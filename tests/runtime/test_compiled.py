"""Cached machine code is used again only while everything that went into it is unchanged."""

import os
import subprocess
import sys

import numba

from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import kernel

TOY = {
    "__init__": "",
    "base": "UNIT = 1\n",
    "settings": "from toy.base import UNIT\nSHIFT = 0 * UNIT + UNIT\n",
    "plain": "def describe():\n    return 'not compiled'\n",
    "layout": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "inner": (
        "from polyabsorb.runtime.compiled import helper\nfrom toy.settings import SHIFT\n"
        "@helper\ndef scaled(x):\n    return 10 * x + SHIFT\n"
    ),
    "names": "from toy.layout import Pair as Argument\n",
    "outer": (
        "from polyabsorb.runtime.compiled import lean_kernel\nfrom toy.inner import scaled\n"
        "from toy.names import Argument\nfrom toy.plain import describe\n"
        "@lean_kernel\ndef first(pair: Argument):\n    return scaled(pair.a)\n"
    ),
}
RUN = "from toy.outer import *; print(first(Argument(2, 3)), len(first.stats.cache_hits))"


def test_the_cache_follows_helpers_constants_and_named_tuples(tmp_path):
    toy = tmp_path / "toy"
    toy.mkdir()
    for name, text in TOY.items():
        (toy / f"{name}.py").write_text(text)
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)

    def after(old="", new=""):
        for file in toy.glob("*.py"):
            if old and old in file.read_text():
                file.write_text(file.read_text().replace(old, new))
        done = subprocess.run(
            [sys.executable, "-c", RUN], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()
        value, was_cached = map(int, done.stdout.split())
        return value, bool(was_cached)

    leftover = toy / "__pycache__" / "outer.first-5.py{}{}.nbi".format(*sys.version_info)
    leftover.parent.mkdir()
    leftover.write_text("An index under Numba's own name, which cannot be unpickled.")
    assert after() == (21, False)
    assert after("not compiled", "still not compiled") == (21, True)
    assert after("10 * x", "100 * x") == (201, False)
    assert after("UNIT = 1", "UNIT = 5") == (205, False)
    assert after("a: int\n    b: int", "b: int\n    a: int") == (305, False)
    assert after("Pair", "Couple") == (305, False)
    assert len(list(leftover.parent.glob("*.nbi"))) == 1 and not leftover.exists()


def test_compiling_is_reported_and_off_the_clock():
    source = {}
    exec("def add_one(x):\n    return x + 1", source)  # No file, so it is never cached.
    lines, readings = [], []

    def listen(line):
        lines.append(line)
        readings.extend([budget.elapsed, other.elapsed, budget.elapsed, other.elapsed])

    budget, other = Budget(60, listen), Budget(60)
    assert numba.njit(source["add_one"])(1) == 2 and not lines  # Not one of ours.
    assert kernel(source["add_one"])(1) == 2
    assert len(lines) == 1 and lines[0].startswith("compiling add one")
    assert readings[:2] == readings[2:]
    assert budget.elapsed > readings[0]

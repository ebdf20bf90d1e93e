"""Cached machine code is used again only while everything that went into it is unchanged."""

import os
import subprocess
import sys

import numba
import pytest

from polyabsorb.runtime import kernel_cache
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.compiled import kernel, will_be_cached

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


def install(folder):
    (folder / "toy").mkdir(parents=True)
    for name, text in TOY.items():
        (folder / "toy" / f"{name}.py").write_text(text)
    return folder


def edit(folder, old, new):
    for file in folder.glob("toy/*.py"):
        file.write_text(file.read_text().replace(old, new))


def run(folder, **variables):
    """The kernel's value in a new process, and whether it came from the cache."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | variables
    done = subprocess.run(
        [sys.executable, "-c", RUN], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert not list(folder.rglob("__pycache__"))
    value, was_cached = map(int, done.stdout.split())
    return value, bool(was_cached)


def test_the_cache_follows_helpers_constants_and_named_tuples(tmp_path):
    ours, theirs = install(tmp_path / "ours"), install(tmp_path / "theirs")

    def after(old="", new="", folder=ours):
        edit(folder, old, new)
        return run(folder, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert after() == (21, False)
    assert after("not compiled", "still not compiled") == (21, True)
    assert after("10 * x", "100 * x") == (201, False)
    assert after("UNIT = 1", "UNIT = 5") == (205, False)
    assert after("a: int\n    b: int", "b: int\n    a: int") == (305, False)
    assert after("Pair", "Couple") == (305, False)
    assert after(folder=theirs) == (21, True)  # Shared, and untouched by the other versions.


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
def test_the_users_cache_folder_may_be_damaged_or_unwritable(tmp_path):
    folder, cache = install(tmp_path / "ours"), tmp_path / "cache"
    variables = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(cache)}
    assert run(folder, **variables) == (21, False)
    (file,) = (cache / "polyabsorb").iterdir()
    file.write_bytes(file.read_bytes()[:1000])
    assert run(folder, **variables) == (21, False)
    assert run(folder, **variables) == (21, True)
    assert run(folder, **variables | {"XDG_CACHE_HOME": str(file)}) == (21, False)


def double(x):
    return 2 * x


def test_the_longest_unused_files_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    folder = tmp_path / "polyabsorb"
    assert will_be_cached(kernel(double)) and kernel(double)(1) == 2
    assert not will_be_cached(kernel(double))
    (used,) = folder.iterdir()
    unused, foreign = folder / "unused.kernel", folder / "notes.txt"
    for age, file in enumerate([foreign, used, unused]):
        if file is not used:
            file.write_bytes(bytes(1_000_000))
        os.utime(file, (age, age))
    monkeypatch.setattr(kernel_cache, "_MOST_BYTES", 1_000_000)
    again = kernel(double)
    assert again(1) == 2 and again(0.25) == 0.5  # The first is loaded, and the second saved.
    assert used.exists() and foreign.exists() and not unused.exists()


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

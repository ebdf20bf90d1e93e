"""Threads that use the package side by side cannot deadlock. Those that might run in a child."""

import re
import subprocess
import sys

import pytest

import polyabsorb as pa

OPPOSITE_ORDERS = """
import threading
from polyabsorb.arithmetic.balls import ball_precision
from polyabsorb.runtime.lazy import cached_property

inside = threading.Event()

class Number:
    @cached_property
    def ball(self):
        inside.set()
        with ball_precision(100):
            return 1

with ball_precision(100):
    threading.Thread(target=lambda: Number().ball).start()
    inside.wait()
    print(Number().ball)
"""
POOL = """
import sys
from concurrent.futures import ThreadPoolExecutor
import polyabsorb as pa

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    print(*(found.upper for found in pool.map(pa.minimal_set, sys.argv[1:])))
"""


def printed(*arguments):
    command = [sys.executable, "-c", *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.split()


def test_a_property_and_the_precision_may_be_taken_in_opposite_orders():
    assert printed(OPPOSITE_ORDERS) == [b"1"]


def test_sets_with_formulas_are_solved_in_a_thread_pool():
    sets = ["root:H3", "1,0,0;1,sqrt(2),0;cos(pi/7),1,1"]
    alone = [pa.minimal_set(vectors).upper for vectors in sets]
    assert list(map(float, printed(POOL, *sets * 2))) == pytest.approx(alone * 2)


def test_no_module_uses_the_property_that_locks(root):
    locking = re.compile(r"^from functools import .*cached_property|@functools\.cached_prop", re.M)
    files = root.glob("polyabsorb/**/*.py")
    assert not [file for file in files if locking.search(file.read_text(encoding="utf-8"))]

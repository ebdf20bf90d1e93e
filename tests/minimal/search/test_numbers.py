"""Double-doubles and the scans, against fractions and NumPy."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.minimal.search import scans
from polyabsorb.minimal.search.wide import Precision, halves, with_entry

RANK = 5
entries = st.fractions(Fraction(1, 1000), 1000, max_denominator=10**9)


def vectors(rows):
    with localcontext(Precision().context):
        wide = [[Decimal(x.numerator) / x.denominator for x in row] for row in rows]
        return Precision().array(np.array(wide), RANK)


@numba.njit
def combine(table):
    a, b = table[0], table[1]
    table[2] = with_entry(a[0] * b - a + -b, 1, (a @ b) / (a[2] + b[3]))


@given(st.lists(st.lists(entries, min_size=RANK, max_size=RANK), min_size=3, max_size=3))
def test_double_doubles_have_thirty_digits(rows):
    table, (a, b, _) = vectors(rows), np.array(rows)
    combine(table)
    true, sizes = a[0] * b - a - b, a[0] * b + a + b
    true[1] = sizes[1] = a @ b / (a[2] + b[3])
    for high, low, value, size in zip(
        *(x[2] for x in halves(table, RANK)), true, sizes, strict=True
    ):
        assert abs(Fraction(high) + Fraction(low) - value) < size / 10**30


@pytest.mark.parametrize("wrong", [lambda x: x[0] * x[1], lambda x: x[0][0] + 1.0])
def test_an_operation_that_would_lose_digits_does_not_compile(wrong):
    with pytest.raises(numba.TypingError):
        numba.njit(wrong)(Precision().zeros(RANK, 2))


@numba.njit
def scanned(blocks, count, gap, width, table, out):
    highest = scans.highest(blocks, 1, count, gap, width, table[0], out)
    return highest, scans.nearest(blocks, 1, count, gap, width, table[0], table[1])


@given(st.integers(4, 40), st.integers(0, 2), st.integers(0, 2), st.integers(0, 99))
def test_the_scans_equal_their_definitions(count, gap, width, seed):
    random = np.random.default_rng(seed)
    blocks, (x, along) = random.normal(size=(6, RANK, scans.BLOCK)), random.normal(size=(2, RANK))
    along /= np.linalg.norm(along)
    table = vectors([list(map(Fraction, row)) for row in (x, along)])
    points = blocks[1:].transpose(0, 2, 1).reshape(-1, RANK)
    slots = [k for k in range(count) if not gap <= k < gap + width]
    shadows = (points - x) - np.outer((points - x) @ along, along)
    true = (
        max(slots, key=lambda k: points[k] @ x),
        min(slots, key=lambda k: shadows[k] @ shadows[k]),
    )
    assert scanned(blocks, count, gap, width, table, np.zeros(48)) == true
    plain = np.pad([x, along], ((0, 0), (0, 1)))
    assert scanned.py_func(blocks, count, gap, width, plain, np.zeros(48)) == true

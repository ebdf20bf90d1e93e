"""The determinant bound, against all bases in exact arithmetic and against the true G(T)."""

import csv
import math
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import flint
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.vectors import determinants
from polyabsorb.vectors.determinants import determinant_bound, least_determinant_squared
from polyabsorb.vectors.vector_set import frame_of

ATLAS = Path(__file__).parents[2] / "data" / "atlas.csv"


def over_all_bases(rows):
    rank, found = np.linalg.matrix_rank(np.array(rows, dtype=float), tol=1e-12), []
    for basis in combinations(rows, rank):
        matrix = flint.fmpz_mat(list(basis))
        if gram := int((matrix * matrix.transpose()).det()):
            found.append(Fraction(gram, math.prod(sum(x * x for x in row) for row in basis)))
    return min(found)


def least(rows):
    return least_determinant_squared(frame_of(pa.VectorSet(rows)))


def small_sets(width, most):
    row = st.lists(st.integers(-3, 3), min_size=width, max_size=width).filter(any)
    return st.lists(row, min_size=width - 1, max_size=most)


@pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")
@given(small_sets(4, 7))
def test_the_least_determinant_is_that_of_all_bases(rows):
    true = over_all_bases(rows)
    assert true * Fraction(999_999, 10**6) <= least(rows) <= true


def test_a_determinant_below_the_rounding_is_not_taken_for_zero():
    rows = [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [10**20, 10**20 + 1, 1]]
    assert 0 < least(rows) <= over_all_bases(rows) < 1e-40


def test_dependent_subsets_of_long_vectors_are_passed_over():
    a, b = [10**7, 3, 1], [2, 10**7, 5]
    rows = [a, b, [x + y for x, y in zip(a, b, strict=True)], [7, 1, 10**7]]
    assert least(rows) == pytest.approx(over_all_bases(rows))


def test_too_many_subsets_leave_the_floor(monkeypatch):
    rows = [[2, 0, 1], [0, 3, 1], [1, 1, 5], [4, 1, 0]]
    monkeypatch.setattr(determinants, "_MOST_EXACT_WORK", 1)
    assert least(rows) == Fraction(1, 10 * 27 * 17) < over_all_bases(rows)


@given(small_sets(3, 5), st.booleans())
def test_the_bound_holds_the_exact_radius(rows, normalize):
    assume(len(rows) >= 3)
    T = pa.VectorSet(rows, normalize=normalize)
    assert pa.minimal_set(T, tol=0).lower <= determinant_bound(frame_of(T))


def test_the_bound_holds_the_atlas():
    with ATLAS.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            T = pa.VectorSet(pa.read_vectors(row["set"]), normalize=row["normalized"] == "true")
            assert float(row["lower"]) <= determinant_bound(frame_of(T))


def test_float_data_get_no_bound():
    assert determinant_bound(frame_of(pa.read_vectors("root:H3", rank_tol=1e-9))) == math.inf

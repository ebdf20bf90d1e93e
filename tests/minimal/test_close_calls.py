"""Sets with symmetries, and with features far below what doubles can see."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.certificates.exact.check import check_minimal
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")


def tiny(power):
    return Fraction(1, 10**power)


def rolled(*rows):
    return [np.roll(row, k).tolist() for row in rows for k in range(len(row))]


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        (rolled([1, 1, 1, 1], [0, 1, -1, -1]), 176),
        (rolled([2, 1, 1, 1], [2, -1, 1, -1]), 880),
        (rolled([-1, 2, 0, 1], [1, 1, 2, 0]), 2592),
    ],
)
def test_a_vertex_may_have_images_in_its_own_chamber(rows, count):
    """The counts are those of release 2.0, which has no chambers."""
    assert pa.verify(pa.minimal_set(rows, tol=0).certificate).n_vertices == count


@settings(max_examples=15)
@given(st.lists(st.tuples(*[st.integers(-1, 1)] * 4), min_size=2, max_size=2))
def test_the_proved_count_is_that_of_the_distinct_vertices_of_symmetric_sets(rows):
    assume(np.any(rows))
    found = pa.minimal_set(rolled(*rows), tol=0)
    distinct = np.unique(found.exact_set.vertices.round(7) + 0.0, axis=0)
    assert pa.verify(found.certificate).n_vertices == len(distinct)


def test_images_that_the_search_cannot_tell_apart_are_all_listed():
    axes = (1 + tiny(26)) * np.eye(3, dtype=int)
    rows = [*axes.tolist(), [1, 1, 1], [-1, 1, -1], [-1, -1, 1]]
    found = pa.minimal_set(rows, tol=0)
    hull = pa.Polytope.from_vertices(found.exact_set.rational_vertices())
    assert hull.n_vertices == found.exact_set.n_vertices == len(found.exact_set.vertices) == 42
    assert pa.check_absorbing(rows, hull) and found.certificate["version"] == 3


def test_a_sound_proof_is_accepted_from_any_first_precision():
    """At some precisions a vertex's ball is too wide to show on which side of a wall it is."""
    near = [[tiny(30), 0, 2], [0, tiny(30), 2], [-tiny(30), 0, 2], [0, -tiny(30), 2]]
    far = [[1, 1, 0], [1, -1, 0], [1, -1, -1], [-1, -1, 1], [-1, 1, -1], [1, 1, 1]]
    found = pa.minimal_set(near + far, tol=0)
    (part,) = found.exact_set.parts
    for bits in range(260, 341, 20):
        assert check_minimal(part.part, part.record, Budget(), least_bits=bits).n_vertices == 208
    assert pa.verify(found.certificate).valid


@pytest.mark.parametrize("power", [14, 17, 26, 40])
def test_a_basis_is_independent_even_where_floats_see_a_flat_set(power):
    rows = [[tiny(power) - 2, -1, -2], [-2, 1, tiny(power) - 2], [1, -1, 1], [1, 1, 1]]
    frame = frame_of(pa.VectorSet(rows))
    assert frame.rank == 3
    (basis,) = frame.spread_bases(np.ones((1, 4), dtype=bool), 3)
    assert pa.VectorSet([rows[k] for k in basis]).rank == 3
    found = pa.minimal_set(rows, tol=0)
    assert found.lower > 10**power and pa.check_absorbing(rows, found.exact_set.polytope)

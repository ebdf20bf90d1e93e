"""Sets whose directions are irrational, against closed forms and against float data."""

import math
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.vectors.determinants import determinant_bound
from polyabsorb.vectors.structure import orthogonal_parts, simple_roots
from polyabsorb.vectors.symmetry import find_symmetries, rational_subgroup
from polyabsorb.vectors.vector_set import frame_of

pytestmark = pytest.mark.filterwarnings("ignore::polyabsorb.DataWarning")

ENTRIES = st.sampled_from(
    ["0", "0", "1", "-1", "sqrt(5)", "cos(pi/5)", "1+sqrt(2)", "cos(0.3)", "sin(0.3)"]
)


@settings(max_examples=25)
@given(st.lists(st.tuples(ENTRIES, ENTRIES, ENTRIES), min_size=2, max_size=5), st.booleans())
def test_the_structure_is_that_of_the_floats_where_nothing_is_close(rows, normalize):
    assume(any(cell != "0" for row in rows for cell in row))
    T = pa.VectorSet(rows, normalize=normalize)
    rough = pa.VectorSet(T, rank_tol=1e-10)
    assert T.is_exact and not rough.is_exact
    assert pa.flats(T).counts == pa.flats(rough).counts
    assert len(orthogonal_parts(T)) == len(orthogonal_parts(rough))
    assert len(find_symmetries(frame_of(T), 99)) == len(find_symmetries(frame_of(rough), 99))
    found = pa.delta(T)
    assert found.certified and found.lower <= found.upper <= found.lower * (1 + 1e-13)
    assert found.delta == pytest.approx(pa.delta(rough).delta, rel=1e-8)
    frame = frame_of(T)
    assert np.allclose(frame.decimals(30).astype(float) @ frame.basis, T.array[frame.indices])


@pytest.mark.parametrize("n", [3, 4, 5, 12, 29])
def test_a_polygon_has_its_known_figures(n):
    T = pa.family(f"polygon:{n}")
    found, barany = pa.delta(T), pa.barany_bound(T)
    assert found.certified and found.delta == pytest.approx(math.sin(math.pi / n), rel=1e-14)
    assert found.delta_squared == {3: Fraction(3, 4), 4: Fraction(1, 2)}.get(n)
    assert barany.certified and barany.lower < 1 / math.sin(math.pi / (2 * n)) < barany.upper
    assert len(find_symmetries(frame_of(T), 999)) == 4 * n
    assert determinant_bound(frame_of(T)) == pytest.approx(2 / math.sin(math.pi / n))


def test_a_change_that_no_double_shows_breaks_a_dependency_and_a_symmetry():
    plane = "1,0,0;cos(pi/5),sin(pi/5),{};cos(2*pi/5),sin(2*pi/5),0;0,0,1"
    flat, bent = (pa.read_vectors(plane.format(x)) for x in ("0", "1e-40"))
    assert (pa.flats(flat).counts, pa.flats(bent).counts) == ((4, 4, 1), (4, 6, 1))
    assert pa.delta(bent).delta == pytest.approx(1e-40)
    assert (len(orthogonal_parts(flat)), len(orthogonal_parts(bent))) == (2, 1)
    rows = [[f"cos({k}*pi/5)", f"sin({k}*pi/5)"] for k in range(5)]
    assert simple_roots(frame_of(pa.VectorSet(rows))) is not None
    rows[2][0] += "+1e-40"
    frame = frame_of(pa.VectorSet(rows))
    assert simple_roots(frame) is None and len(find_symmetries(frame, 99)) == 2


def test_parallel_rows_keep_the_longest_however_little_longer():
    T = pa.read_vectors("1,cos(pi/7);-(1+1e-40),-(1+1e-40)*cos(pi/7);0,0;1,0")
    assert frame_of(T).indices.tolist() == [1, 3]
    assert frame_of(T.normalized()).indices.tolist() == [0, 3]


def test_decimals_have_all_their_digits():
    x, y = frame_of(pa.read_vectors("1,0;1,1+sqrt(2)", normalize=True)).decimals(100)[1]
    with localcontext(prec=120):
        assert abs(y / x - 1 - Decimal(2).sqrt()) + abs(x * x + y * y - 1) < Decimal("1e-98")


def test_only_symmetries_over_the_field_are_listed():
    group = find_symmetries(frame_of(pa.read_vectors("1,0;1,1+sqrt(2)", normalize=True)), 99)
    assert (len(group), len(rational_subgroup(group))) == (4, 2)


def test_sympy_and_pickles_keep_a_set_exact():
    sympy = pytest.importorskip("sympy")
    T = pa.VectorSet(sympy.Matrix([[1, sympy.GoldenRatio], [sympy.cos(sympy.pi / 7), 1], [1, 0]]))
    again = pickle.loads(pickle.dumps(T))
    assert T.is_exact and again.is_exact and pa.delta(again).delta == pa.delta(T).delta
    assert not pa.VectorSet(sympy.Matrix([[1, sympy.E], [1, 0]])).is_exact


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("1,0;cos(pi/1009),sin(pi/1009)", "max-field-degree = 256"),
        ("1,2^(1/3);4^(1/3),2;1,0", "cannot decide whether -2+((4)**(1/3))*((2)**(1/3)) = 0"),
        ("1,0;cos(pi/7),0.4338837391175581;2,0;1,1;1,1.0000000000000002", "long decimals"),
    ],
)
def test_what_cannot_be_exact_is_float_data_and_says_why(source, cause):
    found = pa.minimal_set(source)
    assert not found.certified and "float data" in str(found.input)
    assert cause in found.not_certified_because and "--exact" not in found.not_certified_because


@pytest.mark.parametrize("source", ["polygon:1009", "1,0;cos(pi/1009),sin(pi/1009)"])
def test_the_t_line_says_when_formulas_were_rounded(source):
    for T in (
        pa.read_vectors(source, exact=True),
        pa.VectorSet(pa.read_vectors(source), exact=True),
    ):
        assert T.is_exact and "NOT THE SET NAMED" in str(T.input) and "rounded" in T.input.title


@pytest.mark.parametrize("source", ["polygon:5", "lower-bound:1,0.3", "1,0;1/3,1;sqrt(2),1/7"])
def test_exact_keeps_the_set_that_is_named(source):
    T = pa.read_vectors(source)
    proof = pa.minimal_set(T, tol=0).certificate
    for same in (T, pa.VectorSet(T, rank_tol=1e-9), pa.read_vectors(source, rank_tol=1e-9)):
        again = pa.VectorSet(same, exact=True)
        assert again.input.reading is None and pa.verify(proof, against=again).matches


def test_the_t_line_says_when_digits_were_lost_before_exact_was_asked_for():
    rows = [[1, 0], [1, "1.00000000000001234567890123"]]
    late = pa.VectorSet(pa.VectorSet(rows, rank_tol=1e-9), exact=True)
    assert late.fractions != pa.VectorSet(rows, exact=True).fractions
    assert "rounded to doubles" in str(late.input)

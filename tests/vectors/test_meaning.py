"""Vectors as people write them: formulas, floats and rounded decimals."""

import math
import pickle
import warnings
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import exact_form

INTENDED = np.array([[1, 2, 0], [0, 1, 3], [1, 3, 3], [1, 0, 0]])
ROUNDED = "0.45,0.89,0;0,0.32,0.95;0.23,0.69,0.69;1,0,0"
GOLDEN = (1 + 5**0.5) / 2

small_sets = st.integers(2, 4).flatmap(
    lambda d: st.lists(
        st.lists(st.integers(-5, 5), min_size=d, max_size=d).filter(any), min_size=d, max_size=6
    )
)


def units(rows):
    return np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)


def same_set(a, b):
    return exact_form(a) == exact_form(b) is not None


@pytest.mark.parametrize(
    "text",
    [
        "(1+sqrt(5))/2,-sqrt(2);cos(pi/5),1/sqrt(3)",
        "2 cos(pi/5), -√2; cos(π/5), 1/√3",
        "(1 + √5)/2, -√2; cos(π/5), 1/√3",
        "[1/2 + sqrt(5)/2 -sqrt(2); cos(pi/5) 1/sqrt(3)]",
        "{{(1 + Sqrt[5])/2, -Sqrt[2]}, {Cos[Pi/5], 1/3 * Sqrt[3]}}",
        "{{2 Cos[Pi/5], -Sqrt[2]}, {Cos[Pi/5], 2/(2 Sqrt[3])}}",
        "np.array([[(1+np.sqrt(5))/2, -2**Rational(1, 2)], [math.cos(math.pi/5), 3**-0.5]])",
        "(((1+sqrt(5))/2, (-sqrt(2))), (cos(pi/5), 1/sqrt(3)))",
        '[["(1+sqrt(5))/2", "-sqrt(2)"], ["cos(pi/5)", "1/sqrt(3)"]]',
        "(1+sqrt(5))/2 -sqrt(2)\ncos(pi/5) 1/sqrt(3)",
        "2*cos(pi/5),-sqrt(2)\ncos(pi/5),1/sqrt(3)",
    ],
)
def test_formulas_are_read_inline_and_from_files(text, tmp_path):
    (tmp_path / "t.txt").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(action="ignore"):
        inline, saved = map(as_vector_set, (text, tmp_path / "t.txt"))
    for T in (inline, saved):
        assert np.allclose(T.array, [[GOLDEN, -(2**0.5)], [GOLDEN / 2, 3**-0.5]], 1e-15, 0)
        assert T.is_exact and not inline.warnings


def test_a_table_that_starts_with_a_bracket_is_no_pasted_matrix(tmp_path):
    (tmp_path / "t.csv").write_text("(1+sqrt(5))/2;1\n0;1\n")
    assert pa.read_vectors(tmp_path / "t.csv").array.tolist() == [[GOLDEN, 1], [0, 1]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_table_of_formulas_keeps_its_header_and_labels(delimiter, tmp_path):
    rows = ["name x y", "a 2*cos(pi/3) 0", "b 1/2 sqrt(3)/2", "c -1/2 √3/2"]
    (tmp_path / "t.csv").write_text("\n".join(rows).replace(" ", delimiter), encoding="utf-8")
    with pytest.warns(pa.DataWarning):
        assert pa.delta(tmp_path / "t.csv").delta_squared == Fraction(3, 4)


@pytest.mark.parametrize(
    ("text", "radius"),
    [
        ("1,0;0,1;sqrt(2)/2,sqrt(2)/2", 1 / math.sin(math.pi / 8)),
        ("1,0;1/2,sqrt(3)/2;-1/2,sqrt(3)/2", 2.0),
    ],
)
def test_roots_that_the_model_holds_are_proved(text, radius):
    found = pa.minimal_set(text)
    assert found.certified and found.lower <= radius <= found.upper and found.converged


@given(small_sets, st.lists(st.sampled_from([1, 2, 3, 8, 10007]), min_size=10, max_size=10))
def test_one_root_for_each_row_and_column_is_exact(rows, roots):
    cells = [
        [f"{x}*sqrt({roots[k]})/sqrt({roots[4 + i]})" for k, x in enumerate(row)]
        for i, row in enumerate(rows)
    ]
    T = pa.VectorSet(cells)
    expected = np.sqrt(roots[: len(rows[0])]) * rows / np.sqrt(roots[4:][: len(rows)])[:, None]
    assert T.is_exact and np.allclose(T.array, expected, 1e-14, 0)
    assert T.rank == np.linalg.matrix_rank(rows)


def test_sympy_columns_and_numbers():
    sp = pytest.importorskip("sympy")
    columns = [sp.Matrix([1, 0]), sp.Matrix([sp.Float(0.5), sp.sqrt(3) / 2])]
    assert pa.delta(columns).delta_squared == Fraction(3, 4)
    assert same_set(pa.VectorSet(sp.Matrix.hstack(*columns).T), pa.VectorSet(columns))
    assert pa.VectorSet([[sp.GoldenRatio, sp.E]]).array[0] == pytest.approx([GOLDEN, math.e])
    for bad in (sp.Symbol("x"), sp.I, sp.oo, sp.nan):
        with pytest.raises(pa.InputError, match="vector 0, entry 1"):
            pa.VectorSet([[1, bad]])


@pytest.mark.parametrize(("name", "count", "coxeter_number"), [("H3", 30, 10), ("H4", 120, 30)])
def test_the_icosahedral_root_systems(name, count, coxeter_number):
    roots = pa.family(f"root:{name}").array
    products = roots @ roots.T
    assert len(roots) == count == coxeter_number * roots.shape[1] and np.allclose(
        np.diag(products), 1
    )
    mirrored = roots[:, None] - 2 * products[:, :, None] * roots
    assert np.allclose((mirrored @ roots.T).max(axis=2), 1) and (products > 0.99).sum() == count


@given(small_sets)
def test_normalised_doubles_are_recognised(rows):
    assert same_set(pa.VectorSet(units(rows)), pa.VectorSet(rows, normalize=True))


def test_recognised_floats_are_stated_and_proved():
    found = pa.minimal_set(units([[1, 0], [0, 1], [1, 1]]))
    assert found.certified and "recognised" in str(found.input) and "1,1" in found.warnings[0]
    assert pa.VectorSet([[1, 1 / 3]], exact=True).fractions[0][1] != Fraction(1, 3)


def test_lengths_that_are_no_simple_fractions_are_left_as_given():
    assert pa.VectorSet([[math.pi, 0], [0, math.e]]).fractions[0][0] == Fraction(repr(math.pi))


def test_floats_are_taken_at_face_value_only_where_the_tolerance_decides_nothing():
    random = np.random.default_rng(0)
    generic = pa.minimal_set(random.standard_normal((4, 2)))
    assert generic.certified and "face value" in str(generic.input)
    turn = np.linalg.qr(random.standard_normal((3, 3)))[0]
    for rows in (INTENDED, np.eye(3), INTENDED[:2].repeat(2, axis=0) * [[1], [3], [1], [1]]):
        assert not pa.VectorSet(rows @ turn).is_exact


def test_a_dependency_that_two_digits_leave_open_is_refused_or_snapped():
    with pytest.raises(pa.InputError, match="vectors 0, 1, 2 are dependent.*snap=True"):
        pa.delta(ROUNDED)
    T = as_vector_set(ROUNDED, snap=True)
    assert same_set(T, pa.VectorSet(INTENDED, normalize=True))
    assert "1,2,0;0,1,3;1,3,3;1,0,0" in T.warnings[0] and "snapped" in str(T.input)


@given(small_sets, st.sampled_from(["%.3f", "%.4g", "%.6f", "%.8e"]))
def test_rounding_never_breaks_a_dependency_unseen_and_snapping_undoes_it(rows, form):
    cells = [[form % x for x in row] for row in units(rows)]
    intended = pa.VectorSet(rows, normalize=True)
    with suppress(pa.InputError):
        assert pa.flats(cells).counts == pa.flats(intended).counts
    assert same_set(pa.VectorSet(cells, snap=True), intended)


@pytest.mark.parametrize(
    "text", ["1,0;1,0.001", "1,0.1;1,0.2", "0.6,0.8;0.8,0.6;1,0", "1/3,1;3,10"]
)
def test_chosen_numbers_raise_no_warning(text):
    assert as_vector_set(text).warnings == ()


def test_snapping_refuses_what_no_small_direction_rounds_to():
    with pytest.raises(pa.InputError, match="cannot snap vector 1"):
        as_vector_set("1,0,0;0.123456,0.765432,0.314159;0,1,0", snap=True)


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_narrow_floats_are_snapped_at_their_own_precision(kind, tmp_path):
    narrow, intended = units(INTENDED).astype(kind), pa.VectorSet(INTENDED, normalize=True)
    np.save(tmp_path / "t.npy", narrow)
    for source in (narrow, tmp_path / "t.npy"):
        assert same_set(as_vector_set(source, snap=True), intended)
    assert pa.VectorSet(INTENDED.astype(kind) / 2).is_exact


def test_singles_widened_to_doubles_are_still_singles():
    widened = units(INTENDED).astype(np.float32).tolist()
    assert same_set(pa.VectorSet(widened), pa.VectorSet(INTENDED, normalize=True))
    assert pa.VectorSet([[1, 0], [1, 2.0**-20]]).is_exact


def test_more_columns_than_rows_is_warned_of_unless_transposed():
    wide = "1,0,0,1,1,0;0,1,0,1,0,1;0,0,1,0,1,1"
    with pytest.warns(pa.DataWarning, match="3 vectors in R\\^6.*transpose=True"):
        assert len(pa.read_vectors(wide).normalized().warnings) == 1
    assert pa.read_vectors(wide, transpose=True).warnings == ()


def test_npy_headers_of_version_3_are_utf8(tmp_path):
    table = np.array([(1, 2, 3), (4, 5, 6)], dtype=[("α", "i8"), ("é", "i8"), ("β", "i8")])
    with warnings.catch_warnings(action="ignore"):
        np.save(tmp_path / "t.npy", table)
    assert pa.read_vectors(tmp_path / "t.npy", columns="β,é").array.tolist() == [[3, 2], [6, 5]]


def test_a_failure_of_cvxpy_is_a_numerical_error(monkeypatch):
    import cvxpy

    def fail(*_, **__):
        raise cvxpy.SolverError("no progress")

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.raises(pa.NumericalError, match="no progress"):
        pa.delta("binary:2", method="cvxpy")


@pytest.mark.parametrize(
    "make",
    [
        lambda: pa.family("root:H3"),
        lambda: pa.delta("binary:2"),
        lambda: pa.flats("binary:3"),
        lambda: pa.lattice_set("binary:2"),
        lambda: pa.constructed_set("binary:2").discretize(),
        lambda: pa.minimal_set("1,2,0;0,1,3;1,1,1"),
        lambda: pa.verify(pa.minimal_set("binary:2").certificate),
        lambda: pa.check_absorbing("binary:2", pa.Polytope.from_vertices([[1, 0], [0, 1]])),
        lambda: pa.balance([[1, 0], [1, 1]], guarantee=True),
        lambda: pa.partition([[1, 0], [1, 1]], 3),
        lambda: pa.schedule([3, 2], [[1, 0], [1, 1]], 2),
        lambda: pa.LimitError("too many", "max-vectors"),
    ],
)
def test_every_result_pickles(make):
    result = make()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)

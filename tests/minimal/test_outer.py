"""The outer polytope, as derived from the exact set."""

import decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

import polyabsorb as pa
from polyabsorb.formats.minimal_files import write_outer
from polyabsorb.minimal.exports.outer import inequalities
from polyabsorb.minimal.exports.outer.rounding import decimals, many_digits
from polyabsorb.minimal.exports.outer.shadows import rims
from polyabsorb.minimal.exports.outer.simplex import Columns, descend
from polyabsorb.runtime.budget import Budget


def outer_file(found, tmp_path):
    write_outer(found, path := tmp_path / "outer.ine", Budget(120))
    return pa.read_polytope(path), path.read_text(encoding="utf-8")


@pytest.mark.parametrize("width", [1, 2, 4])
def test_the_programs_agree_with_highs_in_both_precisions(width):
    random = np.random.default_rng(width)
    table, targets = random.standard_normal((30, width)), random.standard_normal((8, width))
    columns, split = Columns(decimals(table), table), np.hstack([table.T, -table.T])
    least = [linprog(np.ones(60), A_eq=split, b_eq=target).fun for target in targets]
    dependent = np.zeros((8, width), dtype=int)
    with many_digits():
        for aims, hints in ((targets, None), (decimals(targets), dependent)):
            bases, weights, duals = descend(columns, aims, np.zeros(8), hints, Budget())
            weights = weights.astype(float)
            assert np.abs(weights).sum(axis=1) == pytest.approx(least)
            assert (weights[:, None] @ table[bases])[:, 0] == pytest.approx(targets)
            assert np.abs(duals.astype(float) @ table.T).max(axis=1) == pytest.approx(1)


def test_decimals_decide_what_doubles_see_as_a_tie():
    with many_digits():
        table = decimals(np.ones((3, 1))) + np.array([[0], [2], [1]]) * decimal.Decimal("1e-25")
        assert Columns(table, table.astype(float)).highest(decimals(np.ones((1, 1))))[0] == [1]


@pytest.mark.parametrize("source", ["ternary:3", "random:6,3,1"])
def test_the_rims_are_the_vertices_of_the_shadows(source):
    (body,) = pa.minimal_set(source).parts
    for t, (elements, rows) in rims(body, Budget()).items():
        axes = np.linalg.svd(body.frame.units[[t]])[2][1:]
        ends = np.einsum("iab,ib->ia", body.group.matrices[elements], body.orbit_points[rows])
        rim = np.unique(np.round(np.vstack([ends, -ends]) @ axes.T, 7) + 0.0, axis=0)
        hull, whole = ConvexHull(rim), ConvexHull(body.hull_points @ axes.T)
        assert len(hull.vertices) == len(rim) and hull.volume == pytest.approx(whole.volume)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("binary:3", {"normalize": True}),
        ("binary:3", {"normalize": True, "certify": False}),
        ("ladder:3,12", {}),
        ("1,0;1,2;3,1", {"normalize": True}),
        ("1,0;1,2;3,1", {"normalize": True, "certify": False}),
        ("1,2,3,0;2,1,1,0;3,3,4,0;0,0,0,1", {"normalize": True}),
    ],
)
def test_a_set_gets_an_exact_polytope_of_nearly_its_radius(source, options, tmp_path):
    found = pa.minimal_set(source, **options)
    polytope, text = outer_file(found, tmp_path)
    check = pa.check_absorbing(found.vectors, polytope)
    assert check.absorbing and check.certified and "exact and absorbing" in text
    assert found.lower <= polytope.radius <= found.upper * (1 + 1e-11)


def test_a_rational_set_is_its_own_outer_polytope(tmp_path):
    polytope, _ = outer_file(pa.minimal_set("binary:3"), tmp_path)
    assert polytope.radius_squared == Fraction(155) and polytope.n_vertices == 96


def test_float_data_get_a_polytope_that_says_so(tmp_path):
    rows = np.random.default_rng(0).standard_normal((3, 3))
    polytope, text = outer_file(pa.minimal_set(pa.VectorSet(rows, rank_tol=1e-9)), tmp_path)
    assert "not proved" in text and not polytope.is_exact


@pytest.mark.parametrize("source", ["binary:3", "ladder:3,6"])
def test_a_polytope_that_leaks_is_never_returned(source, monkeypatch):
    made = inequalities.record_of

    def with_a_dent(casing):
        record, radius = made(casing)
        record["offsets"][-1] -= record["offsets"][-1] >> 34
        return record, radius

    monkeypatch.setattr(inequalities, "record_of", with_a_dent)
    with pytest.raises(pa.NumericalError, match="failed its exact check"):
        inequalities.exact_inequalities(pa.minimal_set(source).parts[0], Budget())


def test_the_callers_decimal_context_does_not_matter():
    (body,) = pa.minimal_set("binary:3", normalize=True).parts
    usual = inequalities.exact_inequalities(body, Budget())
    traps = [decimal.Inexact, decimal.FloatOperation]
    with decimal.localcontext(decimal.Context(prec=3, rounding=decimal.ROUND_UP, traps=traps)):
        assert inequalities.exact_inequalities(body, Budget()) == usual

"""The outer polytope, as derived from the exact set."""

import decimal
from fractions import Fraction

import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.formats.minimal_files import write_outer
from polyabsorb.minimal.exports import outer
from polyabsorb.runtime.budget import Budget


def outer_file(found, tmp_path):
    write_outer(found, path := tmp_path / "outer.ine", Budget(120))
    return pa.read_polytope(path), path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("binary:3", {"normalize": True}),
        ("binary:3", {"normalize": True, "certify": False}),
        ("ladder:3,5", {}),
        ("1,0;1,1e-12", {"normalize": True}),
        ("random:4,4,1", {}),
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


def test_a_set_too_thin_for_the_digits_of_the_search_gets_one(tmp_path):
    found = pa.minimal_set("ladder:3,17")
    polytope, text = outer_file(found, tmp_path)
    A, b = (np.array(x, float) for x in polytope.inequalities)
    sizes = np.linalg.norm(A, axis=1)
    assert "exact and absorbing" in text
    assert b / sizes == pytest.approx(found.support(A) / sizes, abs=1e-11 * found.upper)


def test_a_rational_set_is_its_own_outer_polytope(tmp_path):
    polytope, _ = outer_file(pa.minimal_set("binary:3"), tmp_path)
    assert polytope.radius_squared == Fraction(155) and polytope.n_vertices == 96


def test_float_data_get_a_polytope_that_says_so(tmp_path):
    rows = np.random.default_rng(0).standard_normal((3, 3))
    polytope, text = outer_file(pa.minimal_set(pa.VectorSet(rows, rank_tol=1e-9)), tmp_path)
    assert "not proved" in text and not polytope.is_exact


@pytest.mark.parametrize("source", ["binary:3", "ladder:3,6"])
def test_a_polytope_that_leaks_is_never_returned(source, monkeypatch):
    """A facet of each shadow is dented, and the offsets are not raised."""
    add_shadow = outer._Outer.add_shadow

    def with_a_dent(self, t):
        add_shadow(self, t)
        last = next(reversed(self.rows))
        self.rows[last] -= self.rows[last] >> 34

    monkeypatch.setattr(outer._Outer, "add_shadow", with_a_dent)
    monkeypatch.setattr(outer, "_MOST_RAISES", 1)
    with pytest.raises(pa.NumericalError, match="does not survive"):
        outer.exact_inequalities(pa.minimal_set(source).parts[0], Budget())


def test_the_callers_decimal_context_does_not_matter():
    (body,) = pa.minimal_set("binary:3", normalize=True, certify=False).parts
    usual = outer.exact_inequalities(body, Budget())
    traps = [decimal.Inexact, decimal.FloatOperation]
    with decimal.localcontext(decimal.Context(prec=3, rounding=decimal.ROUND_UP, traps=traps)):
        assert outer.exact_inequalities(body, Budget()) == usual

"""A sign is given only where it is proved."""

import json

import flint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.arithmetic.balls import Sign, ends, sign_of
from polyabsorb.arithmetic.exact_values import exact_values
from polyabsorb.arithmetic.number_fields import Field, Undecidable


@given(st.integers(-3, 3), st.integers(0, 3))
def test_a_ball_has_a_sign_just_if_both_its_ends_have_it(middle, radius):
    ball = flint.arb(middle, radius)
    signs = {(end > 0) - (end < 0) for end in ends(ball)}
    assert sign_of(ball) is (Sign(*signs) if len(signs) == 1 else Sign.UNDECIDED)


@pytest.mark.parametrize("ball", [flint.arb(1), flint.arb(1, 1e-30), flint.arb("nan")])
def test_a_free_number_that_may_be_one_is_neither_above_nor_below_it(ball):
    difference = Field(1, 1, 1).adjoin_free(lambda: "x", lambda: ball) - 1
    for question in (lambda x: x.sign, bool, lambda x: x < 0, lambda x: 1 / x):
        for number in (difference, -difference):
            with pytest.raises(Undecidable):
                question(number)


def test_every_power_of_one_is_one():
    values = exact_values(["1**pi", "1**(1/3)", "(sqrt(2)**2/2)**sqrt(3)"])
    assert [value.rational for value in values] == [1, 1, 1]


@pytest.mark.parametrize("zero", ["(1**pi-1)", "(1-1**sqrt(2))", "(2**pi*2**(-pi)-1)"])
def test_a_hidden_zero_cannot_pass_a_set_off_as_a_zonotope(zero, cli, tmp_path):
    """B3, turned by an angle of 0. With one sign for all, the rows sum to length √27; G² is 35."""
    cos, sin = f"(1-{zero}**2)/(1+{zero}**2)", f"2*{zero}/(1+{zero}**2)"
    rows = [(1, 0, 0), (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1)]
    rows += [(0, 1, 0), (0, -1, 1), (0, -1, -1), (0, 0, 1)]
    formulas = [[f"{x}*{cos}+({y})*{sin}", f"{y}*{cos}-({x})*{sin}", str(z)] for x, y, z in rows]
    claim = {
        "format": "polyabsorb-certificate", "version": 3, "name": "", "normalized": False,
        "lower": "5.196", "upper": "5.197", "radius_squared": "27", "n_vertices": 48,
        "formulas": formulas, "parts": [{"vectors": list(range(9))}],
        "minimal": [{"kind": "zonotope"}],
    }  # fmt: skip
    (tmp_path / "claim.json").write_text(json.dumps(claim))
    run = cli("verify", tmp_path / "claim.json")
    assert run.status == 1
    assert "squared radius" in run.out or "cannot decide" in run.out


def test_the_reported_false_certificate_is_refused(cli, root):
    file = root.parent / "shared" / "false-certificate.json"
    if not file.exists():
        pytest.skip("the reported certificate is not part of this project")
    run = cli("verify", file)
    assert run.status == 1 and "squared radius" in run.out

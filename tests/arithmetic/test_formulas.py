import math
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from polyabsorb.arithmetic.formulas import evaluate
from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.errors import InputError


@pytest.mark.parametrize(
    ("text", "signed_square"),
    [
        ("sqrt(2)/2", "1/2"),
        ("1/sqrt(3)", "1/3"),
        ("−√2", "-2"),
        ("2√3/3", "4/3"),
        ("1/(2 Sqrt[2])", "1/8"),
        ("np.sqrt(0.5)", "1/2"),
        ("sqrt(2) + sqrt(8)", "18"),
        ("2**(-1/2)", "1/2"),
        ("-2^2*√2", "-32"),
        ("Cos[5 Pi/6]", "-3/4"),
        ("sin(-π/4)", "-1/2"),
        ("tan(pi/3)", "3"),
    ],
)
def test_roots_of_rationals_are_exact(text, signed_square):
    assert evaluate(text, "cell").signed_square == Fraction(signed_square)


def test_multiples_of_fifteen_degrees_are_exact_where_the_square_is_rational():
    for k in range(-30, 30):
        for name in ("cos", "sin"):
            found = evaluate(f"{name}({k}*pi/12)", "cell")
            assert float(found) == pytest.approx(getattr(math, name)(k * math.pi / 12), abs=2e-15)
            is_root = isinstance(found, Fraction) or found.signed_square is not None
            assert is_root == (math.gcd(k, 12) > 1)


def test_cancellation_leaves_a_full_double_that_is_not_taken_for_exact():
    found = to_number("sqrt(10^20+1)-10^10", "cell")
    assert found == 5e-11 and isinstance(found, float)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sqrt(-1)", "negative"),
        ("(-8)^(1/3)", "negative"),
        ("1/sin(pi)", "divides by zero"),
        ("tan(pi/2)", "divides by zero"),
        ("0^0", "zero to a power"),
        ("1/2√2", "two ways"),
        ("sqrt(2", r"ends where '\)'"),
        ("sqrt(2)3", "operator"),
        ("9^9^9^9", "range"),
        ("1e999999999*2", "range"),
        ("(" * 60 + "√2" + ")" * 60, "nested"),
        ("2*" * 200 + "2", "max-formula-length"),
        ("print(1)", "names known"),
    ],
)
def test_a_bad_formula_names_its_cause_and_place(text, cause):
    with pytest.raises(InputError, match=f"cell 7.*{cause}"):
        to_number(text, "cell 7")


PIECES = [*"()[]+-*/^√π. ,0129", "sqrt(", "cos(", "tan(", "pi", "**", "e", "1e299", "1e-299", "٣"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    try:
        found = evaluate(text, "cell")
    except InputError as error:
        assert str(error).startswith("cell")
    else:
        assert math.isfinite(float(found))


FORMULAS = st.recursive(
    st.sampled_from(["1", "2", "3", "8", "12", "pi"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}{}{}".format, inner, st.sampled_from(["-", "*", "/"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "cos", "sin", "-"]), inner)
        | st.builds("({})**{}".format, inner, st.sampled_from(["2", "-1", "(3/2)"]))
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(FORMULAS)
def test_values_agree_with_sympy(text):
    sympy = pytest.importorskip("sympy")
    try:
        found = evaluate(text, "cell")
    except InputError:
        assume(False)
    expected = sympy.sympify(text).evalf(30)
    assume(expected.is_finite)
    assert float(found) == pytest.approx(complex(expected), rel=1e-15, abs=1e-25)

from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.arithmetic.numbers import float_bound, format_bound, sqrt_bounds

positive = st.fractions(min_value=Fraction(1, 10**30), max_value=10**30)


@given(positive)
def test_bounds_are_rounded_outward_as_floats_and_as_text(value):
    below, above = float_bound(value, up=False), float_bound(value, up=True)
    for read in (Fraction, lambda x: Fraction(repr(x))):
        assert read(below) <= value <= read(above) <= read(below) * (1 + Fraction(1, 10**13))
    assert (
        Fraction(format_bound(value, up=False)) <= value <= Fraction(format_bound(value, up=True))
    )


@given(positive)
def test_square_roots_are_enclosed(value):
    below, above = sqrt_bounds(value)
    assert below**2 <= value <= above**2 and above <= below * (1 + Fraction(1, 2**78))

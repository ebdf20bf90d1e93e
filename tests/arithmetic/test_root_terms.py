import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.arithmetic.root_terms import root_terms


@given(st.lists(st.tuples(st.integers(1, 99), st.fractions(-9, 9, max_denominator=9)), min_size=1))
def test_a_written_sum_gives_its_terms(terms):
    assert root_terms("+".join(f"{value}*sqrt({root})" for root, value in terms)) == terms


def test_other_spellings_have_the_right_value():
    value = sum(x * math.sqrt(root) for root, x in root_terms("1/√3 - sqrt(2/5)*sqrt(7)/2"))
    assert value == pytest.approx(3**-0.5 - 2.8**0.5 / 2)


@pytest.mark.parametrize(
    "text", ["", "1+", "1/0", "pi", "2^2", "sqrt(-1)", "sqrt(√2)", "(1+√2)*(1+√3)", "1e999"]
)
def test_anything_else_is_no_sum(text):
    assert root_terms(text) is None

"""The rule for floats, against the digits that Python and NumPy print."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polyabsorb.arithmetic.grammar import is_short
from polyabsorb.arithmetic.typed_floats import as_decimals, narrowed, read_floats

decimals = st.builds("{}e{}".format, st.integers(-(10**14), 10**14), st.integers(-60, 60))


@given(
    st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False) | decimals.map(float)
)
def test_a_double_is_short_if_it_prints_so(number):
    values, short, _ = read_floats(np.array(number))
    assert values == number and short == is_short(repr(number))


@given(st.integers(-99_999, 99_999), st.integers(-20, 20))
def test_a_short_single_is_its_decimal(digits, exponent):
    text = f"{digits}e{exponent}"
    values, short, _ = read_floats(np.float32([text]))
    assert short.all() and as_decimals(values).tolist() == [Fraction(text)]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("size", [1, 1000, 0.25])
def test_residues_are_zero(kind, size):
    angles = np.radians(np.arange(0, 450, 90, dtype=kind))
    rows = size * np.column_stack([np.cos(angles), np.sin(angles)])
    values, short, epsilon = read_floats(rows)
    assert (values / size).tolist() == [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]]
    assert short.all() and epsilon == np.finfo(kind).eps
    assert not read_floats(rows, residues=False).is_short.all()


def test_only_rounded_singles_are_narrowed():
    singles = np.float32([[0.1, 2], [1 / 3, 0]])
    assert narrowed(np.array(singles.tolist())).dtype == np.float32
    for numbers in [127, 0.75], [1 + 2.0**-20, 255], [1 / 3, 1], [1e300]:
        assert narrowed(np.array(numbers)).dtype == float

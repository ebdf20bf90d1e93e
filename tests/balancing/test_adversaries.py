import math
from fractions import Fraction

import numpy as np
import pytest

from polyabsorb.balancing.adversaries import lower_bound_input, orthogonal_input, worst_case_input
from polyabsorb.balancing.greedy import balance
from polyabsorb.balancing.online import OnlineBalancer
from polyabsorb.errors import InputError
from polyabsorb.vectors.families import family

every_tie = pytest.mark.parametrize("tie", ["first", "last", "random"])


def assert_scaled_from(vectors, sequence):
    """Each row is a·t with |a| ≤ 1."""
    rows, squares = sequence.astype(float), (vectors.array**2).sum(axis=1)
    factors = np.clip(rows @ vectors.array.T / squares, -1, 1)
    misses = np.linalg.norm(rows[:, None] - factors[:, :, None] * vectors.array, axis=2)
    assert misses.min(axis=1).max() < 1e-12


@every_tie
@pytest.mark.parametrize(("copies", "delta"), [(1, "3/5"), (3, "0.1"), (2, "0.37"), (2, "0.99")])
def test_the_section_5_sequence_ends_at_its_bound(copies, delta, tie):
    sequence = lower_bound_input(copies, delta, tie=tie, seed=3)
    signs = balance(sequence, tie=tie, seed=3).signs
    assert (signs @ sequence).tolist() == [1 / Fraction(delta), 0] * copies
    assert_scaled_from(family(f"lower-bound:{copies},{delta}"), sequence)


@pytest.mark.parametrize(
    "options", [{}, {"tie": "last"}, {"tie": "random"}, {"rule": "random"}, {"rule": "barany"}]
)
def test_no_rule_beats_the_orthogonal_adversary(options):
    rows = orthogonal_input(2500 if not options else 100, against=OnlineBalancer(**options))
    sums = (balance(rows, **options).signs[:, None] * rows).cumsum(axis=0)
    assert np.linalg.norm(rows, axis=1) == pytest.approx(1, abs=1e-14)
    assert (sums**2).sum(axis=1) == pytest.approx(np.arange(1, len(rows) + 1), rel=1e-9)


@every_tie
@pytest.mark.parametrize("name", ["binary:2", "root:A3", "1,0,0;1,1,0;0,1,1"])
def test_the_witness_drives_balance_to_the_lower_bound(name, tie, solved):
    vectors, minimal = solved(name)
    sequence = worst_case_input(minimal, tie=tie, seed=5)
    square = balance(sequence, tie=tie, seed=5).value_squared
    assert square == (minimal.witness.steps(exact=True).cumsum(axis=0) ** 2).sum(axis=1).max()
    assert math.sqrt(square) == pytest.approx(minimal.lower, rel=1e-10)
    assert_scaled_from(vectors, sequence)


def test_a_rational_witness_is_not_below_the_lower_bound(solved):
    minimal = solved("binary:2")[1]
    assert balance(worst_case_input(minimal)).value_squared >= Fraction(minimal.lower) ** 2


@every_tie
@pytest.mark.parametrize("name", ["polygon:5", "random:3,3,0", "lower-bound:2,0.3"])
def test_a_float_witness_does_so_up_to_rounding(name, tie, solved):
    vectors, minimal = solved(name)
    sequence = worst_case_input(minimal, tie=tie)
    assert minimal.lower * (1 - 1e-9) <= balance(sequence, tie=tie).value <= minimal.upper + 1e-9
    assert_scaled_from(vectors, sequence)


def test_rounding_on_the_wrong_side_of_a_tie_is_repaired():
    steps = np.array([[math.pi, 0], [1e-15, math.e]])
    assert balance(steps).signs.tolist() == [1, -1]
    sequence = worst_case_input(steps)
    end = (balance(sequence).signs @ sequence).astype(float)
    assert end == pytest.approx([math.pi, math.e])


def test_bad_input():
    for call, message in [
        (lambda: worst_case_input([[1, 0], [1, 1]]), "step 1 is not greedy"),
        (lambda: worst_case_input([[math.pi, 0], [1e-3, 1]]), "step 1 is not greedy"),
        (lambda: lower_bound_input(1, 1), "between 0 and 1"),
        (lambda: lower_bound_input(0, 0.5), "copies"),
        (lambda: lower_bound_input(1, 1e-9), "max-memory"),
        (lambda: orthogonal_input(0), "length"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("name", ["binary:2", "polygon:5"])
@pytest.mark.parametrize("tie", ["first", "last", "random"])
def test_a_witness_is_taken_as_it_is(solved, name, tie):
    _, minimal = solved(name)
    rows = worst_case_input(minimal.witness, tie=tie, seed=3)
    assert balance(rows, tie=tie, seed=3).value == pytest.approx(minimal.lower, rel=1e-6)

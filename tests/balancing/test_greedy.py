import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polyabsorb.balancing.grab import grab_order
from polyabsorb.balancing.greedy import balance, partition, partition_chunks
from polyabsorb.balancing.online import OnlineBalancer, OnlinePartitioner
from polyabsorb.errors import InputError
from polyabsorb.vectors.families import family

TIES = st.sampled_from(["first", "last", "random"])
SCALES = st.sampled_from([1, Fraction(1, 3), 2**27, 2**28, 2**31, 2**62, 10**40])


def small_rows(seed, count=40, dimension=3):
    return np.random.default_rng(seed).integers(-2, 3, (count, dimension))


def replay(rows, chosen, parts):
    """The tied best parts before each row, and the squared value, from the definitions."""
    sums, ties, peak = np.zeros((parts, rows.shape[1]), dtype=rows.dtype), [], 0
    for row, part in zip(rows, chosen, strict=True):
        products = sums @ row
        ties.append(np.flatnonzero(products == products.min()).tolist())
        sums[part] += row
        peak = max(peak, *((a - b) @ (a - b) for a, b in combinations(sums, 2)))
    return ties, peak


@settings(max_examples=60)
@given(st.integers(0, 999), st.integers(2, 5), TIES, SCALES, st.sampled_from([30, 2100]))
def test_partitions_follow_the_definition_at_any_scale(seed, parts, tie, scale, count):
    rows = small_rows(seed, count)
    result = partition(rows.astype(object) * scale, parts, tie=tie, seed=seed)
    ties, peak = replay(rows, result.parts, parts)
    allowed = {"first": slice(1), "last": slice(-1, None), "random": slice(None)}[tie]
    assert all(part in tied[allowed] for part, tied in zip(result.parts, ties, strict=True))
    assert result.value_squared == int(peak) * scale**2
    assert result.value == pytest.approx(math.sqrt(peak) * scale)


@pytest.mark.parametrize("parts", [2, 4])
@pytest.mark.parametrize("shape", [(50, 3), (3000, 37)])
def test_float_data(parts, shape):
    rows = np.random.default_rng(0).standard_normal(shape)
    result = partition(rows, parts)
    ties, peak = replay(rows, result.parts, parts)
    assert result.parts.tolist() == [tied[0] for tied in ties]
    assert result.value == pytest.approx(math.sqrt(peak))
    assert result.value_squared is None


@given(st.integers(0, 999), st.integers(2, 5), TIES)
def test_any_two_parts_form_a_greedy_signing(seed, parts, tie):
    rows = small_rows(seed, 60)
    chosen = partition(rows, parts, tie=tie, seed=seed).parts
    for a, b in combinations(range(parts), 2):
        steps = rows * ((chosen == a).astype(int) - (chosen == b))[:, None]
        assert (((steps.cumsum(axis=0) - steps) * steps).sum(axis=1) <= 0).all()


@given(st.integers(0, 999), TIES, st.sampled_from(["greedy", "barany", "random"]))
def test_steps_chunks_and_whole_arrays_agree(seed, tie, rule):
    rows = small_rows(seed, dimension=2).astype(object)
    rows[20:] *= Fraction(1, 3)
    rows[30:] *= Fraction(10**20, 7)
    options = {"tie": tie, "seed": seed, "rule": rule}
    whole, online = balance(rows, **options), OnlineBalancer(**options)
    assert [online.step(row) for row in rows] == whole.signs.tolist()
    assert (online.value_squared, online.count) == (whole.value_squared, 40)
    assert online.position.tolist() == (whole.signs @ rows).tolist()
    assert whole.signs.tolist() == (1 - 2 * partition(rows, 2, **options).parts).tolist()
    chunks = partition_chunks(np.array_split(rows, 7), 3, tie, seed, rule, False, None)
    assert chunks.parts.tolist() == partition(rows, 3, **options).parts.tolist()


def test_sums_that_outgrow_64_bits_midway():
    rows = np.full((5000, 1), 2**28)
    result = balance(rows, rule="random", seed=1)
    assert result.value_squared == int(np.abs(result.signs.cumsum()).max()) ** 2 * 2**56 > 2**63
    assert balance(np.array([[-(2**63)], [1]])).value_squared == 2**126
    assert balance([[2**63 + 1], [-1]]).value_squared == (2**63 + 1) ** 2
    assert balance([[10**3000]]).to_dict()["value_squared"] == "1" + "0" * 6000


@pytest.mark.parametrize("convert", [list, np.array, lambda rows: np.array(rows).astype(str)])
def test_short_decimals_tie_exactly(convert):
    rows = convert([[0.3], [0.1], [0.2], [0.7]])
    assert balance(rows, tie="first").signs.tolist() == [1, -1, -1, 1]
    assert balance(rows, tie="last").signs.tolist() == [-1, 1, 1, -1]
    assert balance(rows).value_squared == Fraction(49, 100)


def test_float_data_after_exact_data():
    online = OnlineBalancer(rule="barany")
    assert online.extend([["1/2", 1], [1, 0]]).tolist() == [1, 1]
    assert online.step([math.pi, 2 * math.pi]) == -1
    assert online.value_squared is None
    assert online.position == pytest.approx([1.5 - math.pi, 1 - 2 * math.pi])


def test_random_ties_are_seeded_and_even():
    zeros = np.zeros((3000, 1), dtype=int)
    first, again, other = (partition(zeros, 3, tie="random", seed=s).parts for s in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
    assert np.abs(np.bincount(first) - 1000).max() < 100


@given(st.integers(0, 999), st.integers(2, 4), st.booleans())
def test_barany_keeps_every_coefficient_within_one(seed, parts, inexact):
    rng = np.random.default_rng(seed)
    vectors, picks = family("binary:3").array, rng.integers(7, size=200)
    scales = rng.uniform(-1, 1, 200) if inexact else rng.integers(-4, 5, 200) / 4
    chosen = partition(vectors[picks] * scales[:, None], parts, rule="barany").parts
    coefficients = np.zeros((200, parts, 7))
    coefficients[np.arange(200), chosen, picks] = scales
    assert np.ptp(coefficients.cumsum(axis=0), axis=1).max() <= 1 + 1e-12


def test_barany_deals_equal_vectors_round_robin():
    chosen = partition([[1, 0], [1, 1]] * 4, 3, rule="barany").parts
    assert chosen.tolist() == [0, 0, 1, 1, 2, 2, 0, 0]


def test_grab_halves_the_herding_error_up_to_the_balancing_value():
    gradients = np.random.default_rng(0).standard_normal((500, 4))
    centred = gradients - gradients.mean(axis=0)

    def herding(order):
        return np.linalg.norm(centred[order].cumsum(axis=0), axis=1).max()

    order = np.argsort(gradients[:, 0])
    for _ in range(6):
        after = grab_order(gradients, order=order)
        assert sorted(after) == list(range(500))
        assert herding(after) <= (herding(order) + balance(centred[order]).value) / 2 + 1e-9
        order = after
    assert grab_order([[1], [1], [1]], mean=[0]).tolist() == [0, 2, 1]
    for options in ({"order": [0, 0]}, {"mean": [1, 2]}):
        with pytest.raises(InputError):
            grab_order([[1], [2]], **options)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([], {}, "empty"),
        (np.zeros((0, 2)), {}, "empty"),
        ([1, 2], {}, "row 0 is not a vector"),
        ([[1, 2], [3]], {}, "row 1 has 1 entry,"),
        ([[1], ["x"]], {}, "row 1, entry 0"),
        ([[1j]], {}, "not a real number"),
        ([[0.5], [math.nan]], {}, "row 1, entry 0"),
        ([[0.5], [math.inf]], {"rule": "barany"}, "row 1, entry 0"),
        (np.vstack([np.full((5000, 9), math.pi), np.full((1, 9), math.nan)]), {}, "row 5000"),
        ([[math.pi * 1e200]], {}, "max-magnitude"),
        ([[math.pi * 1e-200]], {}, "max-magnitude"),
        ([[Fraction(1, k)] for k in range(1, 20_000)], {}, "max-denominator-bits"),
        ([[1]], {"tie": "any"}, "tie rule"),
        ([[1]], {"rule": "best"}, "rule"),
        ([[1]], {"seed": -1}, "seed"),
        ([[1]], {"rule": "random", "guarantee": True}, "for the greedy rule"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises(InputError, match=message):
        balance(rows, **options)


def test_a_refused_row_changes_nothing():
    online = OnlinePartitioner(3)
    online.step([1, 2])
    for row in ([1], [math.nan, math.pi]):
        with pytest.raises(InputError, match="row 1"):
            online.step(row)
    assert (online.count, online.value_squared) == (1, 5)
    assert online.differences.tolist() == [[0, 0], [-1, -2], [-1, -2]]
    for parts in (1, 2.0, 10**9):
        with pytest.raises(InputError, match="parts"):
            OnlinePartitioner(parts)


def test_a_sequence_may_be_a_file(tmp_path):
    rows = [[1, 0], [1, 1], [0, 1], [1, 0]]
    (tmp_path / "s.csv").write_text("1,0\n1,1\n0,1\ncos(0),0\n")
    assert balance(tmp_path / "s.csv").to_dict() == balance(rows).to_dict()
    assert partition(str(tmp_path / "s.csv"), 3).to_dict() == partition(rows, 3).to_dict()


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), min_size=1, max_size=30))
def test_short_decimals_in_single_precision_are_those_decimals(tenths):
    meant, singles = balance(tenths), np.float32(np.array(tenths) / 10)
    for rows in (singles, singles.tolist(), np.float16(singles)):
        found = balance(rows)
        assert found.signs.tolist() == meant.signs.tolist()
        assert found.value_squared == meant.value_squared / 100


def test_a_float_step_back_to_the_origin_is_no_underflow():
    online, row = OnlineBalancer(), np.array([2**0.5, 1.0])
    assert [online.step(row) for _ in range(4)] == [1, -1, 1, -1]
    assert online.value == pytest.approx(3**0.5)

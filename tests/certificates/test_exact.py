"""Proofs of version 2, which list the vertices: what is accepted, and every way found to cheat."""

import copy
from fractions import Fraction
from pathlib import Path

import flint
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.arithmetic.root_sums import RootSum
from polyabsorb.certificates.exact.check import read_vertices
from polyabsorb.certificates.exact.points import ExactPoints, Undecided, decided_sign, may_be_zero
from polyabsorb.certificates.exact.weights import near_weights
from polyabsorb.runtime.budget import Budget

SAMPLES = Path(__file__).parent / "samples"


def sample(name):
    return pa.read_certificate(SAMPLES / f"{name}.json")


@pytest.fixture(scope="module", params=["v2-binary-3", "v2-random-5-3-0"])
def proved(request):
    return sample(request.param)


@pytest.fixture
def proof(proved):
    return copy.deepcopy(proved)


def refusal(proof):
    verdict = pa.verify(proof)
    assert not verdict.valid and verdict.n_vertices is None
    return verdict.reason


@pytest.mark.parametrize(
    ("name", "count", "square"),
    [("v2-binary-3-normalized", 96, "37+12*sqrt(6)"), ("v1-with-exact-set", 96, "155")],
)
def test_frozen_samples(name, count, square):
    verdict = pa.verify(sample(name))
    assert (verdict.valid, verdict.n_vertices, verdict.radius_squared) == (True, count, square)


def test_both_proofs_are_checked_where_version_1_holds_an_exact_set():
    both = sample("v1-with-exact-set")
    whole, bracket = pa.verify(both), pa.verify({k: both[k] for k in both.keys() - {"exact_set"}})
    assert bracket.lower <= whole.lower <= whole.upper < bracket.upper
    assert bracket.n_vertices is None
    assert "outer set" in refusal(both | {"upper": repr(whole.lower)})
    assert "96 vertices" in refusal(both | {"exact_set": both["exact_set"] | {"n_vertices": 98}})


def test_a_set_that_absorbs_but_is_too_large(proof):
    """Points are defined by moves, so the only way to a larger set is a move that greedy lacks."""
    larger, cheat = "1,0;0,1;1,1;1,2", sample("v2-four-in-the-plane")
    assert pa.verify(cheat, against=larger).valid
    assert pa.check_absorbing("1,0;0,1;1,1", pa.minimal_set(larger).exact_set.polytope)
    for key in ("directions", "lengths_squared"):
        cheat[key].pop()
    cheat["parts"][0]["vectors"].pop()
    refusal(cheat)
    doubled = proof | {"lengths_squared": [str(Fraction(x) / 4) for x in proof["lengths_squared"]]}
    assert "radius" in refusal(doubled)  # Its vertices absorb for the halved vectors.
    record = proof["minimal"][0]
    record["symmetries"][1] = (2 * np.array(record["symmetries"][1])).tolist()
    assert "not orthogonal" in refusal(proof)


def test_a_seed_cannot_be_added_without_its_projection(proof):
    *lower, top = proof["minimal"][0]["levels"]
    first = sum(len(level.get("moves", [0])) for level in lower)
    top["moves"][-1][1] = first
    assert "out of range" in refusal(proof)
    top["moves"][-1][1] = 0
    plane = next(level for level in lower if "moves" in level)
    plane["vectors"] = plane["vectors"][:1] + sorted({*top["vectors"]} - {*plane["vectors"]})[:1]
    assert "leaves its level" in refusal(proof)


@pytest.mark.parametrize("row", [0, 3, -1])
def test_a_set_that_lacks_a_vertex(row, proof):
    record = proof["minimal"][0]
    order, gone = len(record["symmetries"]), row % len(record["vertices"])
    for key in ("vertices", "normals", "holders"):
        del record[key][gone]
    codes = np.array(record["holders"])
    record["holders"] = np.where(codes >= max(gone, 1) * order, codes - order, codes).tolist()
    proof["n_vertices"] -= order
    assert "not between its holders" in refusal(proof)


@pytest.mark.parametrize("extra", ["twice", "inner"])
def test_a_listed_point_that_is_no_new_vertex(extra, proof):
    record = proof["minimal"][0]
    for key in ("vertices", "normals", "holders"):
        record[key].append(record[key][0])
    if extra == "inner":
        record["vertices"][-1] = 0
    proof["n_vertices"] += len(record["symmetries"])
    reason = refusal(proof)
    assert "one orbit" in reason or extra == "inner"


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("n_vertices", 8, "vertices"),
        ("radius_squared", "155+1/1000000000000000000000000000000*sqrt(2)", "radius"),
        ("radius_squared", "__import__('os')", "square roots"),
        ("radius_squared", 155, "square roots"),
        ("lower", "100", "lower bound"),
        ("upper", "12.4498995", "upper bound"),
        ("minimal", [], "each part"),
        ("minimal", [{"kind": "zonotope"}], "reflection"),
    ],
)
def test_false_claims(key, value, reason, proof):
    assert reason in refusal(proof | {key: value})


def test_symmetries_must_be_a_group_with_minus_one():
    proof = sample("v2-binary-3")
    listed = proof["minimal"][0]["symmetries"]
    for kept, reason in ((listed[:6], "−1"), (listed[:-1], "group"), (listed[::-1], "identity")):
        assert reason in refusal(proof | {"minimal": [proof["minimal"][0] | {"symmetries": kept}]})


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([1, 1e-6, 1e-12, 1e-15]))
def test_the_float_bound_on_weights_holds(seed, count, thinness):
    random = np.random.default_rng(seed)
    edges, weights = random.uniform(-0.3, 0.3, (count, 4)), random.uniform(-1, 1, count)
    edges[-1] = edges[0] + thinness * edges[-1]
    exact = np.frompyfunc(Fraction, 1, 1)
    target = (exact(weights) @ exact(edges)).astype(float)
    found, error, _ = near_weights(
        (edges + random.uniform(-1e-14, 1e-14, edges.shape))[..., None], target[:, None]
    )
    assert np.abs(found[:, 0] - weights).sum() <= error[0] and (thinness < 1 or error[0] < 1e-6)


def test_the_checker_takes_no_side_for_a_zero_or_an_unclear_ball():
    assert [decided_sign(flint.arb(*ball)) for ball in [(-2, 1), (0, 0), (2, 1)]] == [-1, 0, 1]
    for unclear in flint.arb(1, 2), flint.arb(-1, 2), flint.arb("nan"):
        assert may_be_zero(flint.arb_mat([[0, unclear]]))
        assert not may_be_zero(flint.arb_mat([[1, unclear]]))
        with pytest.raises(Undecided):
            decided_sign(unclear)


def test_dependence_with_irrational_weights_is_decided():
    part = pa.minimal_set("binary:3", normalize=True).exact_set.parts[0]
    points = ExactPoints(read_vertices(part.part, part.record, Budget())[0], Budget())
    one, two = points.radicands.index(1), points.radicands.index(2)
    first, second = points.vectors[0] * 0, points.vectors[0] * 0
    first[0, one], first[1, two], second[0, two], second[1, one] = 1, 1, 1, 2
    assert points.dependent([first, second])  # (1, √2, 0) and (√2, 2, 0)
    second[1, one] = 3
    assert not points.dependent([first, second])


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(-9, 9)), max_size=5))
def test_root_sums_print_parse_and_multiply(terms):
    total, value = RootSum(terms), sum(c * r**0.5 for r, c in terms)
    assert RootSum.parse(str(total)) == total and bool(total.terms) == (abs(value) > 1e-9)
    assert eval(str(total * total), {"sqrt": np.sqrt}) == pytest.approx(value**2, abs=1e-9)

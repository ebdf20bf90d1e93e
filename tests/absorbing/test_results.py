"""The checks take the package's own results."""

import numpy as np
import pytest

import polyabsorb as pa

pytestmark = pytest.mark.filterwarnings("ignore:the inline matrix")


@pytest.mark.parametrize(
    "T", ["binary:3", "root:H3", "random:4,3,1", "1,0;1,1e-7", "1,0,0;1,1,0", "1,0;1,sqrt(2);0,1"]
)
def test_the_minimal_set_absorbs(T):
    M = pa.minimal_set(T, tol=0)
    verdict, closed = pa.check_absorbing(T, M), pa.check_closed(T, M)
    assert verdict and verdict.certified and closed and closed.certified
    assert pa.check_absorbing(T, M.exact_set)  # This takes no proof on trust.


def test_the_proof_counts_for_no_other_set():
    M = pa.minimal_set("1,0;0,1")
    assert pa.check_absorbing("1/2,0", M).certified and pa.check_closed("1/2,0", M)
    for T in "2,0;0,1", "binary:2":
        escape = pa.check_absorbing(T, M).witness
        assert escape.point in M and escape.point + escape.vector not in M
    assert not pa.check_closed("2,0", M)
    surds = "1,0;1,sqrt(2);cos(pi/7),1"
    assert not pa.check_absorbing(surds, pa.minimal_set(surds, normalize=True, tol=0))


def test_a_minimal_set_in_floats_absorbs_without_proof():
    T = pa.VectorSet([[1, 0], [0, 1], [np.pi, 1]], rank_tol=1e-9)
    with pytest.warns(pa.DataWarning, match="only in floating point"):
        verdict = pa.check_absorbing(T, pa.minimal_set(T, tol=0))
    assert verdict and not verdict.certified


def test_short_decimals_are_checked_exactly():
    assert pa.check_absorbing("0.1,0", pa.Polytope.box([-0.1, -1], [0.1, 1])).certified
    assert not pa.check_absorbing("0.1,0", pa.Polytope.box([-0.1, -1], [0.099999999999, 1]))


def test_short_decimals_can_be_minimal():
    verdict = pa.check_minimal("0.1,0;0,0.1", pa.Polytope.box([-0.1, -0.1], 0.1))
    assert verdict.minimal and verdict.certified


@pytest.mark.parametrize("T", ["binary:2", "root:H3", "1,0;1,sqrt(2);0,1"])
def test_the_minimal_set_is_minimal(T):
    assert pa.check_minimal(T, pa.minimal_set(T, tol=0)).minimal


@pytest.mark.parametrize("build", [pa.constructed_set, pa.cylinder_set])
@pytest.mark.parametrize("T", ["1,0;0,1;1,1", "1,0;1,sqrt(2);0,1"])
def test_the_curved_sets_absorb_by_their_theorems(build, T):
    body = build(T)
    for verdict in pa.check_absorbing(T, body), pa.check_closed(T, body):
        assert verdict and verdict.certified and f"by {verdict.theorem}" in str(verdict)
    random = np.random.default_rng(0)
    points = body.support_point(random.normal(size=(20, 2)))
    for t in body.vectors.array:
        assert body.contains(0.9999 * (points - np.outer(np.sign(points @ t), t))).all()


@pytest.mark.parametrize("build", [pa.constructed_set, pa.cylinder_set])
def test_a_theorem_covers_subsets_and_no_other_vectors(build):
    body = build("1,0;0,1;1,1")
    assert pa.check_absorbing("1,1;1,0", body).certified
    for T in "1,0;1,-1", "2,0;0,1":
        with pytest.raises(pa.InputError, match="is no polytope"):
            pa.check_absorbing(T, body)
    with pytest.raises(pa.InputError, match="is no polytope"):
        pa.check_absorbing("1,0;0,1;1,1", body, normalize=True)


@pytest.mark.parametrize("build", [pa.constructed_set, pa.cylinder_set])
def test_a_theorem_proves_nothing_of_float_data(build):
    T = pa.VectorSet([[1, 0], [0, 1], [np.pi, 1]], rank_tol=1e-9)
    verdict = pa.check_absorbing(T, build(T))
    assert verdict and not verdict.certified and "not proved" in str(verdict)


def test_what_has_no_verdict():
    with pytest.raises(pa.InputError, match="chosen radii is no polytope.*`find_leak`"):
        pa.check_absorbing("binary:2", pa.constructed_set("binary:2", radii=[1, 1]))
    for build in pa.minimal_set, pa.cylinder_set:
        with pytest.raises(pa.NumericalError, match="was not found"):
            pa.check_absorbing("random:12,7,0", build("random:12,7,0", time_limit=1e-3))
    with pytest.raises(pa.InputError, match=r"R\^3"):
        pa.check_closed("binary:3", pa.minimal_set("binary:2"))
    with pytest.raises(pa.InputError, match="not a list"):
        pa.check_absorbing("binary:2", [[1, 1], [-1, -1]])

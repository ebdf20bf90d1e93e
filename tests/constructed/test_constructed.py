import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.linalg import orth

from polyabsorb import read_vectors
from polyabsorb.absorbing.iteration import iterate
from polyabsorb.constructed.constructed_set import constructed_set
from polyabsorb.errors import InputError, LimitError, OutOfTime
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.families import family
from polyabsorb.vectors.vector_set import VectorSet

seeds = st.integers(0, 10**6)


def random_set(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(-2, 3, (random.integers(1, 6), random.integers(2, 5)))
    assume(rows.any())
    return VectorSet(rows[rows.any(axis=1)]), random.normal(size=(30, rows.shape[1]))


def projector(rows):
    basis = orth(rows.T, rcond=1e-9)
    return basis @ basis.T


def r(rank, delta):
    growth = 1 / math.sin(math.asin(delta) / 2)
    return 1 if rank == 1 else math.sqrt(growth ** (2 * rank - 2) - growth ** (2 * rank - 4))


def inductive_support(rows, u, delta):
    """K = conv of R_U + K_U over the subsets U of lower rank, straight from the definition."""
    rank, whole = np.linalg.matrix_rank(rows), projector(rows)
    if rank == 1:
        return np.linalg.norm(u @ whole, axis=1)
    subsets = (np.array(U) for size in range(1, len(rows)) for U in combinations(rows, size))
    return np.max(
        [
            inductive_support(U, u, delta)
            + r(rank, delta) * np.linalg.norm(u @ (whole - projector(U)), axis=1)
            for U in subsets
            if np.linalg.matrix_rank(U) < rank
        ],
        axis=0,
    )


def chain_support(rows, chain, u, delta):
    projectors = [0] + [projector(rows[list(flat)]) for flat in chain]
    return sum(
        r(round(np.trace(upper)), delta) * np.linalg.norm(u @ (upper - lower), axis=1)
        for lower, upper in zip(projectors, projectors[1:], strict=False)
    )


@given(seeds)
def test_inductive_and_chain_definitions_agree(seed):
    T, u = random_set(seed)
    K = constructed_set(T.normalized())
    by_chains = np.max([chain_support(T.array, chain, u, K.delta) for chain in K.chains()], axis=0)
    assert K.support(u) == pytest.approx(by_chains, rel=1e-9)
    assert K.support(u) == pytest.approx(inductive_support(T.array, u, K.delta), rel=1e-9)


@given(seeds)
def test_it_is_projective_and_within_the_papers_ball(seed):
    T, u = random_set(seed)
    K = constructed_set(T)
    for t in T.array:
        needed = K.support(u - np.outer(u @ t, t) / (t @ t)) + np.abs(u @ t)
        assert (needed <= K.support(u) * (1 + 1e-9)).all()
    points = K.support_point(u)
    assert (points * u).sum(axis=1) == pytest.approx(K.support(u))
    assert (points @ u.T <= K.support(u) * (1 + 1e-9)).all()
    assert np.linalg.norm(points, axis=1).max() <= K.radius * (1 + 1e-9)
    assert K.radius <= np.linalg.norm(T.array, axis=1).max() * (2 / K.delta) ** (T.rank - 1) + 1e-9


@given(seeds)
def test_quick_membership_accepts_only_members(seed):
    T, u = random_set(seed)
    K = constructed_set(T)
    boundary = K.support_point(u)
    assert not K.certainly_contains(boundary * (1 + 1e-6)).any()
    assert K.certainly_contains(T.array).all()


def test_reference_values():
    K = constructed_set(family("binary:3", normalize=True))
    assert K.radius == pytest.approx(34.970562748)
    assert K.support([1, 2, 3]) == pytest.approx(125.272306)
    assert len(list(K.chains())) == 7 + 24
    assert K.support([0, 0, 0]) == 0 and not K.support_point([0, 0, 0]).any()
    assert K.discretize(8).inner_check.leak > 0.1 and K.discretize(32).absorbing


@pytest.mark.parametrize("name", ["binary:1", "binary:2", "binary:3", "root:A3", "interval:4"])
def test_gauge_is_one_on_the_boundary(name):
    T = family(name)
    K = constructed_set(T)
    boundary = K.support_point(np.random.default_rng(0).normal(size=(3, T.ambient_dim)))
    assert K.gauge(boundary * 3) == pytest.approx(3, rel=1e-6)
    assert K.contains(boundary * 0.999).all() and not K.contains(boundary * 1.001).any()
    assert K.gauge(boundary[0] * 0) == 0
    assert (K.gauge(np.ones(T.ambient_dim)) == math.inf) == (T.rank < T.ambient_dim)
    *_, inner = iterate(T, 4)
    assert K.certainly_contains(inner.vertices).all()


@pytest.mark.parametrize(
    ("name", "resolution"),
    [("binary:1", None), ("binary:2", 3), ("binary:3", 5), ("root:A3", 16), ("root:A4", 4)],
)
def test_discretisation_brackets_the_set(name, resolution):
    T = family(name)
    K = constructed_set(T)
    found = K.discretize(resolution)
    u = np.random.default_rng(0).normal(size=(500, T.ambient_dim))
    assert (found.inner.support(u) <= K.support(u) + 1e-9).all()
    assert (K.support(u) <= found.outer.support(u) + 1e-9).all()
    assert found.inner.radius == pytest.approx(K.radius) and found.inner.affine_dim == T.rank
    distance = found.inner.hausdorff_distance(found.outer)
    assert found.error / 3 <= distance <= found.error + 1e-9


def test_no_boundary_point_of_many_stalls_the_cone_solver():
    K = constructed_set("interval:4")
    boundary = K.support_point(np.random.default_rng(1).normal(size=(200, 4)))
    assert K.gauge(boundary) == pytest.approx(1, rel=1e-6)


def test_large_sets_have_a_radius_but_no_lattice():
    K = constructed_set(family("lower-bound:20,0.1"))
    assert K.radius == pytest.approx(math.sin(math.asin(0.1) / 2) ** -39)
    assert K.contains(np.ones(40))
    for call in (lambda: K.support(np.ones(40)), K.discretize):
        with pytest.raises(LimitError):
            call()


def test_bad_resolutions():
    K = constructed_set(family("binary:4"))
    for resolution, cause in [
        (2, "from 3"),
        (10**9, "max-resolution"),
        (5000, "max-memory"),
    ]:
        with pytest.raises(InputError, match=cause):
            K.discretize(resolution)


@pytest.mark.parametrize("rows", [[[1, 1], [1, -1]], [[1, 2, 2], [2, 1, -2], [2, -2, 1]]])
@pytest.mark.parametrize("tilt", [0, 1e-12, 1e-9, 1e-7, 1e-4])
def test_support_keeps_its_digits_in_and_near_a_flat(rows, tilt):
    """With these radii the cylinder round the first vector attains the support."""
    rows = np.array(rows, dtype=float)
    length, u = np.linalg.norm(rows[0]), rows[0] + tilt * rows[1]
    K = constructed_set(rows, radii=[1] + [1e-30] * (len(rows) - 2) + [1e-3])
    expected = length**2 * (1 + 1e-3 * tilt)
    assert K.support(u) == pytest.approx(expected, rel=2e-15, abs=0)
    assert K.support_point(u) @ u == pytest.approx(expected, rel=2e-15, abs=0)


def test_nearly_orthogonal_sets_keep_their_digits():
    assert constructed_set([[1, 1], [1, -1]]).support([1, 1]) == pytest.approx(2, rel=1e-15, abs=0)
    K = constructed_set([[1, 0], ["1/1000000000", 1]])
    assert K.radii[1] == pytest.approx(1 / math.tan(math.atan(1e9) / 2), rel=1e-15, abs=0)


@given(seeds, st.floats(0.05, 1))
def test_a_smaller_delta_gives_a_larger_set_that_absorbs(seed, share):
    T, u = random_set(seed)
    papers = constructed_set(T, normalize=True)
    K = constructed_set(T, normalize=True, delta=share * papers.delta)
    assert K.support(u) == pytest.approx(inductive_support(T.array, u, K.delta), rel=1e-6)
    assert (K.support(u) >= papers.support(u) * (1 - 1e-7)).all()
    assert K.guaranteed and K.chosen == "delta" and not K.find_leak()


@given(seeds)
def test_radii_that_grow_faster_than_the_papers_absorb(seed):
    T, u = random_set(seed)
    growth = 1 / math.tan(math.asin(constructed_set(T).delta) / 2)
    radii = []
    for factor in np.random.default_rng(seed).uniform(1.001, 3, T.rank):
        radii.append(factor * (growth * math.hypot(*radii) or 1))
    K = constructed_set(T, radii=radii)
    assert K.guaranteed
    for t in T.array:
        needed = K.support(u - np.outer(u @ t, t) / (t @ t)) + np.abs(u @ t)
        assert (needed <= K.support(u) * (1 + 1e-9)).all()


def test_small_radii_leak_and_say_so():
    K = constructed_set("binary:3", normalize=True, radii=[1, 3, 9])
    leak = K.find_leak()
    x, t = leak.point, leak.vector
    assert leak and not K.guaranteed and "NOT PROVED" in str(K) and "chosen radii" in K.label
    assert K.contains(x) and K.gauge(x - (x @ t) * t + t) >= leak.gauge - 1e-6 > 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delta": 0.34}, "at most δ_T = 0.333"),
        ({"delta": 0}, "above 0"),
        ({"delta": math.nan}, "δ"),
        ({"radii": [1, 2]}, "expected 3 radii"),
        ({"radii": [1, -2, 3]}, "r_2 must be positive"),
        ({"radii": [1, 2, "x"]}, "r_3"),
        ({"radii": 3}, "list of numbers"),
        ({"radii": [1, 2, 3], "delta": 0.1}, "not both"),
    ],
)
def test_bad_choices(options, cause):
    with pytest.raises(InputError, match=cause):
        constructed_set("binary:3", **options)


def test_the_command_takes_delta_and_radii(cli):
    run = cli("construct", "1,0;0,1", "--delta", "3/5", "--json")
    assert (run.status, run.json["radii"], run.json["chosen"]) == (0, [1, 3], "delta")
    run = cli("construct", "1,0;0,1", "--radii", "1,0.5", "--json")
    assert (run.status, run.json["guaranteed"], run.json["absorbing"]) == (3, False, False)
    assert cli("construct", "binary:2", "--delta", "0.9").status == 2


def test_results_pickle_and_name_their_set():
    K = constructed_set("binary:3", normalize=True).within(Budget(30))
    for result in (K, K.discretize(8), K.volume(0.1), K.find_leak()):
        copy = pickle.loads(pickle.dumps(result))
        assert copy.to_dict() == result.to_dict() and copy.input.normalized
        assert "binary:3" in repr(copy) and "normalised" in repr(copy)
    assert pickle.loads(pickle.dumps(K)).support([1, 2, 3]) == K.support([1, 2, 3])


@pytest.mark.parametrize("name", ["binary:1", "binary:2", "binary:3", "root:A3", "interval:4"])
def test_the_cone_form_has_the_support_function_and_the_gauge(name):
    K = constructed_set(name)
    width = K.vectors.ambient_dim
    u, x = np.random.default_rng(0).normal(size=(2, width)), cp.Variable((2, width))
    cp.Problem(cp.Maximize(cp.sum(cp.multiply(u, x))), K.constraints(x)).solve(cp.CLARABEL)
    assert (u * x.value).sum(axis=1) == pytest.approx(K.support(u), rel=1e-6)
    y, scale = K.support_point(u[0]) + K.support_point(u[1]) / 2, cp.Variable()
    cp.Problem(cp.Maximize(scale), K.constraints(scale * y)).solve(cp.CLARABEL)
    assert 1 / scale.value == pytest.approx(K.gauge(y), rel=1e-5)
    for bad in (cp.Variable(width + 1), np.zeros(width)):
        with pytest.raises(InputError, match="expression"):
            K.constraints(bad)


@given(seeds)
def test_the_named_chains_attain_the_boundary(seed):
    T, u = random_set(seed)
    K, u = constructed_set(T, normalize=True), u[:5]
    chains, points = K.support_chain(u), K.support_point(u)
    assert set(chains) <= set(K.chains())
    for direction, point, chain, met in zip(
        u, points, chains, K.boundary_chain(points / 3), strict=True
    ):
        for some in (chain, met):
            height = chain_support(T.array, some, direction[None], K.delta)[0]
            assert height == pytest.approx(direction @ point, rel=1e-6)
        assert 0.9 * height <= (K.chain_points(chain) @ direction).max() <= height * (1 + 1e-6)
    assert K.flat_ranks == tuple(np.linalg.matrix_rank(T.array[list(flat)]) for flat in K.flats)
    with pytest.raises(InputError, match="zero or outside"):
        K.boundary_chain(0 * u[0])
    with pytest.raises(InputError, match="not a chain"):
        K.chain_points(chains[0][:-1])


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_volume_of_a_cube(rank):
    """With these radii the full chains make a cube, and every other chain lies inside it."""
    found = constructed_set(np.eye(rank, dtype=int), radii=[1] * rank).volume()
    assert found.converged and found.lower <= 2**rank <= found.upper


@pytest.mark.parametrize("name", ["binary:2", "binary:3", "root:A3", "ladder:3,10"])
def test_volume_agrees_with_a_fine_discretisation(name):
    K = constructed_set(name)
    found, polytopes = K.volume(), K.discretize(128)
    assert found.converged and found.upper <= found.lower * 1.002
    assert polytopes.inner.relative_volume <= found.upper
    assert found.lower <= polytopes.outer.relative_volume


def test_volume_in_rank_4_is_within_5_percent_and_agrees_with_sampling():
    K = constructed_set("binary:4")
    lower, upper = (volume := K.volume()).lower, volume.upper
    points = np.random.default_rng(0).normal(size=(8000, 4))
    points *= (np.random.default_rng(1).random(8000) ** 0.25 / np.hypot.reduce(points, 1))[:, None]
    sampled = K.contains(points * K.radius).mean() * math.pi**2 / 2 * K.radius**4
    assert upper <= 1.05 * lower and lower <= sampled <= upper


def test_a_volume_that_is_cut_short_says_so():
    K = constructed_set("binary:2")
    assert not K.volume(1e-15).converged and "NOT CONVERGED" in str(K.volume(1e-15))
    with pytest.raises(OutOfTime):
        K.within(Budget(1e-9)).volume()


def test_in_takes_one_point():
    K = constructed_set("1,0;0,1")
    assert [1, -1] in K and [1, 1.01] not in K
    with pytest.raises(InputError, match="contains"):
        assert [[0, 0], [5, 5]] in K


def test_threads_get_the_same_answers_and_leave_the_warning_filters_alone(tmp_path):
    K, points = constructed_set("binary:3"), np.random.default_rng(0).normal(size=(24, 3))
    np.save(tmp_path / "t.npy", np.eye(2))
    gauges, before = K.gauge(points), list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(K.gauge, points)) == pytest.approx(gauges)
        list(pool.map(read_vectors, [tmp_path / "t.npy"] * 200))
    assert warnings.filters == before


def test_one_direction_gives_what_a_stack_gives():
    K, directions = constructed_set("binary:4"), np.random.default_rng(0).normal(size=(20, 4))
    assert [K.support(u) for u in directions] == pytest.approx(K.support(directions), rel=1e-14)

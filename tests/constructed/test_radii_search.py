import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polyabsorb as pa
from polyabsorb.constructed.chains import LazyGraph
from polyabsorb.constructed.cuts import all_violated, cuts_from
from polyabsorb.constructed.discretization import flag_vertices
from polyabsorb.constructed.leaks import find_leaks
from polyabsorb.constructed.rays import cast_rays
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.vector_set import frame_of

INTERVALS = pa.family("interval:3", normalize=True)


def graph_of(T, skip_ranks):
    return LazyGraph(T, skip_ranks=skip_ranks).get(Budget())


@pytest.mark.parametrize("name", ["binary:2", "binary:3", "ladder:3,4", "interval:4"])
def test_rays_bracket_the_cone_programs_gauge(name):
    T = pa.family(name, normalize=True)
    K, points = pa.constructed_set(T), np.random.default_rng(0).normal(size=(4, T.rank))
    rays = cast_rays(graph_of(T, True), np.append(0, K.radii), points, Budget())
    assert rays.lower == pytest.approx(K.gauge(points), rel=2e-6)
    assert rays.upper == pytest.approx(rays.lower, rel=1e-8)


def test_the_hyperplane_construction_is_its_definition():
    """For a basis, the full chains are the orders of Gram–Schmidt."""
    rows, radii = np.array([[1, 0, 0], [1, 1, 0], [1, 2, 2]]), np.array([1, 2, 5])
    orders = [order for order in product(range(3), repeat=3) if len(set(order)) == 3]
    signs = np.array(list(product((3, -3), repeat=3)))
    points = np.vstack([signs * radii @ np.linalg.qr(rows[list(o)].T)[0].T for o in orders])
    u = np.random.default_rng(0).normal(size=(200, 3))
    expected = (u @ points.T).max(axis=1)
    assert pa.hyperplane_construction(rows, radii=radii).support(u) == pytest.approx(expected)
    found = graph_of(pa.VectorSet(rows), False).support(u, np.append(0.0, 3 * radii))
    assert found == pytest.approx(expected)


@given(st.floats(-1, 4), st.floats(-1, 4), st.sampled_from(["binary:3", "root:B3"]))
def test_the_leak_search_agrees_with_the_test_of_facets(log_r2, log_r3, name):
    T, radii = pa.family(name, normalize=True), np.array([0, 1, *np.exp([log_r2, log_r3])])
    graph = graph_of(T, False)
    polytope = pa.Polytope.from_vertices(flag_vertices(graph, radii, Budget()))
    leaks = find_leaks(frame_of(T), graph, radii, Budget())
    assert (leaks is None) == pa.check_absorbing(T, polytope).absorbing


@pytest.mark.parametrize("name", ["1,0,0;1,1,0;1,1,1", "interval:3"])
def test_no_radii_make_the_hyperplane_construction_absorb(name):
    T = pa.read_vectors(name, normalize=True)
    found = pa.least_radii(T, skip_ranks=False)
    assert (found.absorbs, found.certified, found.converged) == (False, True, True)
    assert found.lower == math.inf and found.radii is None and "no choice" in str(found)
    for r2, r3 in product([0.5, 3, 6, 20, 300], repeat=2):
        polytope = pa.hyperplane_construction(T, radii=[1, r2, r3])
        assert not pa.check_absorbing(T, polytope)


def test_where_it_can_absorb_the_radii_found_do():
    T = pa.family("binary:3", normalize=True)
    found = pa.least_radii(T, skip_ranks=False)
    assert found.absorbs and found.converged and not found.certified
    assert pa.check_absorbing(T, pa.hyperplane_construction(T, radii=found.radii))


@pytest.mark.parametrize("rows", ["2,0,0;1,1,0;0,1,1;1,1,1", "1,-1,0,0;0,1,-1,0;0,0,2,-2;1,0,-1,0"])
def test_the_exact_proof_agrees_with_floats_on_both_sides(rows):
    T = pa.read_vectors(rows)
    frame, graph, small = frame_of(T), graph_of(T, False), np.array([0, 1.0, 2, 2])
    scaled = small * frame.lengths.max()
    cut = cuts_from(frame, graph, scaled, find_leaks(frame, graph, scaled, Budget()))[0]
    verdicts = set()
    for radii in [small[1:], *np.exp(np.random.default_rng(0).normal(size=(40, 3)) * 2)]:
        violated = cut.linear @ radii > graph.support(cut.normal[None], np.append(0, radii))[0]
        claim = cut, [list(map(Fraction, radii))]
        assert all_violated(frame.exact, graph, [claim], Budget()) == violated
        verdicts.add(bool(violated))
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", ["binary:1", "binary:2", "random:4,2,0"])
def test_up_to_rank_2_the_least_radius_is_g(name):
    T = pa.family(name, normalize=True)
    found = pa.least_radii(T)
    assert found.converged and found.upper <= 1.01 * found.lower
    G = pa.minimal_set(T)
    assert found.lower <= G.upper and G.lower <= found.upper * (1 + 1e-12)


def test_fixed_radii_stay_and_the_set_found_absorbs():
    found = pa.least_radii(INTERVALS, fixed=[1, 5])
    K = pa.constructed_set(INTERVALS, radii=found.radii)
    assert found.radii[:2] == (1, 5) and K.radius < pa.constructed_set(INTERVALS).radius / 2
    u = np.random.default_rng(0).normal(size=(20_000, 3))
    for t in INTERVALS.array:
        assert (K.support(u - np.outer(u @ t, t)) + np.abs(u @ t) <= K.support(u) + 1e-8).all()
    assert pa.constructed_set(INTERVALS, radii=[1, 5, 0.98 * found.radii[2]]).find_leak()


def test_a_leak_on_a_circle_is_found():
    """No vertex of a full chain leaks at these radii."""
    radii = [1, 3.7627906976744185, 19.745237816991935, 128.05258667693454]
    K = pa.constructed_set("interval:4", normalize=True, radii=radii)
    leak = K.find_leak()
    x, t = leak.point, leak.vector
    assert K.contains(x) and K.gauge(x - (x @ t) * t + t) > 1 + 1e-4


def test_a_search_that_is_cut_short_says_so():
    def interrupt(line):
        if "least radius" in line:
            raise KeyboardInterrupt

    found = pa.least_radii(INTERVALS, skip_ranks=False, progress=interrupt)
    assert (found.absorbs, found.converged, found.certified) == (None, False, False)
    assert "NOT CONVERGED" in str(found)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"tol": 0}, "tolerance"), ({"fixed": [2]}, "r_1 is 1"), ({"fixed": [1, 2, 3]}, "1 to 2")],
)
def test_bad_options(options, cause):
    with pytest.raises(pa.InputError, match=cause):
        pa.least_radii(INTERVALS, **options)


@pytest.mark.parametrize("skip_ranks", [True, False])
@pytest.mark.parametrize("seconds", [1e-9, 0.01])
def test_a_time_out_before_the_flats_are_listed_gives_a_bracket(seconds, skip_ranks):
    found = pa.least_radii("binary:5", time_limit=seconds, skip_ranks=skip_ranks)
    assert not found.converged and 0 < found.lower < found.upper
    assert "NOT CONVERGED" in str(found)

"""Each part of the search against brute force, or against SciPy's LP."""

import itertools
from decimal import localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import polyabsorb as pa
from polyabsorb.minimal.search.ancestry import ancestry
from polyabsorb.minimal.search.jobs import Jobs
from polyabsorb.minimal.search.precisions import coarsened, refined
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.wide import Precision
from polyabsorb.runtime.budget import Budget

rank_3 = st.lists(st.tuples(*[st.integers(-2, 2)] * 3), min_size=3, max_size=6).filter(
    lambda rows: np.linalg.matrix_rank(rows) == 3
)


def solved(search):
    return Solved.of(search, ancestry(search.engine, search.listed(search.chambers)))


def is_chamber(units, signs):
    bounds = (None, None)
    return linprog(
        0 * units[0], -units * np.array(signs)[:, None], -np.ones(len(units)), bounds=bounds
    ).success


@given(rank_3)
def test_the_chambers_and_their_walls_are_those_of_brute_force(closed, rows):
    search = closed(rows)
    space, group = search.engine.space, search.levels.group
    units, flips = group.frame.units, 1 - 2 * np.eye(len(group.frame), dtype=int)
    true = {s for s in itertools.product((1, -1), repeat=len(units)) if is_chamber(units, s)}
    orbits = []
    for chamber in search.chambers:
        sides, record = space.sides[chamber], space.chambers[chamber]
        images = np.zeros(group.images.shape, dtype=int)
        np.put_along_axis(images, group.images, group.signs * sides, axis=1)
        orbits.append(set(map(tuple, images.tolist())))
        assert len(orbits[-1]) * search.engine.store.lists[chamber]["order"] == len(group)
        walls = space.walls["letter"][record["first_wall"] : record["last_wall"]] // 2
        assert set(walls) == {t for t, flip in enumerate(flips) if tuple(sides * flip) in true}
    assert set().union(*orbits) == true and sum(map(len, orbits)) == len(true)


@pytest.mark.parametrize("name", ["binary:4", "random:6,4,0"])
def test_the_table_of_wider_flats_gives_the_span(closed, name):
    levels = closed(name).levels
    group, units = levels.group, levels.group.frame.units
    for row, flats in enumerate(levels.wider):
        own = np.flatnonzero(levels.members[row - 1]) if row else np.zeros(0, dtype=int)
        for t, (level, carrier) in enumerate(flats):
            span = set(group.images[carrier, levels.members[level]])
            assert span >= {t, *own}
            assert levels.ranks[level] == np.linalg.matrix_rank(units[[t, *own]], tol=1e-9)


def test_the_lp_agrees_with_scipy(closed):
    search = closed("random:7,3,1")
    engine, random = search.engine, np.random.default_rng(0)
    jobs, units = (
        search.hold_jobs()[:150],
        search.levels.group.frame.units,
    )
    targets = engine.floats(jobs["node"]) * random.uniform(0.9, 1.1, (len(jobs), 3))
    jobs["node"] = len(engine.nodes) + np.arange(len(jobs))
    engine.store.points["high"][jobs["node"], :3] = targets
    engine.run(Jobs(hold=jobs), Budget())
    for job in jobs:
        points, rays = (
            engine.floats(search.listed(job["chamber"][None])),
            -engine.space.sides[job["chamber"], :, None] * units,
        )
        target = search.levels.group.matrices[job["element"]] @ engine.floats(job["node"][None])[0]
        columns = np.vstack([points, rays, units[job["letter"] // 2] * [[1], [-1]]])
        system = np.vstack([columns.T, np.arange(len(columns)) < len(points)])
        assert linprog(np.zeros(len(columns)), A_eq=system, b_eq=[*target, 1]).success == (
            job["gap"] <= 0
        )
    assert 10 < (jobs["gap"] > 0).sum() < len(jobs) - 10


@given(rank_3)
def test_the_vertices_are_a_fixed_point_of_the_plain_iteration(closed, rows):
    found = solved(closed(rows))
    frame, directions = found.group.frame, np.random.default_rng(0).normal(size=(40, 3))

    def support(u):
        return (found.vertices @ u).max()

    for u in directions:
        steps = zip(frame.units, frame.lengths, strict=True)
        once = max(support(u - (u @ t) * t) + length * abs(u @ t) for t, length in steps)
        assert once == pytest.approx(support(u), rel=1e-12)
        assert found.farthest(u) @ u == pytest.approx(support(u), rel=1e-12)


@pytest.mark.parametrize("name", ["binary:3", "interval:3", "binary:4"])
def test_symmetry_and_compiling_change_no_vertex(closed, name):
    ways = [{}, {"symmetries": 2}, {"compiled": name == "binary:4", "symmetries": 12}]
    sets = [solved(closed(name, **way)).vertices.round(8) + 0.0 for way in ways]
    assert len({frozenset(map(tuple, vertices)) for vertices in sets}) == 1
    assert len(set(map(len, sets))) == 1


def test_more_digits_keep_the_points(closed):
    search = closed("random:5,3,0")
    engine, nodes = search.engine, search.listed(search.chambers)
    finer = refined(engine, Precision().doubled(), Budget())
    with localcontext(finer.precision.context):
        points = [finer.store.points[node] for node in nodes]
    assert np.array(points)[:, :3].astype(float) == pytest.approx(engine.floats(nodes), rel=1e-14)
    assert coarsened(finer).floats(nodes) == pytest.approx(engine.floats(nodes), rel=1e-14)


@pytest.mark.parametrize("name", ["random:8,4,0", "interval:4"])
def test_the_certificate_is_the_same_on_any_number_of_threads(name, monkeypatch):
    monkeypatch.setattr("polyabsorb.minimal.search.engine._JOBS_A_THREAD", 1)
    proofs = []
    for threads in ("1", "2", "7"):
        monkeypatch.setenv("POLYABSORB_THREADS", threads)
        found = pa.minimal_set(name, time_limit=None)
        proofs.append((found.certificate, found.lower, found.exact_set.vertices.tolist()))
    assert proofs[0] == proofs[1] == proofs[2]

"""The simplex method against HiGHS, and the tree of boxes against a scan."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from polyabsorb.minimal.bracket.geometry import projected
from polyabsorb.minimal.bracket.index import build_index, farthest_images
from polyabsorb.minimal.bracket.simplex import factor, pivot


def targets_in_shadows(geo, count):
    random = np.random.default_rng(0)
    along = random.integers(len(geo.units), size=count)
    return projected(geo, random.standard_normal((count, geo.units.shape[1])), along), along


@given(st.integers(1, 6), st.integers(0, 10**6))
def test_pivots_reach_the_optimum_of_highs(m, seed):
    random = np.random.default_rng(seed)
    sites = np.concatenate([np.eye(m), random.standard_normal((30, m))])
    target = random.random(m)
    basis, shares, members = np.eye(m), target.copy(), np.arange(m)
    lu, pivots, (spare, corner) = np.empty((m, m)), np.empty(m, int), np.empty((2, m))
    for _ in range(100):
        factor(basis, members, lu, pivots, spare, corner)
        assert np.allclose(basis @ corner, 1)
        entering = sites[(sites @ corner).argmax()]
        if entering @ corner < 1 + 1e-9:
            break
        basis[pivot(lu, pivots, entering, 1e-15, spare, shares)] = entering
        assert (shares >= 0).all() and np.allclose(shares @ basis, target)
    assert shares.sum() == pytest.approx(
        linprog(np.ones(len(sites)), A_eq=sites.T, b_eq=target).fun
    )


def test_a_solved_row_is_the_support_that_highs_finds(search, in_shadow):
    mesh, template = search.mesh, search.mesh.template
    targets, along = targets_in_shadows(mesh.geo, 10)
    rows, values, norms = mesh.solve(targets, along)
    members = mesh.geo.matrices[rows.elements] @ template.directions[rows.nodes, :, None]
    assert np.allclose((rows.weights[:, :, None] * members[..., 0]).sum(axis=1), targets)
    assert (rows.weights >= 0).all() and np.allclose(rows.totals(template.offsets), values)
    for target, t, value, norm in zip(targets, along, values, norms, strict=True):
        sites = in_shadow(mesh, template.directions / template.offsets[:, None], t)
        best = linprog(-target, sites, np.ones(len(sites)), mesh.geo.units[[t]], [0], (None, None))
        assert value == pytest.approx(-best.fun, rel=1e-6)
        assert norm == pytest.approx(np.linalg.norm(best.x), rel=1e-4)


@pytest.mark.parametrize("scatter", [0, 1], ids=["on a convex surface", "anywhere"])
def test_the_index_finds_what_a_scan_finds(search, in_shadow, scatter):
    geo, template = search.mesh.geo, search.mesh.template
    values = template.points + scatter * np.random.default_rng(1).normal(size=template.points.shape)
    index, (targets, along) = build_index(geo, template, values), targets_in_shadows(geo, 60)
    scanned = np.array(
        [(in_shadow(search.mesh, values, t) @ u).max() for u, t in zip(targets, along, strict=True)]
    )
    nodes, elements = farthest_images(geo, index, targets, along, np.full(60, -np.inf))
    found = np.einsum("ia,iab,ib->i", targets, geo.matrices[elements], values[nodes])
    assert np.allclose(found, scanned, rtol=1e-12)
    assert (farthest_images(geo, index, targets, along, scanned + 1e-9)[0] == -1).all()

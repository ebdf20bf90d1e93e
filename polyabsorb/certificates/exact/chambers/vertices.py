"""That each listed point lies beyond every slab, in its own chamber, and is a vertex there."""

from collections.abc import Iterator

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.certificates.exact.chambers.listing import Listing, batches
from polyabsorb.certificates.exact.chambers.traces import Traces
from polyabsorb.certificates.exact.hull import FLOAT_ERROR, SHORTEST_DIFFERENCE, Hull
from polyabsorb.certificates.exact.points import Matrix, Undecided, may_be_zero, positive, square
from polyabsorb.certificates.exact.weights import norms
from polyabsorb.certificates.fields import require
from polyabsorb.runtime.limits import MAX_MEMORY

_MARGIN = 4 * FLOAT_ERROR
"""Covers the errors of two inner products."""


def chamber_sides(hull: Hull, listing: Listing, traces: Traces) -> Ints:
    """(chambers, n) the signs σ, after checking σ_t·⟨v, t⟩ ≥ ‖t‖² for each chamber's vertices."""
    MAX_MEMORY.check(24 * len(listing) * hull.part.count, "the signs of the chambers")
    heights = hull.floats[listing.first_vertices] @ hull.units.T
    sides = np.where(heights > 0, 1, -1).astype(np.int8)
    for chamber, t in np.argwhere(np.abs(heights) < _MARGIN).tolist():
        is_above = positive(hull.height(int(listing.first_vertices[chamber]), t))
        sides[chamber, t] = 1 if is_above else -1  # A height of 0 fails below, with either sign.
    lengths = np.linalg.norm(hull.steps, axis=1)
    for some in batches(len(hull.floats), 2 * hull.part.count):
        hull.budget.check("checking the vertices")
        signs = sides[listing.homes[some]]
        room = np.einsum("ia,ta->it", hull.floats[some], hull.units) * signs - lengths
        rows, letters = np.nonzero(room < _MARGIN)
        rows, signs = rows + some.start, signs[rows, letters]
        level = traces.are_level(hull.numbers[rows], letters, signs)
        for row, t, sign in np.array([rows, letters, signs]).T[~level].tolist():
            with hull.doubts.about_vertex(row):
                require(
                    positive(hull.height(row, t) * sign - square(hull.balls.vectors[t])),
                    f"vertex {row} is not in its chamber, beyond the slab of vector {t}",
                )
    return sides


def check_normals(
    hull: Hull, listing: Listing, sides: Ints, keeping: dict[int, list[int]], normals: Exact
) -> None:
    """Each normal, a row of integers in orthonormal coordinates, lies inside its chamber and puts
    its vertex above that chamber's other orbits. The images of a vertex lie on a sphere, so if one
    of them is on top, all are extreme."""
    units = _roughly(normals)
    require((largest := np.abs(units).max(axis=1, keepdims=True)).all(), "a normal is zero")
    units /= largest
    units /= norms(units.T)[:, None]

    def require_rise(row: int, step: Matrix, reason: str) -> None:
        hull.budget.check("checking the vertices")
        with hull.doubts.about_vertex(row):
            require(positive((flint.arb_mat([normals[row].tolist()]) * step)[0, 0]), reason)

    rows, letters = listing.crossing_vertices, listing.letters[listing.crossing_walls]
    signs = sides[listing.homes[rows], letters]
    unclear = np.einsum("ia,ia->i", units[rows], hull.units[letters]) * signs < _MARGIN
    for row, t, sign in np.array([rows, letters, signs]).T[unclear].tolist():
        require_rise(row, hull.balls.vectors[t] * sign, f"normal {row} is not in its chamber")
    for rows, elements, rivals in _close_pairs(hull, listing, keeping, units):
        gaps = (hull.pieces[..., rows] - hull.images(elements, rivals)).sum(axis=0).T
        lengths = np.maximum(np.linalg.norm(gaps, axis=1), SHORTEST_DIFFERENCE)
        unclear = np.einsum("ia,ia->i", units[rows], gaps) < _MARGIN * lengths
        for row, element, rival in np.array([rows, elements, rivals]).T[unclear].tolist():
            gap = hull.balls[hull.vertices[row]] - hull.balls.image((element, hull.vertices[rival]))
            require_rise(row, gap, f"vertex {row} is not the farthest along its normal")


def _roughly(normals: Exact) -> Floats:
    """A positive multiple of each row."""
    try:
        return normals.astype(float)
    except OverflowError:
        return (normals / np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1)).astype(float)


def _close_pairs(
    hull: Hull, listing: Listing, keeping: dict[int, list[int]], units: Floats
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """A vertex, and a symmetry and a rival whose image plain doubles do not put below it."""
    floors = np.einsum("ia,ia->i", units, hull.floats) - _MARGIN
    plain = ~np.isin(np.arange(len(listing)), list(keeping))
    sizes = np.unique(listing.n_vertices[plain])
    alike = [(np.flatnonzero(plain & (listing.n_vertices == size)), [0]) for size in sizes]
    for chambers, elements in alike + [(np.array([k]), own) for k, own in keeping.items()]:
        size = int(listing.n_vertices[chambers[0]])
        members = listing.first_vertices[chambers, None] + np.arange(size)
        for some in batches(len(members), size * size):
            rivals, cloud = members[some], hull.floats[members[some]].transpose(0, 2, 1)
            if len(elements) > 1:
                cloud = np.concatenate(list(hull.matrices[elements] @ cloud), axis=1)[None]
            for part in batches(size, size * len(elements) // 4 + 1):
                hull.budget.check("checking the vertices")
                own = rivals[:, part]
                above = units[own] @ cloud >= floors[own, None]
                shape = (*own.shape, len(elements), size)
                chamber, row, turn, rival = np.unravel_index(np.flatnonzero(above), shape)
                pairs = np.array(
                    [own[chamber, row], np.take(elements, turn), rivals[chamber, rival]]
                )
                if (other := pairs[0] != pairs[2]).any():
                    yield pairs[0, other], pairs[1, other], pairs[2, other]


def fixing_symmetries(
    hull: Hull, listing: Listing, keeping: dict[int, list[int]]
) -> dict[int, list[int]]:
    """Besides 1, for the vertices that have any. They keep the vertex's chamber."""
    fixing: dict[int, list[int]] = {}
    for chamber, (_, *elements) in keeping.items():
        rows = listing.first_vertices[chamber] + np.arange(listing.n_vertices[chamber])
        shifts = hull.floats[rows] @ hull.matrices[elements].transpose(0, 2, 1) - hull.floats[rows]
        for turn, place in np.argwhere(np.abs(shifts).max(axis=2) < _MARGIN).tolist():
            hull.budget.check("counting the vertices")
            vertex = hull.vertices[rows[place]]
            image = elements[turn], vertex
            if may_be_zero(hull.balls.image(image) - hull.balls[vertex]):
                if not hull.identities.same_shadow(frozenset(), image, (0, vertex)):
                    raise Undecided
                fixing.setdefault(int(rows[place]), []).append(elements[turn])
    return fixing

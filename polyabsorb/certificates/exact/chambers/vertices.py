"""That each listed point lies beyond every slab, in its own chamber, and is a vertex there."""

from collections.abc import Iterator

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Floats, Ints
from polyabsorb.certificates.exact.chambers.listing import Listing, batches, spread
from polyabsorb.certificates.exact.chambers.traces import Traces
from polyabsorb.certificates.exact.doubts import ITSELF
from polyabsorb.certificates.exact.hull import FLOAT_ERROR, SHORTEST_DIFFERENCE, Hull
from polyabsorb.certificates.exact.points import Matrix, positive
from polyabsorb.certificates.fields import require

_MARGIN = 4 * FLOAT_ERROR
"""Covers the errors of two inner products."""
_KEPT_BITS = 64
"""Of a normal's largest entry, on its way to doubles."""


def chamber_sides(hull: Hull, listing: Listing, traces: Traces) -> Ints:
    """(chambers, n) the signs σ, after checking σ_t·⟨v, t⟩ ≥ ‖t‖² for each chamber's vertices."""
    heights = hull.floats[listing.first_vertices] @ hull.units.T
    sides = np.where(heights > 0, 1, -1).astype(np.int8)
    for chamber, t in np.argwhere(np.abs(heights) < _MARGIN).tolist():
        sides[chamber, t] = 1 if hull.height(int(listing.first_vertices[chamber]), t) > 0 else -1
    lengths = np.linalg.norm(hull.steps, axis=1)
    for some in batches(len(hull.floats), hull.part.count // 8 + 1):
        hull.budget.check("checking the vertices")
        signs = sides[listing.homes[some]]
        room = hull.floats[some] @ hull.units.T * signs - lengths
        rows, letters = np.nonzero(room < _MARGIN)
        rows, signs = rows + some.start, signs[rows, letters]
        level = traces.are_level(hull.numbers[rows], letters, signs)
        for row, t, sign in np.array([rows, letters, signs]).T[~level].tolist():
            vector = hull.balls.vectors[t]
            with hull.ledger.claim(row, ITSELF):
                require(
                    positive(hull.height(row, t) * sign - (vector.transpose() * vector)[0, 0]),
                    f"vertex {row} is not in its chamber, beyond the slab of vector {t}",
                )
    return sides


def check_normals(hull: Hull, listing: Listing, sides: Ints, normals: Exact) -> None:
    """Each normal, a row of integers in orthonormal coordinates, lies inside its chamber and puts
    its vertex above that chamber's others."""
    require(normals.any(axis=1).all(), "a normal is zero")
    bits = np.frompyfunc(int.bit_length, 1, 1)(np.abs(normals).max(axis=1)).astype(int)
    units = (normals >> np.maximum(bits - _KEPT_BITS, 0)[:, None].astype(object)).astype(float)
    units /= np.linalg.norm(units, axis=1)[:, None]

    def require_rise(row: int, step: Matrix, reason: str) -> None:
        hull.budget.check("checking the vertices")
        with hull.ledger.claim(row, ITSELF):
            require(positive((flint.arb_mat([normals[row].tolist()]) * step)[0, 0]), reason)

    walls, rows = spread(listing.first_walls[listing.homes], listing.n_walls[listing.homes])
    letters = listing.letters[walls]
    signs = sides[listing.homes[rows], letters]
    unclear = np.einsum("ia,ia->i", units[rows], hull.units[letters]) * signs < _MARGIN
    for row, t, sign in np.array([rows, letters, signs]).T[unclear].tolist():
        require_rise(row, hull.balls.vectors[t] * sign, f"normal {row} is not in its chamber")
    for rows, rivals in _close_pairs(hull, listing, units):
        gaps = (hull.halves[:, rows] - hull.halves[:, rivals]).sum(axis=0)
        lengths = np.maximum(np.linalg.norm(gaps, axis=1), SHORTEST_DIFFERENCE)
        unclear = np.einsum("ia,ia->i", units[rows], gaps) < _MARGIN * lengths
        for row, rival in zip(rows[unclear].tolist(), rivals[unclear].tolist(), strict=True):
            gap = hull.balls[hull.vertices[row]] - hull.balls[hull.vertices[rival]]
            require_rise(row, gap, f"vertex {row} is not the farthest along its normal")


def _close_pairs(hull: Hull, listing: Listing, units: Floats) -> Iterator[tuple[Ints, Ints]]:
    """The vertices and rivals in one chamber whose order plain doubles leave open."""
    floors = np.einsum("ia,ia->i", units, hull.floats) - _MARGIN
    for size in np.unique(listing.n_vertices).tolist():
        members = listing.first_vertices[listing.n_vertices == size, None] + np.arange(size)
        for some in batches(len(members), size * size):
            for part in batches(size, size):
                hull.budget.check("checking the vertices")
                own, rivals = members[some, part], members[some]
                heights = units[own] @ hull.floats[rivals].transpose(0, 2, 1)
                close = np.flatnonzero(heights >= floors[own, None])
                chamber, row, rival = np.unravel_index(close, heights.shape)
                other = own[chamber, row] != rivals[chamber, rival]
                if other.any():
                    yield own[chamber, row][other], rivals[chamber, rival][other]

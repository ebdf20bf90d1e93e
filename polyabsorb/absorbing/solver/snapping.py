"""Putting new directions in a standard place, and on the flats that they nearly meet."""

import numpy as np

from polyabsorb.absorbing.solver.geometry import Geometry
from polyabsorb.arrays import Floats, Ints

_CELLS = 2**21


def snap(geo: Geometry, directions: Floats, near: float) -> tuple[Floats, Floats, Ints]:
    """Unit directions at their orbits' standard places, exactly orthogonal to the vectors that were
    within `near` of that; their gains; and the elements applied, or −1 where it failed."""
    block = max(1, _CELLS // (len(geo.matrices) + geo.units.size))
    starts = range(0, max(len(directions), 1), block)
    pieces = [_snap_block(geo, directions[start : start + block], near) for start in starts]
    placed, gains, elements = map(np.concatenate, zip(*pieces, strict=True))
    return placed, gains, elements


def _snap_block(geo: Geometry, directions: Floats, near: float) -> tuple[Floats, Floats, Ints]:
    elements = (directions @ (geo.pole @ geo.matrices).T).argmax(axis=1)
    placed = _unit(np.einsum("iab,ib->ia", geo.matrices[elements], directions))
    close = np.abs(placed @ geo.units.T) < near
    first = np.argsort(~close, axis=1, kind="stable")[:, : max(close.sum(axis=1).max(initial=0), 1)]
    rests = geo.units[first] * np.take_along_axis(close, first, axis=1)[:, :, None]
    for _ in range(min(rests.shape[1], rests.shape[2] - 1)):  # Gram–Schmidt, the longest first.
        sizes = np.linalg.norm(rests, axis=2)
        longest = np.arange(len(rests)), sizes.argmax(axis=1)
        axes = _unit(rests[longest]) * (sizes[longest] > 10 * near)[:, None]
        placed -= axes * (placed * axes).sum(axis=1, keepdims=True)
        rests -= (rests @ axes[:, :, None]) * axes[:, None]
    placed = _unit(placed)
    cosines = np.abs(placed @ geo.units.T)
    clean = np.where(close, cosines < 1e-12, cosines >= near / 10).all(axis=1) & ~close.all(axis=1)
    return placed, np.where(close, 0.0, cosines * geo.lengths), np.where(clean, elements, -1)


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)

"""Putting new directions in a standard place, and on the flats that they nearly meet."""

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.minimal.bracket.geometry import Geometry

_CELLS = 2**21
"""Numbers in the arrays of one block of directions: 16 MB."""
_FLOOR, _FLOOR_OF_DELTA = 1e-9, 1e-3
_ORTHOGONAL = 1e-12
"""A smaller cosine is what rounding leaves of 0."""
_TINY = float(np.finfo(float).tiny)


def snapping_floor(delta: float) -> float:
    """The least `near`: well above rounding, yet so far below δ that no two flats are confused."""
    return min(_FLOOR, _FLOOR_OF_DELTA * delta)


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
    clean, close = np.zeros(len(placed), dtype=bool), np.zeros((len(placed), len(geo.units)), bool)
    for _ in range(geo.units.shape[1] - 1):  # Snapping can bring a direction near to more vectors.
        todo = np.flatnonzero(~clean)
        close[todo] |= np.abs(placed[todo] @ geo.units.T) < near
        placed[todo] = _orthogonal_to(geo.units, close[todo], placed[todo], near)
        cosines = np.abs(placed @ geo.units.T)
        settled = np.where(close, cosines < _ORTHOGONAL, cosines >= near / 2)
        clean[:] = settled.all(axis=1) & ~close.all(axis=1)
        if clean.all():
            break
    return placed, np.where(close, 0.0, cosines * geo.lengths), np.where(clean, elements, -1)


def _orthogonal_to(units: Floats, close: Bools, directions: Floats, near: float) -> Floats:
    """Gram–Schmidt, the longest first. What is left of a vector is rounding, or at least δ."""
    first = np.argsort(~close, axis=1, kind="stable")[:, : max(close.sum(axis=1).max(initial=0), 1)]
    rests = units[first] * np.take_along_axis(close, first, axis=1)[:, :, None]
    for _ in range(min(rests.shape[1], rests.shape[2] - 1)):
        sizes = np.linalg.norm(rests, axis=2)
        longest = np.arange(len(rests)), sizes.argmax(axis=1)
        axes = _unit(rests[longest]) * (sizes[longest] > near)[:, None]
        directions = directions - axes * (directions * axes).sum(axis=1, keepdims=True)
        rests -= (rests @ axes[:, :, None]) * axes[:, None]
    return _unit(directions)


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), _TINY)

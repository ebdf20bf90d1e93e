"""Coordinates that take the offset, the units and the thinness out of float data."""

import math
from typing import NamedTuple

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats, Ints
from polyabsorb.arithmetic.typed_floats import read_floats
from polyabsorb.polytopes.descriptions import binary_scale, with_unit_length
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, extent
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE, is_real, snapped

_INHERITED = 1e-14
"""A computed coordinate may carry this share of the widest one as error, from a rotation, say."""
_NARROW = 1_000 * _INHERITED
"""A coordinate so narrow inherits no error if it holds short decimals, which were typed."""
_MOST_POOLED = 1e-6
"""Up to this share of the width, one point's error may tilt the plane that is fitted to all."""
_FLAT = "whether the points are flat"
_BALANCING_ROUNDS = 8
"""Medians settle in two or three rounds, unless the matrix is very sparse."""
_MOST_EXPONENT = 400
"""Units stay within this power of two, so that their products do not overflow."""
_DEPENDENT = 1e-13
"""A balanced vector this close to the span of others lies in it."""


class AffineFrame(NamedTuple):
    """Coordinates in the affine hull of some points, in which they fill about [−1, 1]^k.

    Attributes
    ----------
    centre : (n,)
    dual : (k, n)
        The coordinates of x are ``dual @ (x − centre)``.
    normals : (n − k, n)
        Independent unit normals of the affine hull.
    local : Table
        The points in these coordinates.
    unit_volume : float
        The volume of the cube [0, 1]^k.
    noise : float
        The points' rounding error in these coordinates.
    """

    centre: Floats
    dual: Floats
    normals: Floats
    local: Table
    unit_volume: float
    noise: float


def fitted_frame(table: Table, *, solid: bool = False) -> AffineFrame:
    """The frame of the points' principal axes, after each coordinate is scaled to its extent.

    `solid` says that the points are known not to be flat.
    """
    points = table.coords
    centre = points.mean(axis=0)
    centre += (points - centre).mean(axis=0)  # A long sum leaves an error that would look wide.
    extents, rounded = np.ptp(points, axis=0), ROUNDING * np.abs(points).max(axis=0)
    typed = extents < _NARROW * extents.max()
    typed[typed] = read_floats(points[:, typed], residues=False).is_short.all(axis=0)
    errors = rounded + np.where(typed, 0, _INHERITED * extents.max())
    margins = errors + (0 if table.drift is None else extent(table.drift)[:, :-1])
    live = solid or _are_wide(points - centre, margins)
    live &= extents > 0
    scales = binary_scale(extents * live)
    shifted = ((points - centre) / scales)[:, live]
    turned = np.linalg.svd(shifted, full_matrices=len(points) < live.sum())[2]
    axes = np.zeros((len(turned), len(centre)))
    axes[:, live] = snapped(turned, ROUNDING)
    local = shifted @ axes[:, live].T
    widths = np.abs(local).max(axis=0)
    margins = NEGLIGIBLE + np.abs(axes) @ (errors / scales)
    if table.drift is not None:
        drift = table.spread(Table.of(axes / scales, False).values)
        margins = margins + np.maximum(drift, np.minimum(drift.max(axis=0), _MOST_POOLED))
    wide = (solid or _are_wide(local, margins)) & (widths > 0)
    normals = np.vstack([axes[~wide] / scales, np.eye(len(centre))[~live]])
    axes, widths = axes[wide], widths[wide]
    dual = axes / scales / widths[:, None]
    placed = Table.of(local[:, wide] / widths, True).values
    return AffineFrame(
        centre,
        dual,
        with_unit_length(Table.of(normals, False)).coords,
        Table(placed, table.with_coords(lambda part: part @ dual.T).drift),
        _spanned_volume(axes, scales) * math.prod(widths.tolist()),
        float((np.abs(axes) @ (rounded / scales) / widths).max(initial=0)),
    )


def _are_wide(places: Floats, errors: Floats) -> Bools:
    """Along which axes two points lie farther apart than their errors explain."""
    errors, axes = np.broadcast_to(errors, places.shape), np.arange(places.shape[1])
    high, low = ((sign * places - errors).argmax(axis=0) for sign in (1, -1))
    lengths = places[high, axes] - places[low, axes]
    return is_real(lengths, errors[high, axes] + errors[low, axes], _FLAT)


def _spanned_volume(axes: Floats, scales: Floats) -> float:
    if len(axes) == len(scales):
        return math.prod(scales.tolist())
    order = np.argsort(-scales)  # Householder's method is accurate with the large rows first.
    return abs(math.prod(np.linalg.qr((axes * scales).T[order]).R.diagonal().tolist()))


def complement(rows: Floats) -> Floats:
    """Orthonormal rows that are orthogonal to the given independent ones."""
    return np.linalg.qr(rows.T, mode="complete")[0].T[len(rows) :]


def column_units(matrix: Floats) -> Floats:
    """Powers of two by which to divide the columns, so that each row's entries are of like size.

    They come from medians of the exponents, by rows and by columns in turn, which neither the
    rows' own scales nor a few entries of noise can sway.
    """
    if not matrix.any():
        return np.ones(matrix.shape[1])
    exponents = np.where(matrix != 0, np.frexp(matrix)[1], np.inf)
    exponents = exponents[(matrix != 0).sum(axis=1) > 1]  # A single entry compares no units.
    units = np.zeros(matrix.shape[1])
    for _ in range(_BALANCING_ROUNDS if len(exponents) else 0):
        shifts = _medians((exponents - units - _medians(exponents - units)[:, None]).T)
        units += shifts
        if np.abs(shifts).max() <= 2:
            break
    return np.ldexp(1.0, np.clip(units, -_MOST_EXPONENT, _MOST_EXPONENT).astype(int))


def _medians(rows: Floats) -> Floats:
    """The median of each row's finite entries, or 0."""
    ordered, counts = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1)
    places = np.arange(len(rows))
    middle = (ordered[places, (counts - 1) // 2] + ordered[places, counts // 2]) / 2
    return np.where(counts > 0, middle, 0)


def dependencies(matrix: Floats, drift: Floats | None = None) -> tuple[Ints, Floats]:
    """Columns that are independent beyond their errors, and rows that span the null space.

    Columns are balanced and each row is measured by its error, so that units do not matter. Each
    null vector has a 1 at one of the other columns.
    """
    count, width = matrix.shape
    errors = np.zeros(matrix.shape) if drift is None else extent(drift)
    if not (clear := snapped(matrix, errors)).any():
        return np.arange(0), np.eye(width)
    scales = column_units(clear)
    matrix, errors = (part * clear.any(axis=0) / scales for part in (matrix, errors))
    units = binary_scale(np.maximum(_DEPENDENT * np.abs(matrix), errors).max(axis=1)[:, None])
    _, sizes, axes = np.linalg.svd(matrix := matrix / units, full_matrices=False)
    noise = (
        0 if drift is None else np.linalg.norm(drift / scales / units @ axes.T, axis=1).max(axis=0)
    )
    real = sizes > np.maximum(_DEPENDENT * sizes[0], np.minimum(noise, count**0.5 / 2))
    if (rank := int(real.sum())) == width:
        return np.arange(width), np.zeros((0, width))
    from scipy.linalg import qr

    upper, order = qr(matrix, mode="r", pivoting=True)
    null = np.zeros((width - rank, width))
    weights = np.linalg.solve(upper[:rank, :rank], upper[:rank, rank:]).T
    null[:, order] = np.hstack([snapped(-weights, _DEPENDENT), np.eye(width - rank)])
    return np.sort(order[:rank]), null / scales * scales[order[rank:], None]

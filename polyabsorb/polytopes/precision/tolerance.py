"""The comparisons of float polytopes, each made from the errors of the rows and points compared.

An error has three parts: the rounding of the present numbers, their drift, and a share of the
set's width for whatever the user's own computation has left in the data.
"""

import math
import warnings
from collections.abc import Callable
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack

import numpy as np

from polyabsorb.arithmetic.arrays import Bools, Floats
from polyabsorb.errors import DataWarning, NumericalError
from polyabsorb.messages import Option, naming
from polyabsorb.polytopes.precision.drift import ROUNDING, Table, extent
from polyabsorb.runtime.lazy import cached_property

TOLERANCE = 1e-9
"""A point is forgiven this share of a polytope's width."""

NEGLIGIBLE = 1e-12
"""A length under this share of a polytope's width is an error of the data."""

CLEARLY = 100
"""A length is beyond doubt if it is so many times its error."""

_SURELY_ZERO = 1 / 3
"""Errors are overstated 16 times or more, so a true 0 stays under this share of its error."""
_ORDINARY = 1e3
"""A coordinate larger than this is in other units, and lends no error to the rest."""


class InDoubt(Exception):
    """A linear program's answer may be no more than drift. The hull can tell."""


def cannot_tell(what: str) -> NumericalError:
    return NumericalError(f"floats cannot tell {what}" + naming("; use {}", Option("exact", True)))


def doubt(what: str) -> None:
    """Tell the user that an answer was given, but may be wrong."""
    # Python shows a warning once for each line that it names, so that line must be the user's.
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    depth = sum(
        1 for _ in takewhile(lambda name: name.startswith(("polyabsorb.", "functools")), modules)
    )
    warnings.warn(DataWarning(cannot_tell(what).message), stacklevel=depth + 1)


def is_real(lengths: Floats, errors: Floats, what: str) -> Bools:
    """Which lengths exceed their errors. A close call comes with a warning."""
    if ((lengths > _SURELY_ZERO * errors) & (lengths < CLEARLY * errors)).any():
        doubt(what)
    return lengths > errors


def rounding(rows: Floats, offsets: Floats, point: Floats) -> Floats:
    """How far rounding of the data can move each ``offset − row·point``."""
    return ROUNDING * (np.abs(offsets) + np.abs(rows) @ np.abs(point))


def snapped(values: Floats, noise: Floats | float) -> Floats:
    """Noise set to zero, since later steps would take it for a length."""
    return np.where(np.abs(values) <= noise, 0.0, values)


def errors_across(rows: Table, vectors: Floats) -> Floats:
    """Rows × vectors: the error of each product, for vectors that have none of their own."""
    return ROUNDING * np.abs(rows.values) @ np.abs(vectors.T) + rows.spread(vectors)


def errors_at(rows: Table, point: Floats) -> Floats:
    """The error of each inequality at one place."""
    return errors_across(rows, np.append(point, 1)[None])[:, 0]


def errors_beside(rows: Table, points: Table) -> Floats:
    """The error of each inequality at the point beside it, which has an error too."""
    terms = np.abs(rows.values * points.values).sum(axis=1)
    return ROUNDING * terms + rows.spread_beside(points.values) + points.spread_beside(rows.values)


def rate_errors(rows: Table, rays: Table) -> Floats:
    """Rows × rays: the error of the rate at which each row grows along each ray."""
    terms = np.abs(rows.values) @ np.abs(rays.values.T)
    return NEGLIGIBLE * terms + rows.spread(rays.values) + rays.spread(rows.values).T


def rates(rows: Table, rays: Table) -> Floats:
    """Rows × rays of length 1: those rates, with 0 for any within its error."""
    tilt = ROUNDING * np.abs(rows.coords).max(axis=1, keepdims=True)
    return snapped(rows.values @ rays.values.T, rate_errors(rows, rays) + tilt)


def recedes(rows: Table, met: Table, direction: Floats) -> bool:
    """Whether no row grows along a direction, in which the rows `met` are parallel but for errors.

    The direction is then as uncertain as they are.
    """
    ray = Table.of(direction[None], False)
    tilt = met.spread(ray.values).max(initial=0)
    return bool((rows.values @ ray.values.T <= rate_errors(rows, ray) + tilt).all())


def significant(table: Table) -> Floats:
    """The normals or coordinates, with 0 for any entry within its error."""
    return (
        table.coords if table.drift is None else snapped(table.coords, extent(table.drift)[:, :-1])
    )


def misses(found: Table, given: Table, inherited: Floats, reach: Floats) -> bool:
    """Whether a hull's row or point is off the given one beside it by more than errors explain.

    `inherited` is the drift that each has from all that it lies on. `reach` is the size of each
    row's terms anywhere in the set, since a hull mixes the coordinates of all.
    """
    products = found.values * given.values
    errors = ROUNDING * (np.abs(products).sum(axis=1) + reach)
    errors += inherited + given.spread_beside(found.values)
    return bool((np.abs(products.sum(axis=1)) > _SURELY_ZERO * errors).any())


def touching(rows: Table, points: Table, rays: Table, inherited: Floats) -> Bools:
    """Rows × generators: which lie on which. `inherited` is the error of each generator.

    A small coordinate may have inherited the error of the point's largest, or of 1, but not that of
    a far vertex which a loose bound has made. No error counts for much of a width, lest a thin set
    collapse.
    """
    A, b, places = np.abs(rows.coords), np.abs(rows.values[:, -1:]), np.abs(points.coords)
    reach = places.max(axis=0)
    reach[rays.coords.any(axis=0) & (reach <= ROUNDING * reach.max())] = min(reach.max(), 1)
    terms = A @ np.minimum(reach, np.maximum(places.max(axis=1, keepdims=True), 1)).T
    slack = -rows.values @ points.values.T
    along = np.abs(rates(rows, rays)) <= inherited[len(points) :]
    widths = np.where(along.all(axis=1), slack.max(axis=1), np.inf)[:, None]
    spans = np.minimum(widths, A @ np.ptp(points.coords, axis=0)[:, None])
    noise = ROUNDING * (b + terms) + NEGLIGIBLE * np.minimum(terms, spans)
    inherited = np.minimum(inherited[: len(points)], TOLERANCE * np.where(spans > 0, spans, np.inf))
    noise += rows.spread(points.values) + inherited
    least = _SURELY_ZERO * ROUNDING * (b + A @ places.T)
    return np.hstack([slack <= np.clip(widths / CLEARLY, least, noise), along])


class Allowance:
    """How far a float point may pass a row and still count as inside.

    That is the error of both, and TOLERANCE of the set's width across the row. Where the set is
    flat or unbounded, its narrowest other extent stands in. A width counts only up to the size of
    the point, lest a loose bound widen it. That size is taken to be at least 1, or for a set given
    by points, their reach in each coordinate. Rows have a length near 1.
    """

    def __init__(
        self, support: Callable[[Floats], Floats], generators: Table | None, dimension: int
    ) -> None:
        self._axes = np.eye(dimension)
        self._support, self._generators = support, generators

    @cached_property
    def _least(self) -> Floats | float:
        points = self._generators
        return 0.0 if points is None else np.abs(points.coords).max(axis=0, initial=0)

    def most(self, rows: Table, points: Table) -> Floats:
        """A quick upper bound on the allowance of each point on the row beside it."""
        forgiven = TOLERANCE * self._sizes(points.coords)
        if self._generators is not None:  # Their drift bounds the facets', which is dear to find.
            rows, drift = Table(rows.values), self._generators.drift
            forgiven += 0 if drift is None else np.abs(drift).max(initial=0)
        return errors_beside(rows, points) + 3 * points.coords.shape[1] * forgiven

    def used(self, rows: Table, points: Table, passed: Floats) -> Floats:
        """The share of its allowance that each point takes, if it passes its row by so much.

        It is over 1 for a point outside, and at most 0 for one that is surely on the row.
        """
        A, places = np.abs(rows.coords), np.abs(points.coords)
        distinct, order = np.unique(rows.coords, axis=0, return_inverse=True)
        widths = self._support(np.vstack([distinct, -distinct])).reshape(2, -1).sum(axis=0)
        widths = widths[order.ravel()]
        reach, narrowest = self._extents
        sizes, lengths = self._sizes(places), A.sum(axis=1)
        inherited = np.maximum(np.clip(reach, self._least, sizes[:, None]) - places, 0)
        noise = errors_beside(rows, points) + ROUNDING * (A * inherited).sum(axis=1)
        own = np.minimum((A * np.maximum(places, self._least)).sum(axis=1), 1)
        noise_floor = 4 * ROUNDING / TOLERANCE * np.minimum(places.max(axis=1), _ORDINARY)
        spare = np.maximum(own, lengths * np.maximum(narrowest, noise_floor))
        widths = np.where((widths > 2 * noise) & (widths < math.inf), widths, spare)
        allowed = noise + TOLERANCE * np.minimum(widths, lengths * sizes)
        sure = _SURELY_ZERO * noise
        with np.errstate(over="ignore"):
            return (passed - sure) / np.maximum(allowed - sure, np.finfo(float).tiny)

    def _sizes(self, points: Floats) -> Floats:
        floor = 1.0 if self._generators is None else np.max(self._least)
        return np.maximum(np.abs(points).max(axis=1), floor)

    @cached_property
    def _extents(self) -> tuple[Floats, float]:
        """The largest finite value of each coordinate, and the least extent that is not noise."""
        ends = self._support(np.vstack([self._axes, -self._axes])).reshape(2, -1)
        reach = np.where(np.isfinite(ends), np.abs(ends), 0).max(axis=0)
        extents = np.where(np.isfinite(ends).all(axis=0), ends.sum(axis=0), 0)
        real = extents[extents > 4 * ROUNDING * np.maximum(reach, extents.max())]
        return reach, float(real.min()) if len(real) else 0.0

"""The errors of the description that a hull has found, from those of the one that was given."""

from functools import partial

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes.arithmetic import Maximizer
from polyabsorb.polytopes.descriptions import Constraints, Hull, TrackedGenerators
from polyabsorb.polytopes.precision.drift import Table, induced, stacked
from polyabsorb.polytopes.precision.tolerance import misses

_MOST_PAIRS = 200_000_000
"""Of more pairs of a row and a point, which take a second, a sample is tested."""


def linked(hull: Hull, given: TrackedGenerators | Constraints) -> Hull:
    """The float hull, whose side that was not given now follows the drift of the other."""
    generators, constraints, pairs = hull
    if not len(generators.points):
        return hull
    if isinstance(given, Constraints):
        table = Table(
            generators.table.values, partial(_drift, generators, constraints, pairs[:, ::-1])
        )
        found = TrackedGenerators.of(table, len(generators.points), len(generators.rays))
        return Hull(found, constraints, pairs)
    table = Table(constraints.table.values, partial(_drift, constraints, generators, pairs))
    return Hull(generators, Constraints.of(table, len(constraints.A)), pairs)


def has_merged(hull: Hull, given: TrackedGenerators | Constraints) -> bool:
    """Whether a float hull took vertices or facets for one that the known errors keep apart.

    A generator then has too few facets, or misses one of them; or what was dropped sticks out.
    """
    generators, constraints, pairs = hull
    if not len(generators.points):
        return False
    points, rays, lines = map(len, generators)
    degrees = np.bincount(pairs[:, 1], minlength=points + rays) + (
        np.arange(points + rays) >= points
    )
    if degrees.min() < constraints.A.shape[1] - len(constraints.C) - lines:
        return True
    if isinstance(given, TrackedGenerators):
        found, kept, listed = Table(constraints.sides.values), generators.table, given.spanning
        inherited = np.zeros(len(found))
        inherited[len(constraints.A) :] = kept.spread(found.values[len(constraints.A) :]).max(
            axis=0
        )
    else:
        found, kept, listed = (
            Table(TrackedGenerators(*generators).spanning.values),
            constraints.sides,
            given.sides,
        )
        pairs, inherited = pairs[:, ::-1], constraints.tables[1].spread(found.values).sum(axis=0)
    places, met = pairs[:, 0], kept[pairs[:, 1]]
    own = np.zeros(len(found))
    np.maximum.at(own, places, met.spread_beside(found.values[places]))
    if len(found) and (len(listed) > len(kept) or len(constraints.C) + lines):
        listed = listed[:: 1 + len(listed) * len(found) // _MOST_PAIRS]
        excess, worst = Maximizer(found.values).estimate(listed.values)
        places, met = np.append(places, worst[excess > 0]), stacked(met, listed[excess > 0])
    rows, columns = (found[places], met)[:: 1 if isinstance(given, TrackedGenerators) else -1]
    reach = np.where(columns.values[:, -1:], np.abs(generators.points).max(axis=0), 1)
    terms = (np.abs(rows.coords) * reach).sum(axis=1)
    return misses(found[places], met, (inherited + own)[places], terms)


def _drift(
    found: TrackedGenerators | Constraints, known: TrackedGenerators | Constraints, pairs: Ints
) -> Floats:
    """Equations and lines lie on every row of the other side."""
    vectors, rows = found.table.values, len(known.table)
    count, others = len(vectors) - len(found[-1]), rows - len(known[-1])
    flats = np.mgrid[count : len(vectors), :rows], np.mgrid[:count, others:rows]
    pairs = np.vstack([pairs, *(grid.reshape(2, -1).T for grid in flats)])
    # A row may be rescaled, or have equations or lines added. Fixed entries rule that out.
    free, coords = np.ones(vectors.shape, dtype=bool), vectors[:, :-1].copy()
    for flat in coords[count:]:
        pivot = np.abs(flat).argmax()
        free[:, pivot] = False
        coords -= np.outer(coords[:, pivot], flat / flat[pivot])
    points = len(found.points) if isinstance(found, TrackedGenerators) else 0
    free[np.arange(points, count), np.abs(coords[points:count]).argmax(axis=1)] = False
    free[:, -1] = isinstance(found, Constraints)
    return induced(known.table, pairs, vectors, free)

"""The errors of the description that a hull has found, from those of the one that was given."""

from functools import partial

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.polytopes.descriptions import Constraints, Generators, Hull
from polyabsorb.polytopes.precision.drift import Table, induced


def linked(hull: Hull, given: Generators | Constraints) -> Hull:
    """The float hull, whose side that was not given now follows the drift of the other."""
    generators, constraints, pairs = hull
    if not len(generators.points):
        return hull
    if isinstance(given, Constraints):
        table = Table(
            generators.table.values, partial(_drift, generators, constraints, pairs[:, ::-1])
        )
        found = Generators.of(table, len(generators.points), len(generators.rays))
        return Hull(found, constraints, pairs)
    table = Table(constraints.table.values, partial(_drift, constraints, generators, pairs))
    return Hull(generators, Constraints.of(table, len(constraints.A)), pairs)


def _drift(found: Generators | Constraints, known: Generators | Constraints, pairs: Ints) -> Floats:
    """Equations and lines lie on every row of the other side."""
    vectors, rows = found.table.values, len(known.table)
    count, others = len(vectors) - len(found[-1]), rows - len(known[-1])
    flats = np.mgrid[count : len(vectors), :rows], np.mgrid[:count, others:rows]
    pairs = np.vstack([pairs, *(grid.reshape(2, -1).T for grid in flats)])
    # A row may be rescaled, or have equations or lines added. Fixed entries rule that out.
    free, heads = np.ones(vectors.shape, dtype=bool), vectors[:, :-1].copy()
    for flat in heads[count:]:
        pivot = np.abs(flat).argmax()
        free[:, pivot] = False
        heads -= np.outer(heads[:, pivot], flat / flat[pivot])
    points = len(found.points) if isinstance(found, Generators) else 0
    free[np.arange(points, count), np.abs(heads[points:count]).argmax(axis=1)] = False
    free[:, -1] = isinstance(found, Constraints)
    return induced(known.table, pairs, vectors, free)

"""The facets and the volume of one orthogonal part of an exact M_T.

Both are sums over the vertices, if each facet gives an equal share to each vertex on it. So only
the facets through one vertex of each orbit are needed exactly.
"""

import math
import operator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact, Ints
from polyabsorb.arithmetic.root_terms import root_terms
from polyabsorb.comparison.sides import POINT_ERROR, Cloud
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.exact_set import ExactSet
from polyabsorb.polytopes.descriptions import Hull
from polyabsorb.polytopes.inputs import float_rows
from polyabsorb.polytopes.measures import faces
from polyabsorb.polytopes.measures.volume import cone_volumes
from polyabsorb.polytopes.polytope import Polytope, hull_of, relative_volume_of
from polyabsorb.runtime.budget import Budget

_EXACT_SECONDS = 4.0
"""An exact hull, and then an exact volume, count as cheap if each takes no longer."""
_HULL_ERROR = 1e-10
"""Of the volume of a round polytope in floats."""


class Facets(NamedTuple):
    n_facets: int | None  # None if floats could not even tell all the vertices apart
    is_exact: bool
    volume: tuple[float, float]
    volume_squared: Fraction | None


def facets_of(factor: ExactSet, cloud: Cloud, budget: Budget) -> Facets:
    count = factor.n_vertices if len(cloud.basis) <= 2 else None
    with suppress(LimitError, OutOfTime):
        if (exact := _around_orbits(factor, cloud, _cheap(budget))) is not None:
            hull, shares, scale = exact
            count = int(sum(shares.values()))
            cones = cone_volumes(hull, shares, _cheap(budget))
            square = sum(map(operator.mul, shares.values(), cones)) ** 2 * scale
            root = math.exp((math.log(square.numerator) - math.log(square.denominator)) / 2)
            return Facets(count, True, _within(root, _HULL_ERROR), square)
    volume = volume_of(cloud, budget)
    rough = hull_of(cloud.polytope, budget)
    if count is None and len(rough.generators.points) == factor.n_vertices:
        return Facets(len(rough.constraints.b), False, volume, None)
    return Facets(count, count is not None, volume, None)


def volume_of(cloud: Cloud, budget: Budget) -> tuple[float, float]:
    """A bracket on the volume of its hull, inside its span."""
    volume = float(relative_volume_of(cloud.polytope, budget)) * math.prod(cloud.widths.tolist())
    error = _HULL_ERROR + POINT_ERROR * float((cloud.widths[0] / cloud.widths).sum())
    is_flat = cloud.polytope.affine_dim < len(cloud.basis)
    return (0.0, math.inf) if is_flat or error >= 1 else _within(volume, error)


def _within(value: float, error: float) -> tuple[float, float]:
    return value * (1 - error), value * (1 + error)


def _cheap(budget: Budget) -> Budget:
    if math.isinf(left := budget.remaining):
        return Budget(_EXACT_SECONDS, budget.progress)
    return budget.share(_EXACT_SECONDS / max(left, 2 * _EXACT_SECONDS))


def _around_orbits(
    factor: ExactSet, cloud: Cloud, budget: Budget
) -> tuple[Hull, dict[int, Fraction], Fraction] | None:
    """A hull with M_T's facets through one vertex of each orbit, and what each counts for.

    Last comes the true volume² over that in the hull's coordinates. The hull is of the vertices
    near those, and grows until doubles show that the others lie well below these facets.
    """
    firsts, chosen = cloud.representatives, cloud.neighbours()
    sizes = np.bincount(cloud.orbits)[cloud.orbits[firsts]]
    while (exact := _up_to_scale(factor, chosen, budget)) is not None:
        axes, scale = _axes_of_span(*exact)
        if len(axes) < len(cloud.basis) and len(chosen) < factor.n_vertices:
            chosen = np.arange(factor.n_vertices)
            continue
        points = exact[0][:, axes]
        hull = hull_of(
            Polytope.from_vertices(np.vstack([points, 0 * points[0]]), exact=True), budget
        )
        size_at = dict(
            zip(map(tuple, points[np.isin(chosen, firsts)]), sizes.tolist(), strict=True)
        )
        weights = [size_at.get(tuple(point), 0) for point in hull.generators.points]
        shares = {
            number: Fraction(weight, len(facet))
            for number, facet in enumerate(faces.facets_of(hull))
            if (weight := sum(weights[vertex] for vertex in facet))
        }
        A, b = float_rows(hull.constraints.A[list(shares)], hull.constraints.b[list(shares)])
        others = np.setdiff1d(np.arange(factor.n_vertices), chosen)
        normals = A / np.sqrt(np.array(exact[1], float)[axes])
        bars = b - _HULL_ERROR * np.abs(normals).sum(axis=1) * np.abs(factor.vertices).max()
        rest = factor.vertices[others][:, axes]
        near = np.zeros(len(others), bool)
        for normal, bar in zip(normals, bars, strict=True):
            near |= rest @ normal > bar
        if not near.any():
            return hull, shares, scale
        chosen = np.union1d(chosen, others[near])
    return None


def _up_to_scale(factor: ExactSet, chosen: Ints, budget: Budget) -> tuple[Exact, list[int]] | None:
    """These vertices as rational points, and an r for each axis to scale it by √r."""
    rows: list[list[Fraction]] = []
    radicands: dict[int, int] = {}
    for vertex in chosen.tolist():
        budget.check("listing the vertices")
        if (texts := factor.coordinates(vertex)) is None:
            return None
        rows.append([])
        for axis, term in enumerate(map(_one_root, texts)):
            if term is None or (term[0] and radicands.setdefault(axis, term[1]) != term[1]):
                return None
            rows[-1].append(term[0])
    return np.array(rows), [radicands.get(axis, 1) for axis in range(len(rows[0]))]


@lru_cache(maxsize=2**12)
def _one_root(text: str) -> tuple[Fraction, int] | None:
    terms = root_terms(text) or []
    return terms[0][::-1] if len(terms) == 1 else None


def _axes_of_span(points: Exact, radicands: list[int]) -> tuple[list[int], Fraction]:
    """As few axes as determine the points, and the true volume² over that on these axes."""
    rows = flint.fmpq_mat([[flint.fmpq(*x.as_integer_ratio()) for x in row] for row in points])
    reduced, rank = rows.rref()
    basis = [[reduced[i, k] for k in range(len(radicands))] for i in range(rank)]
    axes = [next(k for k, x in enumerate(row) if x) for row in basis]
    weighted = [[x * r for x, r in zip(row, radicands, strict=True)] for row in basis]
    gram = (flint.fmpq_mat(basis) * flint.fmpq_mat(weighted).transpose()).det()
    return axes, Fraction(int(gram.p), int(gram.q))

"""The facets and the volume of one orthogonal part of an exact M_T."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import flint
import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.root_terms import root_terms
from polyabsorb.comparison.sides import POINT_ERROR, Cloud
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.exact_set import ExactSet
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
        if (exact := _up_to_scale(factor, _cheap(budget))) is not None:
            polytope, scale = _in_its_span(*exact)
            count = len(hull_of(polytope, _cheap(budget)).constraints.b)
            square = Fraction(relative_volume_of(polytope, _cheap(budget))) ** 2 * scale
            root = math.exp((math.log(square.numerator) - math.log(square.denominator)) / 2)
            return Facets(count, True, _within(root, _HULL_ERROR), square)
    volume = volume_of(cloud, budget)
    hull = hull_of(cloud.polytope, budget)
    if count is None and len(hull.generators.points) == factor.n_vertices:
        return Facets(len(hull.constraints.b), False, volume, None)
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


def _up_to_scale(factor: ExactSet, budget: Budget) -> tuple[Exact, list[int]] | None:
    """Half the vertices, as rational points and an r for each axis to scale it by √r."""
    heights = factor.vertices @ np.sqrt(np.arange(factor.vertices.shape[1]) + math.pi)
    rows: list[list[Fraction]] = []
    radicands: dict[int, int] = {}
    for vertex in np.flatnonzero(heights > -_HULL_ERROR * np.abs(factor.vertices).max()).tolist():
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


def _in_its_span(points: Exact, radicands: list[int]) -> tuple[Polytope, Fraction]:
    """The hull of ±points on as few axes as determine it, and the true volume² over its own."""
    rows = flint.fmpq_mat([[flint.fmpq(*x.as_integer_ratio()) for x in row] for row in points])
    reduced, rank = rows.rref()
    basis = [[reduced[i, k] for k in range(len(radicands))] for i in range(rank)]
    axes = [next(k for k, x in enumerate(row) if x) for row in basis]
    weighted = [[x * r for x, r in zip(row, radicands, strict=True)] for row in basis]
    gram = (flint.fmpq_mat(basis) * flint.fmpq_mat(weighted).transpose()).det()
    polytope = Polytope.from_vertices(np.vstack([points, -points])[:, axes], exact=True)
    return polytope, Fraction(int(gram.p), int(gram.q))

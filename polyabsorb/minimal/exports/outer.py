"""An absorbing polytope P in exact numbers: M_T's facets, rounded and moved out by ε = 1e-12.

The rows ⟨u, x⟩ ≤ b with u ⊥ t bound a polytope Q_t that holds the shadow π_t P. So P absorbs if
every other row has h(Q_t, u) + |⟨u, t⟩| ≤ b, and that is checked exactly. For (1 + ε)·M_T it holds
with ε·|⟨u, t⟩| to spare. Rounding keeps within that room if the shadows' facets are found with
many digits, and stay exactly orthogonal to their vectors.

A normal is a row of integer coefficients on the frame's exact basis. A point is the row of its
inner products with that basis, so ⟨u, x⟩ is a plain dot product.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.balls import ball_precision, ends
from polyabsorb.arithmetic.integers import IntVector
from polyabsorb.arithmetic.numbers import sqrt_bounds
from polyabsorb.certificates.exact.check import read_vertices
from polyabsorb.certificates.exact.points import BallPoints
from polyabsorb.errors import LimitError, NumericalError
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.polytopes.arithmetic import Maximizer, screen
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.runtime.budget import Budget

_SLACK = Fraction(1, 10**12)
_GUARD_BITS = 16
"""Normals are rounded so many bits below the least room to expect, about ε·(‖t‖/G)²."""
_POINT_BITS = 30
"""Points have so many bits more, so that the pieces of one facet round to one normal."""
_BALL_SHARE = 4
"""Balls widen along a path of moves, so they have so many times the bits of a normal."""
_ROUNDING = 1e-14
"""What doubles may do to a height, relative to G, or to a cosine."""
_IN_A_SHADOW = 1e-9
"""A float hull's normal with a smaller cosine to t is taken for a facet of the shadow along t."""
_FAR = 1 - 1e-6
"""A vertex at this share of G is among the farthest."""
_MOST_RAISES = 8
"""Points without a proof have few digits, so offsets may need raising, one row in each pass."""

_rounded: Any = np.frompyfunc(round, 1, 1)
_fractions: Any = np.frompyfunc(Fraction, 1, 1)


def exact_inequalities(body: FoundPoints, budget: Budget) -> tuple[list[IntVector], list[Fraction]]:
    """The normals and offsets of a polytope that has been checked to absorb the part."""
    if body.is_sample:
        raise LimitError("the vertices of M_T are too many for an outer polytope")
    outer = _Outer(body, budget)
    outer.add_caps()
    for t in range(len(body.frame)):
        budget.report(f"the outer polytope: shadow {t + 1} of {len(body.frame)}")
        outer.add_shadow(t)
    normals, offsets = np.array(list(outer.rows), object), np.array([*outer.rows.values()], object)
    for _ in range(_MOST_RAISES):
        lacking = np.max([outer.lacking(t, normals, offsets) for t in range(len(body.frame))], 0)
        if not lacking.any():
            return list(outer.rows), (offsets * outer.unit).tolist()
        offsets = offsets + 2 * lacking
    raise NumericalError("the outer polytope does not survive the rounding of its rows")


def _listed(body: FoundPoints, bits: int, budget: Budget) -> Exact:
    """The `orbit_points` as Fractions. A proof has them to any number of bits."""
    if body.exact is None:
        return _fractions(body.decimal_points())
    moves, listed = read_vertices(body.exact.part, body.exact.record, budget)
    with ball_precision(_BALL_SHARE * bits):
        points = BallPoints(moves, budget)
        return np.array([[ends(x.mid())[0] for x in points[k].entries()] for k in listed])


class _Outer:
    """`rows` has the offset of each normal. Points and offsets are whole multiples of `unit`."""

    def __init__(self, body: FoundPoints, budget: Budget) -> None:
        assert body.frame.exact is not None
        self.frame, self.vectors, self.group = body.frame, body.frame.exact, body.group
        self.budget, radius = budget, body.radius_found
        self.weights = np.array(self.vectors.weights, object)
        room = math.log2(_SLACK) + 2 * math.log2(self.frame.lengths.min() / radius)
        self.bits = _GUARD_BITS - int(room) + max(self.weights).bit_length() // 2
        self.unit = Fraction(2) ** (math.frexp(radius)[1] - self.bits - _POINT_BITS)
        self.radius = Fraction(radius) / self.unit
        lengths = [sqrt_bounds(Fraction(x), self.bits + _POINT_BITS)[0] for x in self.weights]
        self.lengths = np.array(lengths)  # of the exact basis
        self.listed = _rounded(_listed(body, self.bits, budget) / (self.lengths * self.unit))
        self.least_cosine = 2.0 ** (_GUARD_BITS - self.bits) if body.exact else _ROUNDING
        self.cloud = body.orbit_points / radius @ self.group.matrices.transpose(0, 2, 1)
        self.rows: dict[IntVector, int] = {}
        self._projector = cache(self._projector_along)

    def _add(self, normal: Exact, offset: Fraction) -> None:
        for row in tuple(normal), tuple(-normal):
            self.rows.setdefault(row, math.ceil(offset))

    def add_caps(self) -> None:
        """The shadows' facets absorb by themselves, but their corners stick out.

        The other facets bound no Q_t, so doubles suffice. Where they meet in a sharp tip, their
        rounding moves it far, so the farthest vertices get a plane each as well.
        """
        points = np.concatenate(self.cloud)
        facets = hull_of(Polytope.from_vertices(points, exact=False), self.budget).constraints.A
        caps = np.vstack([facets, points[np.linalg.norm(points, axis=1) > _FAR]])
        caps = caps[np.abs(caps @ self.frame.units.T).min(axis=1) > _IN_A_SHADOW]
        heights = Maximizer(points).estimate(caps, self.budget)[0] + float(_SLACK) + _ROUNDING
        scale = 2**self.bits
        normals = _rounded(caps * (scale / self.lengths.astype(float)))
        for normal, height in zip(normals, heights, strict=True):
            self._add(normal, Fraction(height) * self.radius * scale)

    def _rim(self, t: int) -> Exact:
        """Points of M_T whose shadows along t hold all the vertices of π_t M_T, up to signs.

        Above such a vertex lies an edge of M_T. Its two ends have the same shadow, and so the same
        height along a generic direction in t^⊥.
        """
        unit, pole = self.frame.units[t], np.random.default_rng(1).standard_normal(self.frame.rank)
        keys, above = self.cloud @ (pole - unit * (unit @ pole)), self.cloud @ unit > 0
        below = np.append(np.sort(keys[~above]), np.inf)
        paired = below[np.searchsorted(below, keys - _ROUNDING)] < keys + _ROUNDING
        elements, rows = np.nonzero(above & paired & (keys > -_ROUNDING))
        matrices, denominator = self.group.exact_matrices
        images = (matrices[elements] @ self.listed[rows, :, None])[:, :, 0]
        return images * self.weights // denominator

    def add_shadow(self, t: int) -> None:
        points = np.vstack([rim := self._rim(t), -rim])
        axes = np.array(integers.null_space([self.vectors.covectors[t]], self.frame.rank), object)
        shadow = hull_of(Polytope.from_vertices(points @ axes.T, exact=True), self.budget)
        normals = {self._snapped(normal) for normal in _rounded(shadow.constraints.A) @ axes}
        fresh = np.array(sorted(normals - self.rows.keys()), object).reshape(-1, self.frame.rank)
        for normal, height in zip(fresh, Maximizer(points)(fresh, self.budget)[0], strict=True):
            self._add(normal, height * (1 + _SLACK))

    def _snapped(self, normal: Exact) -> IntVector:
        """Shortened, and made exactly orthogonal to the vectors to which it nearly is."""
        size = np.abs(normal).max()
        normal = ((normal << self.bits + 1) + size) // (2 * size)
        rates = self.vectors.covectors @ normal
        squares = rates * rates / (self.vectors.squares * (normal * self.weights @ normal))
        flat = np.flatnonzero(squares < self.least_cosine**2)
        return integers.primitive(self._projector(tuple(flat)) @ normal)

    def _projector_along(self, flat: tuple[int, ...]) -> Exact:
        """A multiple of the projection on the normals that are orthogonal to these vectors."""
        rows = integers.null_space(self.vectors.covectors[list(flat)].tolist(), self.frame.rank)
        if not rows:
            raise NumericalError("floating point took independent vectors for a flat")
        basis = np.array(rows, object)
        return basis.T @ integers.inverse(basis * self.weights @ basis.T)[0] @ basis * self.weights

    def lacking(self, t: int, normals: Exact, offsets: Exact) -> Exact:
        """By how much each offset is too small for a step along t from Q_t, rounded up."""
        self.budget.report(f"the outer polytope: checking vector {t + 1} of {len(self.frame)}")
        rates = np.abs(normals @ self.vectors.covectors[t])
        own, plane = rates == 0, (self.vectors.matrix[[t]], [0])
        shadow = Polytope.from_inequalities(normals[own], offsets[own], equations=plane, exact=True)
        corners, rays, lines = hull_of(shadow, self.budget).generators
        if len(rays) or len(lines):
            raise NumericalError("a shadow of the outer polytope is unbounded")
        stretch = self.vectors.lengths_squared[t] / self.vectors.squares[t] / self.unit**2
        gains = rates * math.ceil(sqrt_bounds(stretch, self.bits + _POINT_BITS)[1])
        # Whole corners are far quicker than fractions, and each moves by less than a unit.
        gains += np.abs(normals).sum(axis=1)
        support, rough = Maximizer(_rounded(corners)), screen(normals)
        room = (offsets - gains).astype(float)
        most = support.estimate(rough, self.budget)[0] + 2 * support.error(np.abs(rough))
        close = np.flatnonzero(~own & ~(most < room * (1 - _ROUNDING)))
        lacking = np.zeros(len(offsets), object)
        lacking[close] = support(normals[close], self.budget)[0] + gains[close] - offsets[close]
        return np.maximum(lacking, 0)

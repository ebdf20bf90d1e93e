"""Leaks as conditions on the radii, and their proof in rational arithmetic.

Take a direction u, a vector t and a chain whose parts of π_t u have the lengths a_1 … a_d. With
r_1 the longest length, a hull of chains that absorbs has

    f(r) = Σ a_k r_k + |⟨u, t⟩|·r_1/longest − h_r(u) ≤ 0.

h_r(u) is a maximum of linear functions of r, so f is concave and homogeneous. If it is positive at
some radii, it is so on the whole cone that they span, and none of these absorbs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Bools, Exact, Floats, Ints
from polyabsorb.arithmetic.numbers import sqrt_bounds
from polyabsorb.constructed.chains import ChainGraph
from polyabsorb.constructed.leaks import Leaks, across
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import ExactVectors, Frame


@dataclass(frozen=True, eq=False)
class Cut:
    """One condition f(r) ≤ 0.

    Attributes
    ----------
    normal : (d,) the unit direction u, in frame coordinates.
    index : the frame's vector t.
    path : (d + 1,) by rank k, the chain's largest flat of rank at most k.
    linear : (d,) the coefficients of r_1 … r_d in the linear part of f.
    """

    normal: Floats
    index: int
    path: Ints
    linear: Floats


def cuts_from(frame: Frame, graph: ChainGraph, radii: Floats, leaks: Leaks) -> list[Cut]:
    """The conditions that these leaks violate; radii[k] is r_k."""
    shadows = across(frame, leaks.normals, leaks.indices)
    paths = graph.paths(shadows, radii)
    linear = np.linalg.norm(graph.parts(shadows, paths), axis=2).T
    steps = frame.coordinates[leaks.indices] / frame.lengths.max()
    linear[:, 0] += np.abs((steps * leaks.normals).sum(axis=1))
    return list(map(Cut, leaks.normals, leaks.indices.tolist(), paths.T, linear))


def all_violated(
    vectors: ExactVectors,
    graph: ChainGraph,
    claims: Iterable[tuple[Cut, Iterable[list[Fraction]]]],
    budget: Budget,
) -> bool:
    """Whether each f is positive at each of its lists r_1 … r_d, with roots rounded against it."""
    weights = np.array(vectors.weights, dtype=object)
    axes = [_orthogonal_axes(vectors, members) for members in graph.members]

    def squares(u: Exact) -> list[Fraction]:
        """‖π_V u‖² for each flat."""
        return [
            sum(
                ((axis @ (weights * u)) ** 2 / (axis @ (weights * axis)) for axis in own),
                Fraction(0),
            )
            for own in axes
        ]

    @cache
    def enclosures(cut: Cut) -> tuple[list[Fraction], list[list[Fraction]]]:
        """The linear part from below, and the lengths of u's parts on each link from above."""
        u = np.array(
            [
                Fraction(x) / sqrt_bounds(Fraction(w))[0]
                for x, w in zip(cut.normal, weights, strict=True)
            ]
        )
        t, square = vectors.matrix[cut.index], vectors.squares[cut.index]
        along = t @ (weights * u)
        shadow, own = squares(u - along / square * t), squares(u)
        linear = [sqrt_bounds(shadow[V] - shadow[U])[0] for U, V in pairwise(cut.path)]
        share = vectors.lengths_squared[cut.index] / max(vectors.lengths_squared)
        linear[0] += sqrt_bounds(along**2 / square * share)[0]
        gaps = [
            [sqrt_bounds(own[V] - own[U])[1] for U in below] for V, below in enumerate(graph.below)
        ]
        return linear, gaps

    for cut, corners in claims:
        linear, gaps = enclosures(cut)
        for radii in corners:
            budget.check("proving the leaks")
            heights = [Fraction(0)]
            for below, rank, own in zip(graph.below[1:], graph.ranks[1:], gaps[1:], strict=True):
                steps = zip(below, own, strict=True)
                heights.append(max(heights[U] + radii[rank - 1] * gap for U, gap in steps))
            if sum(a * r for a, r in zip(linear, radii, strict=True)) <= heights[-1]:
                return False
    return True


def _orthogonal_axes(vectors: ExactVectors, members: Bools) -> Exact:
    rows = vectors.matrix[members].tolist()
    spanning = [rows[k] for k in integers.independent_rows(rows)] if rows else []
    return np.array(integers.orthogonalize(spanning, vectors.weights), dtype=object)

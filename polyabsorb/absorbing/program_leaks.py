"""The first leak of a polytope whose hull is out of reach, by linear programs."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from polyabsorb.absorbing.leaks import Leak, Step, exact_depth, landing
from polyabsorb.arithmetic.numbers import Number, sqrt_bounds
from polyabsorb.polytopes.arithmetic import filled, identity, root, to_floats
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.precision.drift import ROUNDING, Table
from polyabsorb.polytopes.programs.separation import Separator
from polyabsorb.polytopes.representation import Representation
from polyabsorb.runtime.budget import Budget

_BEFORE_THE_BOX = 8
"""A leak mostly shows within so many programs; after them the bounding box is worth its own."""
_FIRST_BITS = 40
"""An irrational length is first enclosed to so many bits, and then to twice as many each time."""


def leaks_of_inequalities(
    body: Representation, steps: list[Step], budget: Budget
) -> Iterator[Leak]:
    """One program finds h(π_t a) for a row and a step, unless the bounding box shows it small."""
    A, b = body.constraints(budget).one_sided()
    program, solved = body.program(budget), 0
    box: Numbers | None = None
    for step in steps:
        budget.check("checking the inequalities")
        rates = body.arithmetic.rates(A, step.direction, 4 * ROUNDING)
        rows = np.flatnonzero(rates)
        length = sqrt_bounds(Fraction(step.stretch))[1] if body.exact else root(step.stretch)
        rooms = b[rows] - length * np.abs(rates[rows])
        for k in np.argsort(rooms / np.abs(A[rows]).max(axis=1)):
            row, normal = A[rows[k]], step.project(A[rows[k]])
            if box is None and solved >= _BEFORE_THE_BOX:
                axes = identity(body.dimension, A)
                box = body.support(np.vstack([axes, -axes]), budget)[0].reshape(2, -1)
            if (box is not None or not normal.any()) and _box_support(box, normal) <= rooms[k]:
                continue
            found, solved = program.maximize(normal), solved + 1
            if found.ray is not None:
                room = abs(b[rows[k]] - normal @ found.point) + np.abs(row).max()
                far = found.point + 2 * room / (normal @ found.ray) * found.ray
                yield Leak(math.inf, step, row, far)
            elif body.exact:
                if (depth := exact_depth(step, row, b[rows[k]] - found.value)) is not None:
                    yield Leak(depth, step, row, found.point)
            elif found.value > rooms[k]:
                end = landing(step, row, found.point)
                if not body.contains(Table.of(end[None], True), budget)[0]:
                    depth = float((found.value - rooms[k]) / np.linalg.norm(row))
                    yield Leak(depth, step, row, found.point)


def _box_support(box: Numbers | None, normal: Numbers) -> Number:
    used = np.flatnonzero(normal)
    if box is None or not len(used):
        return 0.0
    return np.abs(normal[used]) @ box[(normal[used] < 0).astype(int), used]


def leaks_of_points(body: Representation, steps: list[Step], budget: Budget) -> Iterator[Leak]:
    """A bounded set absorbs if it holds π_t v ± t for each of its points v."""
    separate, points = body.separator(budget), body.generators(budget).points
    for step in steps:
        for point in points:
            shadow = step.project(point)
            for sign in (1, -1):
                if (plane := _plane_crossed(separate, shadow, sign, step)) is None:
                    continue
                normal, offset = plane
                if body.exact:
                    depth = exact_depth(step, normal, offset - normal @ shadow) or 0.0
                else:
                    passed = normal @ landing(step, normal, point) - offset
                    depth = float(passed / np.linalg.norm(to_floats(normal)))
                yield Leak(depth, step, normal, point)


def _plane_crossed(
    separate: Separator, shadow: Numbers, sign: int, step: Step
) -> tuple[Numbers, Number] | None:
    """A valid inequality that shadow ± t breaks; None if some point at or beyond that is inside.

    An irrational length is enclosed until that decides, as it must: the set is rational.
    """
    if not isinstance(step.stretch, Fraction):
        return separate(shadow + sign * root(step.stretch) * step.direction)
    bits = _FIRST_BITS
    while True:
        short, long = sqrt_bounds(step.stretch, bits)
        if (plane := separate(shadow + sign * long * step.direction)) is None:
            return None
        if exact_depth(step, plane[0], plane[1] - plane[0] @ shadow) is not None:
            return plane
        if (plane := separate(shadow + sign * short * step.direction)) is not None:
            return plane
        bits *= 2


def last_inside(separate: Separator, start: Numbers, walk: Numbers) -> Number:
    """The largest share of the walk that stays in the set: back to each plane that is passed."""
    share = filled(1, 1, walk).tolist()[0]
    while share > 0 and (plane := separate(start + share * walk)) is not None:
        if (shorter := (plane[1] - plane[0] @ start) / (plane[0] @ walk)) >= share:
            break
        share = max(shorter, 0 * share)
    return share

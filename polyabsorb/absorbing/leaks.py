"""The steps of T, and the leaks that they make in a polytope that does not absorb."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.numbers import Number
from polyabsorb.polytopes.arithmetic import is_exact, root, to_floats
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.precision.drift import ROUNDING
from polyabsorb.polytopes.precision.tolerance import snapped
from polyabsorb.vectors.vector_set import VectorSet, exact_form, frame_of


@dataclass(frozen=True)
class Step:
    """Row `index` of T is √stretch · direction, and `vector` as it is shown."""

    index: int
    direction: Numbers
    stretch: Number
    vector: Numbers

    def project(self, rows: Numbers) -> Numbers:
        """π_t of a vector or of each row; in floats, what cancels is 0."""
        share = self.direction / (self.direction @ self.direction)
        along = np.multiply.outer(rows @ self.direction, share)
        return rows - along if is_exact(rows) else snapped(rows - along, ROUNDING * np.abs(rows))


@dataclass(frozen=True)
class Leak:
    """Projecting `point` along the step and taking the step breaks a valid inequality.

    That has the normal `normal`, and is passed by the distance `depth`.
    """

    depth: float
    step: Step
    normal: Numbers
    point: Numbers


def steps_of(T: VectorSet, exact: bool) -> Iterator[Step]:
    """The longest step in each direction."""
    form, frame = exact_form(T), frame_of(T)
    for index, length in zip(frame.indices.tolist(), frame.lengths, strict=True):
        if exact and form is not None:
            direction = form.matrix[index] * Fraction(1)
            shown = T.array[index] if T.fractions is None else np.array(T.fractions[index])
            yield Step(index, direction, form.lengths_squared[index] / form.squares[index], shown)
        else:
            yield Step(index, T.array[index] / length, length**2, T.array[index])


def exact_depth(step: Step, normal: Numbers, room: Number) -> float | None:
    """How far the step passes a row that leaves it so much room; None if it does not."""
    rise_squared = step.stretch * (normal @ step.direction) ** 2
    if room >= 0 and room**2 >= rise_squared:
        return None
    square = normal @ normal
    rise, gap = root(rise_squared / square), root(room**2 / square)
    if room <= 0:
        return rise + gap
    return float(to_floats(np.array((rise_squared - room**2) / square))) / (rise + gap or 1)


def landing(step: Step, normal: Numbers, point: Numbers) -> Numbers:
    """π_t x ± t in floats, with the sign that rises along the normal."""
    lengths = np.sign(normal @ step.direction) * root(step.stretch)
    return step.project(point) + np.multiply.outer(lengths, step.direction)

"""The plain fixed-point iteration K ← conv ⋃_t (π_t K + [−t, t]), started from {0}."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from polyabsorb.errors import InputError, LimitError, OutOfTime
from polyabsorb.polytopes.descriptions import Numbers
from polyabsorb.polytopes.inputs import check_shape
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.results import NOT_IN_JSON
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, frame_of

MAX_ITERATE_STEPS = Limit("max-iterate-steps", 1_000_000)

_FEW_POINTS = 50
"""Of more points than these, a hull in one dimension less drops most, and cheaply."""


def iterate(
    vectors: Vectors,
    steps: int | None = None,
    *,
    exact: bool = False,
    time_limit: float | None = None,
    normalize: bool = False,
    snap: bool = False,
) -> Iterator[Polytope]:
    """Yield the iterates from the first, conv(±T), on. They grow towards the minimal set.

    Every radius is a lower bound on G(T). The maps do not contract, so a small change between
    iterates proves no upper bound.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file.
    steps : int, optional
        How many iterates; without end if None.
    exact : bool
        Work in fractions, which needs rational coordinates. Unless they are snapped, floats are
        then taken at face value, as by `VectorSet`.
    time_limit : float, optional
        Seconds from this call, after which the generator raises OutOfTime.
    normalize, snap : bool
        As for `VectorSet`.

    Returns
    -------
    iterator of Polytope

    Examples
    --------
    >>> [str(K.radius_squared) for K in iterate([[1, 0], [0, 1], [1, 1]], 3, exact=True)]
    ['2', '5/2', '4']
    """
    # A set whose rational coordinates are settled is not read a second way.
    settled = snap or (isinstance(vectors, VectorSet) and vectors.fractions is not None)
    T = as_vector_set(vectors, normalize=normalize, exact=exact and not settled, snap=snap)
    if steps is not None:
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise InputError(f"the number of steps must be a whole number from 1, not {steps}")
        MAX_ITERATE_STEPS.check(steps, "number of steps")
    check_shape(2 * len(frame_of(T)), T.ambient_dim, "the first iterate")
    return itertools.islice(_iterates(_steps(T, exact), exact, Budget(time_limit)), steps)


def _steps(T: VectorSet, exact: bool) -> Numbers:
    frame = frame_of(T)
    if not exact:
        return T.array[frame.indices] if T.is_exact else frame.coordinates @ frame.basis
    if T.fractions is None:
        raise InputError("the exact iteration needs rational coordinates, which this set lacks")
    return np.array(T.fractions, dtype=object)[frame.indices]


def _iterates(steps: Numbers, exact: bool, budget: Budget) -> Iterator[Polytope]:
    vertices = np.full((1, steps.shape[1]), Fraction(0)).astype(steps.dtype)
    while True:
        pieces: list[Numbers] = []
        count = 0
        for step in steps:
            budget.check("iterating")
            shadow = vertices - np.outer(vertices @ step, step / (step @ step))
            if len(shadow) > _FEW_POINTS:
                shadow = hull_of(Polytope.from_vertices(shadow, exact), budget).generators.points
            pieces += shadow + step, shadow - step
            check_shape(count := count + 2 * len(shadow), len(step), "the next iterate")
        polytope = Polytope.from_vertices(np.vstack(pieces), exact)
        vertices = hull_of(polytope, budget).generators.points
        yield polytope.reduced()


@dataclass(frozen=True, repr=False, eq=False)
class IterationLog(Finding):
    """The radius and vertex count of each iterate; `stopped` says why there are too few."""

    radii: tuple[float, ...]
    vertices: tuple[int, ...]
    exact: bool
    stopped: str | None
    last: Polytope | None = field(metadata=NOT_IN_JSON)

    def _findings(self) -> list[tuple[str, str]]:
        rows = [("step", f"{'radius':<16}  vertices")]
        for step, (radius, count) in enumerate(zip(self.radii, self.vertices, strict=True), 1):
            rows.append((str(step), f"{radius:<16.10g}  {count:,}"))
        rows.append(("note", "the radii approach G(T) from below and give no upper bound"))
        return rows + ([("STOPPED", self.stopped)] if self.stopped else [])


def log_iteration(T: VectorSet, steps: int, exact: bool, budget: Budget) -> IterationLog:
    """Run `iterate`, and keep the finished steps if time, a limit or Ctrl-C ends it."""
    iterates = iterate(T, steps, exact=exact, time_limit=budget.time_limit)
    done: list[tuple[float, int]] = []
    last = None
    stopped: str | None = None
    try:
        for polytope in iterates:
            done.append((polytope.radius, polytope.n_vertices))
            last = polytope
            budget.report(f"step {len(done)}: radius {done[-1][0]:.10g}, {done[-1][1]:,} vertices")
    except (OutOfTime, LimitError) as error:
        stopped = error.message
    except KeyboardInterrupt:
        stopped = "interrupted"
    radii, counts = tuple(row[0] for row in done), tuple(row[1] for row in done)
    return IterationLog(radii, counts, exact, stopped, last, **about(T))

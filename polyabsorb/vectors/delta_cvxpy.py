"""δ_T straight from the paper's definition, as least-squares problems in cvxpy."""

import math
from collections.abc import Iterator
from itertools import combinations

import cvxpy as cp
import numpy as np

from polyabsorb.errors import NumericalError
from polyabsorb.runtime.limits import Limit
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.hyperplanes import Gap, spanned_by

MAX_SUBSETS = Limit("max-subsets", 50_000)


def check_size(frame: Frame) -> None:
    MAX_SUBSETS.check(math.comb(len(frame), frame.rank - 1), "subsets for the cvxpy method")


def gaps_by_optimisation(frame: Frame) -> Iterator[Gap | None]:
    """For each subset U of d − 1 vectors, min over t ∉ span U and c of ‖t − Uᵀc‖².

    A dependent subset yields None. Whether t lies in span U is decided as everywhere else, never by
    the solver's tolerance.
    """
    count, rank = len(frame), frame.rank
    if rank == 1:
        yield Gap(1.0, 0, np.zeros(1, dtype=bool))
        return
    spanning = cp.Parameter((rank - 1, rank))
    misfit = frame.units - cp.Variable((count, rank - 1)) @ spanning
    problem = cp.Problem(cp.Minimize(cp.sum_squares(misfit)))  # One independent problem a row.
    for subset in combinations(range(count), rank - 1):
        plane = next(spanned_by(frame, [subset]))
        if len(plane) == 0:
            yield None
            continue
        spanning.value = frame.units[list(subset)]
        try:
            problem.solve(solver=cp.CLARABEL)
        except cp.SolverError as error:
            raise NumericalError(f"cvxpy failed on vectors {subset}: {error}") from None
        if problem.status != cp.OPTIMAL:
            raise NumericalError(f"cvxpy ended with status {problem.status} on vectors {subset}")
        squares = np.where(
            plane.members[0], np.inf, np.square(np.asarray(misfit.value)).sum(axis=1)
        )
        yield Gap(min(1.0, float(squares.min())), int(squares.argmin()), plane.members[0])

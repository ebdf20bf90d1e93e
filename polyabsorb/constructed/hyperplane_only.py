"""The construction that the paper's introduction tries first, and sets aside."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

import numpy as np

from polyabsorb.constructed.chains import LazyGraph
from polyabsorb.constructed.constructed_set import constructed_from
from polyabsorb.constructed.discretization import flag_vertices
from polyabsorb.errors import NumericalError, OutOfTime
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.delta import find_delta
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, frame_of


def hyperplane_construction(
    vectors: Vectors,
    *,
    radii: Iterable[float | Fraction | str] | None = None,
    time_limit: float | None = 60.0,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> Polytope:
    """H_T = conv ⋃ (H_U ± r_d·n_U), over the hyperplanes U of T with their unit normals n_U.

    It is the part of K_T whose chains skip no rank, and need not absorb. `check_absorbing` tests
    it, and ``least_radii(T, skip_ranks=False)`` decides whether any radii make it absorb.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
    radii : d positive numbers, optional
        r_1 … r_d, in units of the longest length. The default is the paper's.
    time_limit : float or None
        Seconds; then OutOfTime.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    Polytope
        In floats, and in T's own coordinates.

    Examples
    --------
    >>> hyperplane_construction([[1, 0, 0], [0, 1, 0], [0, 0, 1]], radii=[1, 1, 1]).n_vertices
    8
    """
    T, budget = (
        as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap),
        Budget(time_limit),
    )
    K = constructed_from(T, find_delta(T, budget), partial(Budget, time_limit), radii=radii)
    if radii is None and not K.converged:
        raise OutOfTime("the search for δ_T, which gives the paper's radii, did not finish")
    if not K.radius < math.inf:
        raise NumericalError("the paper's radii are too large for floating point")
    frame, graph = frame_of(T), LazyGraph(T, skip_ranks=False).get(budget)
    scaled = np.append(0.0, K.radii) * frame.lengths.max()
    return Polytope.from_vertices(flag_vertices(graph, scaled, budget) @ frame.basis, exact=False)

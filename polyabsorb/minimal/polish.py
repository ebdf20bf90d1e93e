"""Float data, made to keep the dependencies that the rank tolerance decided."""

from dataclasses import replace

import numpy as np

from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.covers import covers, fitted_axes
from polyabsorb.vectors.flats import MAX_FLATS, flat_orbits
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.symmetry import find_symmetries

_NEWTON_STEPS, _NEWTON_TOL = 12, 1e-4
"""Each step gains up to four digits; this many reach rounding from any accepted tolerance."""
_ROUNDING = 2e-15
"""What rounding leaves of the inner product of orthogonal unit vectors."""


def polished(frame: Frame, budget: Budget) -> Frame:
    """Float vectors, moved just enough for the decided dependencies to hold to rounding."""
    if frame.is_exact or frame.rank < 3:
        return frame
    *_, ridges = flat_orbits(frame, find_symmetries(frame, 2), frame.rank - 2, budget, MAX_FLATS)
    crowded = [np.zeros((0, len(frame)), dtype=bool)]
    for batch in covers(frame, ridges):
        budget.check("listing the flats")
        crowded.append(batch.members[batch.members.sum(axis=1) >= frame.rank])
    members = np.unique(np.concatenate(crowded), axis=0)
    if not len(members):
        return frame
    from scipy import sparse
    from scipy.sparse.linalg import lsqr

    points = np.concatenate([frame.units, fitted_axes(frame.units, members)[:, -1]])
    pairs = np.argwhere(members)
    pairs[:, 0] += len(frame)
    columns = (pairs[:, :, None] * frame.rank + np.arange(frame.rank)).ravel()
    starts = np.arange(len(pairs) + 1) * 2 * frame.rank
    for _ in range(_NEWTON_STEPS):  # Gauss–Newton on ⟨normal, vector⟩ = 0.
        errors = points[pairs].prod(axis=1).sum(axis=1)
        if np.abs(errors).max() < _ROUNDING:
            break
        slopes = sparse.csr_matrix(
            (points[pairs[:, ::-1]].ravel(), columns, starts), (len(pairs), points.size)
        )
        points -= lsqr(slopes, errors, atol=_NEWTON_TOL, btol=_NEWTON_TOL)[0].reshape(points.shape)
        points /= np.linalg.norm(points, axis=1)[:, None]
    return replace(frame, units=points[: len(frame)])

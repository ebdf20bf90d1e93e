"""The first template: the hyperplanes' normals and a basis of every shadow."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.bracket.geometry import make_geometry
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.template import Rows, Template
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.covers import FlatBatch, covers, fitted_axes
from polyabsorb.vectors.flats import MAX_FLATS, flat_orbits
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.hyperplanes import random_hyperplanes
from polyabsorb.vectors.symmetry import Symmetries, find_symmetries

_MOST_SEED_ROWS = 3_000_000
"""Hyperplanes × vectors in the first template: seconds of work."""
_LISTING_SHARE = 0.2
"""Of the time, for listing the hyperplanes. A sample will do, so most is kept for the rounds."""
_SAMPLE_BATCHES = 100
_AXIS_SNAP = 1e-13
"""The shadows' axes must stay a basis, so they move by rounding only."""
_NEWTON_STEPS, _NEWTON_TOL = 12, 1e-4
"""Each step gains up to four digits; this many reach rounding from any accepted tolerance."""
_ROUNDING = 2e-15
"""What rounding leaves of the inner product of orthogonal unit vectors."""


def first_mesh(group: Symmetries, near: float, budget: Budget) -> Mesh:
    frame, geo = group.frame, make_geometry(group)
    mesh = Mesh(geo, Template.blank(0, len(frame), frame.rank), History())
    mesh.place(geo.projections[:, 0].reshape(-1, frame.rank), _AXIS_SNAP)
    mesh.place(fitted_axes(frame.units, _some_hyperplanes(group, budget))[:, -1], near)
    mesh.template.offsets[:] = mesh.template.gains.sum(axis=1).max()
    mesh.back_up(Rows.unsolved(mesh.size, frame.rank - 1), 0.0, budget)
    mesh.reindex()
    return mesh


def _some_hyperplanes(group: Symmetries, budget: Budget) -> Bools:
    """The members of one hyperplane an orbit; a sample if there are too many."""
    frame = group.frame
    most = replace(MAX_FLATS, most=_MOST_SEED_ROWS // len(frame))
    with suppress(LimitError, OutOfTime):
        *_, planes = flat_orbits(frame, group, frame.rank - 1, budget.share(_LISTING_SHARE), most)
        return planes.members
    return FlatBatch.join(list(islice(random_hyperplanes(frame), _SAMPLE_BATCHES))).members


def polished(frame: Frame, budget: Budget) -> Frame:
    """Float vectors, moved just enough for the decided dependencies to hold to rounding."""
    if frame.exact or frame.rank < 3:
        return frame
    *_, ridges = flat_orbits(frame, find_symmetries(frame, 2), frame.rank - 2, budget, MAX_FLATS)
    crowded = [np.zeros((0, len(frame)), dtype=bool)]
    for batch in covers(frame, ridges):
        budget.check("listing the flats")
        crowded.append(batch.members[batch.members.sum(axis=1) >= frame.rank])
    members = np.unique(np.concatenate(crowded), axis=0)
    if not len(members):
        return frame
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

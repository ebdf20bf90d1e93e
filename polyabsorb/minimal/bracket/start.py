"""The first template: the hyperplanes' normals and a basis of every shadow."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

from polyabsorb.arithmetic.arrays import Bools
from polyabsorb.errors import LimitError, OutOfTime
from polyabsorb.minimal.bracket.geometry import make_geometry
from polyabsorb.minimal.bracket.history import History
from polyabsorb.minimal.bracket.mesh import Mesh
from polyabsorb.minimal.bracket.template import Rows, Template
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.covers import FlatBatch, fitted_axes
from polyabsorb.vectors.flats import MAX_FLATS, flat_orbits
from polyabsorb.vectors.hyperplanes import random_hyperplanes
from polyabsorb.vectors.symmetry import Symmetries

_MOST_SEED_ROWS = 3_000_000
"""Hyperplanes × vectors in the first template: seconds of work."""
_LISTING_SHARE = 0.2
"""Of the time, for listing the hyperplanes. A sample will do, so most is kept for the rounds."""
_SAMPLE_BATCHES = 100
_AXIS_SNAP = 1e-13
"""The shadows' axes must stay a basis, so they move by rounding only."""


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

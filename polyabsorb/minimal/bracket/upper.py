"""The upper end of one part's bracket, with its record for a certificate."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.number_fields import Undecidable
from polyabsorb.arithmetic.numbers import root_bound
from polyabsorb.certificates.check_bracket import CLOSURE, CYLINDERS, upper_squared
from polyabsorb.certificates.check_cylinders import MAX_CYLINDER_CELLS, cylinder_cells
from polyabsorb.certificates.fields import Invalid
from polyabsorb.cylinders.bounds import PartRadius
from polyabsorb.cylinders.radii import FlatRadii
from polyabsorb.errors import LimitError, NumericalError, OutOfTime
from polyabsorb.minimal.bracket import closure
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.part_solution import UpperBound
from polyabsorb.runtime.budget import Budget
from polyabsorb.vectors.frame import Frame

_FLOAT_SLACK = 1e-9
"""Added to the radius of a closure of float data, beside their own tolerance."""


def by_closure(frame: Frame, roots: Floats, budget: Budget) -> UpperBound | None:
    """`roots` are the closure in floats. For exact data the checker makes it anew."""
    if not frame.is_exact:  # The reflections permute the zonotope's vertices, so any one will do.
        signs = np.sign(roots @ np.random.default_rng(0).standard_normal(frame.rank))
        radius = float(np.linalg.norm(signs @ roots))
        return UpperBound(radius * (1 + _FLOAT_SLACK + frame.rank_tol), closure.METHOD)
    record = {"kind": CLOSURE}
    with suppress(Invalid, OutOfTime, Undecidable):
        square = upper_squared(checker_part(frame), record, budget)
        return UpperBound(root_bound(square, up=True), closure.METHOD, record)
    return None


def by_cylinders(found: PartRadius, frame: Frame, budget: Budget) -> UpperBound:
    """With a record if a certificate can hold one, and the checker has accepted it in time."""
    if found.radii and frame.is_exact and found.radius < math.inf:
        try:
            record = _record(found.radii)
            square = upper_squared(checker_part(frame), record, budget)
            return UpperBound(root_bound(square, up=True), found.method, record)
        except Invalid as failure:
            raise NumericalError(f"the checker refuses the flats' radii: {failure}") from failure
        except (LimitError, OutOfTime, Undecidable):
            pass
    return UpperBound(found.radius, found.method)


def _record(radii: FlatRadii) -> dict[str, Any]:
    group, levels = radii.orbits.group, radii.orbits.levels
    starts = np.cumsum([0, *(len(level.flats) for level in levels)])
    cells = cylinder_cells(starts[-1], 1, len(group.frame), group.frame.rank)
    MAX_CYLINDER_CELLS.check(cells, "size of the flats")
    spans, covers, pairs = [], [], []
    for below, own, (_, links, firsts) in zip(starts, starts[1:], levels[1:], strict=False):
        spans.append(np.column_stack([below + links["lower"], links["letter"]])[firsts])
        covers.append(np.column_stack([below + links["lower"], own + links["orbit"]]))
        # A cover and its listed flat are both images of the flat that names their orbit.
        pairs.append(
            np.column_stack([links["symmetry"], links["symmetry"][firsts][links["orbit"]]])
        )
    there, back = np.concatenate(pairs).T
    sources = np.argsort(group.images, axis=1)

    def composed(rows: Ints, vectors: Ints) -> Ints:
        """What `there` after the inverse of `back` makes of the vectors; n + t stands for −t."""
        first, second = back[rows, None], there[rows, None]
        between = sources[first, vectors]
        is_negated = group.signs[first, between] != group.signs[second, between]
        return group.images[second, between] + len(group.frame) * is_negated

    on_base = composed(np.arange(len(there)), group.base)
    _, distinct, which = np.unique(on_base, axis=0, return_index=True, return_inverse=True)
    return {
        "kind": CYLINDERS,
        "flats": np.concatenate(spans).tolist(),
        "radii": list(map(repr, np.concatenate(radii.by_rank[1:]).tolist())),
        "symmetries": composed(distinct, np.arange(len(group.frame))).tolist(),
        "covers": np.column_stack([np.concatenate(covers), which.ravel()]).tolist(),
    }

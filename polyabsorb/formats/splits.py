"""A warning for files whose rounded decimals have split a vertex or a facet into several."""

from decimal import Context
from functools import partial

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.errors import NumericalError
from polyabsorb.polytopes.arithmetic import to_floats
from polyabsorb.polytopes.descriptions import Hull, Numbers
from polyabsorb.polytopes.inputs import float_constraints
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE
from polyabsorb.tables.text import tell

_FEWEST_DIGITS, _MOST_DIGITS = 4, 17
"""Shorter decimals are taken to be meant as written, and longer ones to be quotients."""
_SPREAD = 5
"""The pieces of a split lie within so many units of the last digit."""
_GAP = 5
"""They stand apart: so many times that distance brings few more neighbours."""
_SAMPLE = 2_000
"""Numbers whose digits are counted."""


def watch_for_splits(polytope: Polytope, numbers: Numbers, name: str) -> None:
    """Look at the hull, once it is computed, if the file's numbers look rounded."""
    digits, context = 0, Context(prec=_MOST_DIGITS + 9)
    for number in numbers.ravel()[:: 1 + numbers.size // _SAMPLE].tolist():
        top, bottom = number.as_integer_ratio()
        if bottom > 1 and polytope.is_exact:
            digits = max(digits, len(context.divide(top, bottom).normalize().as_tuple().digits))
    if _FEWEST_DIGITS <= digits <= _MOST_DIGITS:
        polytope.representation.on_hull = partial(_warn_of_splits, name, digits)


def _warn_of_splits(name: str, digits: int, hull: Hull) -> None:
    try:
        points = to_floats(hull.generators.points)
        A, b, _, _ = float_constraints(hull.constraints).with_unit_rows()
    except NumericalError:
        return
    if not (size := np.abs(points).max(initial=0)):
        return
    radius = max(_SPREAD * 10.0 ** (1 - digits), NEGLIGIBLE)
    sizes = np.maximum(np.abs(points).max(axis=0), radius * size)
    planes = np.column_stack([A * sizes, b])
    planes /= np.abs(planes).max(axis=1, keepdims=True)
    for what, rows in ("vertices", points / sizes), ("facets", planes):
        if count := _crowded(rows, radius):
            tell(
                name,
                f"{count:,} of the {len(rows):,} {what} differ from another only in about the last "
                f"of the file's {digits} digits; rounding may have split them, so give "
                "fractions, or 13 digits or more without --exact",
            )


def _crowded(rows: Floats, radius: float) -> int:
    """How many rows have a neighbour within the radius; 0 if the rows are merely dense."""
    from scipy.spatial import KDTree

    if len(rows) < 2:
        return 0
    gaps = KDTree(rows).query(rows, [2], p=np.inf, distance_upper_bound=_GAP * radius)[0]
    close = int((gaps <= radius).sum())
    return close if 2 * close > np.isfinite(gaps).sum() else 0

"""Files whose rounded decimals, taken as typed, would split a vertex or a facet into several."""

from decimal import Context

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.errors import InputError, NumericalError
from polyabsorb.messages import Option, naming
from polyabsorb.polytopes.arithmetic import as_numbers, to_floats
from polyabsorb.polytopes.descriptions import Constraints, Numbers, TrackedGenerators
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.polytopes.precision.drift import Table, shaken
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE
from polyabsorb.polytopes.reader import last_digit_errors
from polyabsorb.polytopes.representation import rounded
from polyabsorb.tables.text import tell

_FEWEST_DIGITS = 4
"""Shorter decimals are meant as typed."""
_SPREAD = 5
"""The pieces of a split lie within so many units of the last digit."""
_GAP = 5
"""They stand apart: so many times that distance brings few more neighbours."""
_SAMPLE = 2_000
"""Numbers whose digits are counted."""
_MOST_ROWS, _LARGEST_HULL = 2_000, 200_000
"""Such an exact hull takes a few seconds, which is all that reading a file should."""

_AS_TYPED = naming("; {} takes them as typed", Option("exact", True))


def without_splits(polytope: Polytope, numbers: Numbers, name: str) -> Polytope:
    """The polytope of a file's numbers, or else the float one that those are rounded from."""
    body = polytope.representation
    if not body.exact or not _FEWEST_DIGITS <= (digits := _digits(numbers)) <= SHORT_DIGITS:
        return polytope
    if len(numbers) > _MOST_ROWS or body.hull_size > _LARGEST_HULL:
        tell(name, f"took its {digits} digits as exact; if they are rounded, faces may be split")
        return polytope
    if (split := _split(polytope, digits)) is None:
        return polytope
    if (restored := _restored(polytope, digits)) is None:
        advice = ", and that cannot be undone; give fractions, or 13 digits or more"
        raise InputError(f"{name}: {split}{advice}" + _AS_TYPED)
    tell(name, f"{split}, so the numbers are read as rounded floats" + _AS_TYPED)
    return restored


def _digits(numbers: Numbers) -> int:
    """The most significant digits of a number that is no integer; more for a quotient."""
    context = Context(prec=2 * SHORT_DIGITS)
    sample = as_numbers(numbers.flat[:: 1 + numbers.size // _SAMPLE], "the file", True)
    decimals = (context.divide(x.numerator, x.denominator) for x in sample if x.denominator > 1)
    return max((len(x.normalize(context).as_tuple().digits) for x in decimals), default=0)


def _restored(polytope: Polytope, digits: int) -> Polytope | None:
    """The float polytope with the errors of the last digit, if those leave nothing in doubt."""
    given = rounded(polytope.representation.given)
    values = given.table.values
    sizes = np.maximum(np.abs(values), np.abs(given.table.coords).max(axis=1, keepdims=True))
    errors = last_digit_errors(sizes, digits, -300) / 4
    if isinstance(given, TrackedGenerators):
        errors[:, -1] = 0
        given = TrackedGenerators.of(Table(values, shaken(errors, values)), *map(len, given[:2]))
    else:
        given = Constraints.of(Table(values, shaken(errors, values)), len(given.A))
    try:
        found = Polytope(given).reduced()
        if found.representation.is_in_doubt or len(found.f_vector) != polytope.affine_dim:
            return None
    except NumericalError:  # Also if the faces do not fit together.
        return None
    return found if _split(found, digits) is None else None


def _split(polytope: Polytope, digits: int) -> str | None:
    """Which vertices or facets differ only in about the last digit, if any do."""
    hull = hull_of(polytope)
    try:
        points = to_floats(hull.generators.points)
        A, b, _, _ = rounded(hull.constraints).with_unit_rows()
    except NumericalError:
        return None
    if not (size := np.abs(points).max(initial=0)):
        return None
    radius = max(_SPREAD * 10.0 ** (1 - digits), NEGLIGIBLE)
    sizes = np.maximum(np.abs(points).max(axis=0), radius * size)
    planes = np.column_stack([A * sizes, b])
    planes /= np.abs(planes).max(axis=1, keepdims=True)
    for what, rows in ("vertices", points / sizes), ("facets", planes):
        if count := _crowded(rows, radius):
            return (
                f"{count:,} of the {len(rows):,} {what} seem split by rounding to {digits} digits"
            )
    return None


def _crowded(rows: Floats, radius: float) -> int:
    """How many rows have a neighbour within the radius; 0 if the rows are merely dense."""
    from scipy.spatial import KDTree

    if len(rows) < 2:
        return 0
    gaps = KDTree(rows).query(rows, [2], p=np.inf, distance_upper_bound=_GAP * radius)[0]
    close = int((gaps <= radius).sum())
    return close if 2 * close > np.isfinite(gaps).sum() else 0

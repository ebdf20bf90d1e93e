"""Files whose rounded decimals, taken as typed, would split a vertex or a facet into several."""

from decimal import Context

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.grammar import SHORT_DIGITS
from polyabsorb.errors import InputError, LimitError, NumericalError, OutOfTime
from polyabsorb.messages import Option, naming
from polyabsorb.polytopes.arithmetic import as_numbers, to_floats
from polyabsorb.polytopes.descriptions import Constraints, Numbers, TrackedGenerators
from polyabsorb.polytopes.polytope import Polytope, hull_of
from polyabsorb.polytopes.precision.drift import Table, shaken
from polyabsorb.polytopes.precision.tolerance import NEGLIGIBLE
from polyabsorb.polytopes.reader import last_units
from polyabsorb.polytopes.representation import rounded
from polyabsorb.runtime.budget import Budget
from polyabsorb.tables.text import tell

_FEWEST_DECIMALS, _FEWEST_DIGITS = 4, 6
"""A number with fewer of both looks typed."""
_SPREAD = 5
"""The pieces of a split lie within so many units of the last digit."""
_DRIFT = 2
"""A rounded number drifts by so many of those units."""
_NEIGHBOURS = 16
"""Among so many nearest vertices or facets, one is seldom a piece of the same split."""
_BY_CHANCE = 0.01
"""Close pairs are splits if points in general position have as many less often than this."""
_SAMPLE = 2_000
"""Numbers whose digits are counted."""
_HULL_SECONDS = 20.0
"""Reading a file waits so long for the hulls that show a split."""

_AS_TYPED = naming("; {} takes them as typed", Option("exact", True))
_ADVICE = "; give fractions, or 13 digits or more" + _AS_TYPED


def without_splits(polytope: Polytope, numbers: Numbers, name: str) -> Polytope:
    """The polytope of a file's numbers, or else the float one that those are rounded from."""
    if not polytope.representation.exact or (error := _rounding(numbers)) is None:
        return polytope
    budget = Budget(_HULL_SECONDS)
    try:
        if (split := _split(polytope, error, budget)) is None:
            return polytope
        restored = _restored(polytope, error, budget)
    except (OutOfTime, LimitError):
        doubt = "its decimals look rounded, and its hull is too large to test for split faces"
        raise InputError(f"{name}: {doubt}" + _ADVICE) from None
    if restored is None:
        raise InputError(f"{name}: {split}, and that cannot be undone" + _ADVICE)
    tell(name, f"{split}, so the numbers are read as rounded floats" + _AS_TYPED)
    return restored


def _rounding(numbers: Numbers) -> float | None:
    """The last digit as a share of the long numbers' size, if over a third look rounded."""
    context = Context(prec=2 * SHORT_DIGITS)  # A quotient gets more digits than any decimal.
    sample = as_numbers(numbers.flat[:: 1 + numbers.size // _SAMPLE], "the file", True)
    long = []
    for x in sample[sample != 0]:
        _, digits, place = context.divide(x.numerator, x.denominator).normalize(context).as_tuple()
        if x.denominator > 1 and (len(digits) >= _FEWEST_DIGITS or int(place) <= -_FEWEST_DECIMALS):
            long.append((float(abs(x)), len(digits), int(place)))
    if 3 * len(long) <= np.count_nonzero(sample):
        return None
    sizes, lengths, places = np.array(long).T
    if lengths.max() > SHORT_DIGITS:
        return None
    return float(last_units(sizes, lengths.max(), places.min()).max() / sizes.max())


def _restored(polytope: Polytope, error: float, budget: Budget) -> Polytope | None:
    """The float polytope with the errors of the last digit, if those leave nothing in doubt."""
    given = rounded(polytope.representation.given)
    values = given.table.values
    sizes = np.maximum(np.abs(values), np.abs(given.table.coords).max(axis=1, keepdims=True))
    if isinstance(given, TrackedGenerators):
        sizes[: len(given.points)], sizes[:, -1] = np.abs(given.points).max(), 0
    table = Table(values, shaken(_DRIFT * error * sizes, values))
    if isinstance(given, TrackedGenerators):
        given = TrackedGenerators.of(table, len(given.points), len(given.rays))
    else:
        given = Constraints.of(table, len(given.A))
    try:
        found = Polytope(given).reduced(time_limit=budget.share(1).time_limit)
        if found.representation.is_in_doubt or len(found.f_vector) != polytope.affine_dim:
            return None
    except NumericalError:  # Also if the faces do not fit together.
        return None
    return found if _split(found, error, budget) is None else None


def _split(polytope: Polytope, error: float, budget: Budget) -> str | None:
    """Which vertices or facets differ only in about the last digit, if any do."""
    hull = hull_of(polytope, budget)
    try:
        points = to_floats(hull.generators.points)
        A, b, _, _ = rounded(hull.constraints).with_unit_rows()
    except NumericalError:
        return None
    centre = points.mean(axis=0) if len(points) else np.zeros(A.shape[1])
    if not (size := np.abs(arms := points - centre).max(initial=0)):
        return None
    radius = max(_SPREAD * error, NEGLIGIBLE) * max(np.abs(points).max() / size, 1)
    sizes = np.maximum(np.abs(arms).max(axis=0), radius * size)
    planes = np.column_stack([A * sizes, b - A @ centre])
    planes /= np.abs(planes).max(axis=1, keepdims=True)
    for what, rows in ("vertices", arms / sizes), ("facets", planes):
        if count := _crowded(rows, radius):
            return f"{count:,} of the {len(rows):,} {what} seem split by the rounding of decimals"
    return None


def _crowded(rows: Floats, radius: float) -> int:
    """How many rows have another within the radius; 0 if chance explains that many."""
    from scipy.spatial import KDTree
    from scipy.special import pdtrc

    if len(rows) < 2:
        return 0
    gaps = KDTree(rows).query(rows, _NEIGHBOURS, p=np.inf)[0][:, 1:]
    count = int((gaps[:, 0] <= radius).sum())
    spacings = np.where(gaps > radius, gaps, np.inf).min(axis=1)
    expected = len(rows) * radius / min(np.median(spacings), 2) / 2
    # The number of close pairs in general position is about Poisson.
    return count if count and pdtrc(count // 2 - 1, expected) < _BY_CHANCE else 0

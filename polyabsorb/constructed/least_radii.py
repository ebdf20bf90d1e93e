"""How small the radii of the construction can be while the set still absorbs.

Absorbing is not known to be monotone in the radii, so all of them are searched, by branch and
bound. With r_1 = 1 fixed, the shares p_k = r_k/(r_1 + … + r_k) for k = 2 … d range over a unit
cube, whose far faces are the infinite radii. Up to scale the radii are multilinear in the shares,
so a box of shares lies in the cone of its corners, and a cut that they all violate rules it out.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import TypeVar

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.constructed import radii as radius_rules
from polyabsorb.constructed.chains import ChainGraph, LazyGraph
from polyabsorb.constructed.cuts import Cut, all_violated, cuts_from
from polyabsorb.constructed.leaks import find_leaks
from polyabsorb.errors import InputError, OutOfTime
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.delta import find_delta
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.frame import Frame
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, frame_of

_TRUSTED_RADIUS = 1e4
"""A leak's relative depth may fall like 1/radius², so beyond this finding none means nothing."""

_VIOLATION = 1e-11
"""A cut counts as violated by this much, for radii that sum to 1; rounding is far less."""

_FINEST = 1e-9
"""A box that is this narrow is not split: floats cannot tell its halves apart."""

_SLACK = 1e-13
"""Fixed radii stand for a box this wide, which holds the numbers that they were rounded from."""

_PATIENCE = 3
"""After this many halvings of each side with only old cuts, a box gets cuts of its own."""

_CUTS_PER_SEARCH = 4

Share = TypeVar("Share", float, Fraction)
Box = tuple[tuple[float, float], ...]
"""The least and the greatest p_k, for k = 2 … d."""


@dataclass(frozen=True, repr=False, eq=False)
class LeastRadii(Finding):
    """A bracket on the least radius of a set of the construction that absorbs.

    Attributes
    ----------
    lower : float
        Every choice of radii that gives a smaller radius has a leak; inf if every choice has.
    upper : float
        The radius for `radii`; inf if there are none.
    radii : tuple of float, or None
        r_1 … r_d, in units of the longest length, for which no leak was found. With skipped ranks
        that is the outcome of a search; without, every vertex was tested. Neither is a proof.
    absorbs : bool or None
        Whether any radii absorb; None if that stayed undecided.
    converged : bool
        Whether the bracket is within the tolerance, or no radii absorb.
    certified : bool
        Whether it is proved, in exact arithmetic, that no radii absorb. All else is floating point.
    skip_ranks : bool
        True for K_T, false for the hyperplane-only construction.
    fixed : tuple of float
        The first radii, which were not varied.
    """

    lower: float
    upper: float
    radii: tuple[float, ...] | None
    absorbs: bool | None
    converged: bool
    certified: bool
    skip_ranks: bool
    fixed: tuple[float, ...]

    def _findings(self) -> list[tuple[str, str]]:
        standing = "proved" if self.certified else "floating point, not proved"
        standing += "" if self.converged else "; NOT CONVERGED"
        rows = [
            ("construction", "K_T" if self.skip_ranks else "hyperplanes only"),
            ("fixed radii", ", ".join(f"{r:.10g}" for r in self.fixed)),
        ]
        if self.absorbs is False:
            return [*rows, ("absorbs", f"for no choice of the other radii  ({standing})")]
        least = format_bound(self.lower, up=False, digits=5)
        if self.radii is None:
            return [*rows, ("absorbs", f"for no radius below {least}  ({standing})")]
        most = format_bound(self.upper, up=True, digits=5)
        return [
            *rows,
            ("least radius", f"in [{least}, {most}]  ({standing})"),
            ("no leak found at", ", ".join(f"{r:.10g}" for r in self.radii)),
        ]


def least_radii(
    vectors: Vectors,
    *,
    skip_ranks: bool = True,
    fixed: Iterable[float | Fraction | str] = (1,),
    tol: float = 0.01,
    time_limit: float | None = 60.0,
    progress: Progress | None = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> LeastRadii:
    """The radii that give the smallest absorbing set of the construction, or that there are none.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
    skip_ranks : bool
        True for K_T. False for the set of `hyperplane_construction`, whose chains skip no rank.
    fixed : numbers
        The first radii r_1 = 1, r_2, …, which are not varied; fewer than d of them.
    tol : float
        The wanted upper/lower − 1.
    time_limit : float or None
        Seconds. On time-out or Ctrl-C the result is the bracket so far.
    progress : callable, optional
        Receives a line of text for each search for a leak.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    LeastRadii

    Examples
    --------
    >>> found = least_radii("1,0,0;1,1,0;1,1,1", normalize=True, skip_ranks=False)
    >>> found.absorbs, found.certified
    (False, True)
    """
    T, budget = (
        as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap),
        Budget(time_limit, progress),
    )
    if not tol > 0:
        raise InputError(f"the tolerance must be above 0, not {tol}")
    first = radius_rules.checked_radii(fixed, range(1, max(T.rank, 2)))
    if first[0] != 1:
        raise InputError(f"r_1 is 1 in this search, not {first[0]:g}")
    frame, delta = frame_of(T), find_delta(T, budget.share(0.5))
    factor = radius_rules.growth(radius_rules.proved_delta_squared(delta))
    papers = first.tolist()
    while len(papers) < T.rank:
        papers.append(factor * math.hypot(*papers))
    search, certified = _BoxSearch(frame, LazyGraph(T, skip_ranks=skip_ranks), first, budget), False
    try:
        if skip_ranks and radius_rules.grow_as_the_theorem_needs(np.array(papers), delta):
            search.best = tuple(papers)
        else:
            search.try_radii(np.array(papers))
        search.run(tol)
        if search.lower == search.upper == math.inf and frame.exact is not None:
            certified = all_violated(frame.exact, search.graph, search.claims(), budget)
    except (OutOfTime, KeyboardInterrupt):
        pass  # The search's bracket holds at every moment.
    lower, longest = min(search.lower, search.upper), float(frame.lengths.max())
    return LeastRadii(
        lower=lower * longest,
        upper=search.upper * longest,
        radii=search.best,
        absorbs=True if search.best else False if lower == math.inf else None,
        converged=search.upper <= lower * (1 + tol),
        certified=certified,
        skip_ranks=skip_ranks,
        fixed=tuple(first.tolist()),
        **about(delta),
    )


def _radii_of(shares: Sequence[Share]) -> list[Share]:
    """r_1 … r_d, scaled to the sum 1."""
    radii: list = [1]
    for share in shares:
        radii = [r * (1 - share) for r in radii] + [share]
    return radii


def _least_radius(box: Box) -> float:
    """The radius grows with every share, so it is least at the low corner."""
    radii = _radii_of([low for low, _ in box])
    return math.hypot(*radii) / radii[0] if radii[0] else math.inf


class _BoxSearch:
    """Boxes of shares, taken by their least radius.

    Attributes
    ----------
    best : the least radii without a leak so far, with r_1 = 1.
    lower : all radii with a smaller radius are ruled out.
    """

    def __init__(self, frame: Frame, graph: LazyGraph, fixed: Floats, budget: Budget) -> None:
        self.frame, self._lazy_graph, self.budget = frame, graph, budget
        self.best: tuple[float, ...] | None = None
        self._fixed = fixed
        shares = (fixed / fixed.cumsum())[1:].tolist()
        box = [(max(p - _SLACK, 0.0), min(p + _SLACK, 1.0)) for p in shares]
        whole: Box = (*box, *[(0.0, 1.0)] * (frame.rank - len(fixed)))
        self.lower = _least_radius(whole)
        self._boxes = [(self.lower, whole, 0)]
        self._cuts: list[Cut] = []
        self._normals = self._linear = np.zeros((0, frame.rank))
        self._values: dict[tuple[float, ...], Floats] = {}
        self._ruled_out: list[tuple[Cut, Box]] = []

    @property
    def graph(self) -> ChainGraph:
        return self._lazy_graph.get(self.budget)

    @property
    def upper(self) -> float:
        return math.hypot(*self.best) if self.best else math.inf

    def run(self, tol: float) -> None:
        """Rule boxes out or split them, until the bracket is within `tol` or floats give out."""
        while self._boxes:
            self.lower, box, splits = heapq.heappop(self._boxes)
            if self.upper <= self.lower * (1 + tol) or self.lower > _TRUSTED_RADIUS:
                return
            self.budget.check("searching the radii")
            if self._rule_out(box):
                continue
            centre = tuple((low + high) / 2 for low, high in box)
            radii = np.array(_radii_of(centre)) / _radii_of(centre)[0]
            radii[: len(self._fixed)] = self._fixed
            # Only a clear gain is worth a search, as one that finds no leak is the slowest.
            worthwhile = math.hypot(*radii) * (1 + tol / 2) < self.upper
            stale = splits >= _PATIENCE * len(box)
            if worthwhile and (stale or not (self._violations(centre) > _VIOLATION).any()):
                self.try_radii(radii)
                splits = 0
            # Near 1, a step in a share changes the radii more; the root lets far faces be covered.
            widths = [(high - low) / math.sqrt(1 - low) for low, high in box]
            axis = int(np.argmax(widths))
            if widths[axis] < _FINEST:
                return
            for side in ((box[axis][0], centre[axis]), (centre[axis], box[axis][1])):
                half = (*box[:axis], side, *box[axis + 1 :])
                heapq.heappush(self._boxes, (_least_radius(half), half, splits + 1))
        self.lower = math.inf

    def try_radii(self, radii: Floats) -> None:
        """Search these radii for leaks, and keep the cuts, or else the radii."""
        self.budget.report(f"least radius in [{self.lower:.5g}, {self.upper:.5g}]")
        if not math.hypot(*radii) < 1 / _FINEST:
            return
        scaled = np.append(0.0, radii) * self.frame.lengths.max()
        if (leaks := find_leaks(self.frame, self.graph, scaled, self.budget)) is None:
            if math.hypot(*radii) <= _TRUSTED_RADIUS:
                self.best = tuple(radii.tolist())
            return
        cuts = cuts_from(self.frame, self.graph, scaled, leaks)
        self._cuts += cuts[:: -(-len(cuts) // _CUTS_PER_SEARCH)]
        self._normals = np.array([cut.normal for cut in self._cuts])
        self._linear = np.array([cut.linear for cut in self._cuts])

    def claims(self) -> list[tuple[Cut, list[list[Fraction]]]]:
        """Each cut that ruled a box out, with the exact radii at that box's corners."""
        return [
            (cut, [_radii_of([Fraction(p) for p in corner]) for corner in product(*box)])
            for cut, box in self._ruled_out
        ]

    def _rule_out(self, box: Box) -> bool:
        worst = np.min([self._violations(corner) for corner in product(*box)], axis=0)
        if found := bool((worst > _VIOLATION).any()):
            self._ruled_out.append((self._cuts[worst.argmax()], box))
        return found

    def _violations(self, shares: tuple[float, ...]) -> Floats:
        """Each cut's f at these shares. Boxes share their corners, so the values are kept."""
        known = self._values.get(shares, np.zeros(0))
        if len(known) < len(self._cuts):
            radii, new = np.array(_radii_of(shares), dtype=float), slice(len(known), None)
            heights = self.graph.support(self._normals[new], np.append(0.0, radii))
            known = self._values[shares] = np.append(known, self._linear[new] @ radii - heights)
        return known

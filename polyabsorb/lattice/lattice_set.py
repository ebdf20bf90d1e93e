"""The lattice set: every point that greedy reaches with the unscaled steps ±t."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.integers import safe_matmul
from polyabsorb.arithmetic.numbers import to_number
from polyabsorb.errors import InputError
from polyabsorb.lattice.coordinates import Lattice, lattice_of
from polyabsorb.lattice.search import BreadthFirstSearch, Keys, Record
from polyabsorb.messages import counted
from polyabsorb.results import fraction_text, root_text
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.limits import BYTES_PER_NUMBER, MAX_MEMORY
from polyabsorb.stored.state import State
from polyabsorb.vectors.finding import Finding, about
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors

Point = Iterable[int | Fraction | float | str]


@dataclass(frozen=True, repr=False, eq=False)
class LatticeSet(Finding):
    """The points that greedy reaches on sequences from ±T, with any choice on ties.

    Attributes
    ----------
    points : how many there are.
    max_norm_squared, max_coordinate : exact; the set is symmetric about 0.
    complete : if false, the search was stopped, and the three figures are lower bounds.
    stopped_by : "time limit", "memory limit", "point limit", "interrupt" or None.
    farthest, widest : points that attain `max_norm_squared` and `max_coordinate`.
    depth : the most steps that any of the points needs.
    """

    points: int
    max_norm_squared: Fraction
    max_coordinate: Fraction
    complete: bool
    stopped_by: str | None
    farthest: tuple[Fraction, ...]
    widest: tuple[Fraction, ...]
    depth: int
    _search: BreadthFirstSearch

    def _plain_state(self) -> State:
        """What the queries need of the search, in its place."""
        state = super()._plain_state()
        search = state.pop("_search")
        return state | {
            "lattice": dict(vars(search.lattice)),
            "key_bits": search.keys.bits,
            "runs": search.runs,
            "farthest_row": (search.farthest.value, search.farthest.row),
        }

    def _restore(self, state: State) -> None:
        search = BreadthFirstSearch(Lattice(**state.pop("lattice")))
        search.keys, search.runs = Keys(search.lattice, state.pop("key_bits")), state.pop("runs")
        search.farthest = Record(*state.pop("farthest_row"))
        super()._restore(state | {"_search": search})

    def contains(self, point: Point) -> bool:
        """Whether the point was reached.

        Parameters
        ----------
        point : (d,) numbers
            Taken at face value.

        Returns
        -------
        bool
            Unless `complete`, false means only "not so far".
        """
        return self._locate(point)[1] >= 0

    def path_to(self, point: Point) -> Exact:
        """A shortest sequence of signed greedy steps from 0 to the point.

        Parameters
        ----------
        point : (d,) numbers
            A point that was reached.

        Returns
        -------
        (k, d) array of fractions
            As an input to `balance` with the tie rule "first", every row gets the sign +1.
        """
        row, distance = self._locate(point)
        if row is None or distance < 0:
            raise InputError(
                "greedy does not reach this point"
                if self.complete
                else f"the point was not reached before the search stopped ({self.stopped_by})"
            )
        lattice = self._search.lattice
        steps, path = lattice.steps.astype(object), []
        covectors = steps @ lattice.gram.astype(object)
        for earlier in reversed(range(distance)):
            before = row - steps
            greedy = (before * covectors).sum(axis=1) <= 0
            path.append(int(np.argmax(greedy & (self._search.distances(before) == earlier))))
            row = before[path[-1]]
        return lattice.points(steps[path[::-1]])

    def to_array(self, *, exact: bool = False) -> Exact:
        """All points found, in no set order.

        Parameters
        ----------
        exact : bool
            Give fractions in place of floats.

        Returns
        -------
        (points, d) array
        """
        lattice = self._search.lattice
        MAX_MEMORY.check(self.points * len(self.farthest) * BYTES_PER_NUMBER, "the list of points")
        rows = np.concatenate(list(self._search.all_rows()))
        if exact:
            return lattice.points(rows)
        whole = safe_matmul(rows, lattice.basis)
        if lattice.denominator > 1:
            whole = whole.astype(object) / lattice.denominator
        return whole.astype(float)

    def _findings(self) -> list[tuple[str, str]]:
        least = "" if self.complete else "at least "
        farthest, widest = (", ".join(map(fraction_text, x)) for x in (self.farthest, self.widest))
        return [
            ("points", f"{least}{self.points:,}"),
            ("largest norm", f"{least}{root_text(self.max_norm_squared)}, at ({farthest})"),
            ("largest coordinate", f"{least}{fraction_text(self.max_coordinate)}, at ({widest})"),
            ("steps needed", f"{least}{self.depth:,}"),
            ("complete", "yes" if self.complete else f"no: stopped by the {self.stopped_by}"),
        ]

    def _locate(self, point: Point) -> tuple[Exact | None, int]:
        cells = [] if isinstance(point, str) or not np.iterable(point) else list(point)
        if len(cells) != len(self.farthest):
            raise InputError(f"the point must have {counted(len(self.farthest), 'coordinate')}")
        row = self._search.lattice.coordinates(
            [Fraction(to_number(x, f"coordinate {k}", exact=True)) for k, x in enumerate(cells)]
        )
        return row, -1 if row is None else int(self._search.distances(row[None])[0])


def lattice_set(
    vectors: Vectors,
    *,
    time_limit: float | None = 60.0,
    memory_limit: float = 1e9,
    max_points: int | None = None,
    progress: Progress | None = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
) -> LatticeSet:
    """Search every point that greedy reaches with unscaled steps, in exact arithmetic.

    This is the smallest T-absorbing set, convex or not. Shorter parallel vectors count.

    Parameters
    ----------
    vectors : VectorSet, array-like, str or path
        T: rows of numbers, a family, an inline matrix or a file. Its coordinates are rational.
    time_limit : float or None
        Seconds.
    memory_limit : float
        Bytes for the points; each orbit of the symmetry group is charged 36.
    max_points : int, optional
        Stop soon after more points than this are found.
    progress : callable, optional
        Receives a line of text after each level of the search.
    normalize, exact, snap : bool
        As for `VectorSet`.

    Returns
    -------
    LatticeSet
        A limit or Ctrl-C gives what was found, with `complete` false.

    Examples
    --------
    >>> reached = lattice_set([[1, 0], [0, 1], [1, 1]])
    >>> reached.points, reached.max_norm_squared, len(reached.path_to([2, -1]))
    (21, Fraction(5, 1), 4)
    """
    budget = Budget(time_limit, progress)
    for what, limit in (("memory limit", memory_limit), ("point limit", max_points)):
        if limit is not None and not limit > 0:
            raise InputError(f"the {what} must be above 0, not {limit}")
    T = as_vector_set(vectors, normalize=normalize, exact=exact, snap=snap)
    lattice = lattice_of(T)
    search = BreadthFirstSearch(lattice)
    try:
        stopped_by = search.run(budget, memory_limit, max_points or math.inf)
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    widest_images = safe_matmul(search.widest.row[None], lattice.maps)[:, 0]
    best_image = safe_matmul(widest_images, lattice.basis).max(axis=1).argmax()
    return LatticeSet(
        points=search.points,
        max_norm_squared=Fraction(search.farthest.value, lattice.denominator**2),
        max_coordinate=Fraction(search.widest.value, lattice.denominator),
        complete=stopped_by is None,
        stopped_by=stopped_by,
        farthest=tuple(lattice.points(search.farthest.row[None])[0]),
        widest=tuple(lattice.points(widest_images[[best_image]])[0]),
        depth=search.depth,
        _search=search,
        **about(T),
    )

"""The finite set T from which greedy's input is drawn."""

import copy
import math
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from polyabsorb.arithmetic import integers
from polyabsorb.arithmetic.arrays import Floats, Ints
from polyabsorb.arithmetic.field_vectors import FieldVectors
from polyabsorb.arithmetic.numbers import exact_sqrt
from polyabsorb.errors import DataWarning, InputError
from polyabsorb.messages import counted, naming
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State, Stored
from polyabsorb.vectors.changes import Operand, Rows, multiple, subset, union
from polyabsorb.vectors.description import RECOGNISED, RESTORED, ROUNDED, Input
from polyabsorb.vectors.entries import Entries, read_entries
from polyabsorb.vectors.frame import ExactVectors, Frame, exact_frame, field_frame, float_frame
from polyabsorb.vectors.meaning import (
    DEFAULT_RANK_TOL,
    EXACT,
    RANK_TOL,
    SNAP,
    Meaning,
    can_snap,
    interpret,
)
from polyabsorb.vectors.plain import entries_and_meaning, plain_vector_set

Vectors: TypeAlias = "VectorSet | ArrayLike | Iterable[Iterable[object]] | str | os.PathLike[str]"
Positions: TypeAlias = int | slice | Sequence[int] | Ints

_NAMED_ROWS = 8
"""The most rows that the name of a subset lists."""


class VectorSet(Stored):
    """An immutable finite set of vectors, always taken together with their negatives.

    Parameters
    ----------
    vectors : (n, m) array-like
        One vector a row. Integers, fractions, decimals and formulas or SymPy numbers such as
        ``"sqrt(3)/2"`` are exact, also as text. Where decimals look rounded, the dependencies that
        rounding clearly broke are restored; `input` says so. Unless small integer directions fit,
        the set is then float data. Zero, repeated and parallel rows keep their indices.
    normalize : bool
        Scale every non-zero row to length 1. Exact data stay exact.
    rank_tol : float, optional
        Treat the set as float data, in which a unit direction this close to a span lies in it.
        Float data use 1e-9 unless it is given.
    exact : bool
        Take every decimal at face value.
    snap : bool
        Read rounded rows as the small integer directions that they round from.
    name : str
        A title for tables and figures.

    Raises
    ------
    InputError
        For empty, ragged, non-numeric, non-finite or all-zero input, and for rounded numbers whose
        digits cannot tell which vectors are dependent.

    Notes
    -----
    ``T[i]``, ``T[[i, j]]``, ``T[a:b]``, ``T.without(i)``, ``T | U`` and ``c * T`` are new sets, in
    which exact data stay exact. A union has the rows of T, then those of U.

    Examples
    --------
    >>> T = VectorSet([[1, 0, 0], [0, 1, 0], ["1/2", "1/2", 0]])
    >>> len(T), T.ambient_dim, T.rank, T.is_exact
    (3, 3, 2, True)
    >>> (T.without(2) | 2 * T[2]).array.tolist()
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]]
    """

    __array_priority__ = 1  # So that a NumPy number times a set is a set.

    def __init__(
        self,
        vectors: Vectors,
        *,
        normalize: bool = False,
        rank_tol: float | None = None,
        exact: bool = False,
        snap: bool = False,
        name: str = "",
    ) -> None:
        if rank_tol is not None and not 1e-15 <= rank_tol <= 0.1:
            raise InputError(f"the rank tolerance must be from 1e-15 to 0.1, not {rank_tol}")
        if exact and rank_tol is not None:
            raise InputError(
                "exact data have no rank tolerance" + naming(": give {} or {}", EXACT, RANK_TOL)
            )
        source = vectors if isinstance(vectors, VectorSet) else None
        self._name: str = name or (source.name if source else "")
        self._is_normalized: bool = normalize or (source is not None and source.is_normalized)
        self._notes: tuple[str, ...] = source._notes if source else ()
        self._entries: Entries | None = source._entries if source else None
        self._meaning: Meaning
        if isinstance(vectors, ExactVectors):
            self._meaning = Meaning(vectors)
        elif source is None or (self._entries and (snap or (exact and _is_interpreted(source)))):
            self._entries = self._entries or read_entries(vectors, exact)
            self._meaning = interpret(self._entries, rank_tol, snap, exact)
            for message in () if self._meaning.is_recovered else self._meaning.warnings:
                warnings.warn(message, DataWarning, stacklevel=2)
        else:
            self._meaning = source._meaning
        data = _normalized(self._meaning.data) if self._is_normalized else self._meaning.data
        kept_tol = source.rank_tol if source and self._meaning is source._meaning else None
        kept_tol = None if exact else kept_tol
        self._rank_tol: float | None = rank_tol or kept_tol or self._meaning.rank_tol
        self._exact: ExactVectors | None = (
            data if isinstance(data, ExactVectors) and self._rank_tol is None else None
        )
        entries = self._entries
        as_given = entries and (self._meaning.reading == RECOGNISED or data is entries.face_value)
        self._array: Floats
        if entries and (as_given or isinstance(data, FieldVectors)) and not self._is_normalized:
            self._array = entries.array  # To the last bit, which rebuilding from `data` can lose.
        elif isinstance(data, FieldVectors):
            self._array = data.units
        else:
            self._array = _floats(data) if isinstance(data, ExactVectors) else data
        self._array.setflags(write=False)

    def _plain_state(self) -> State:
        return plain_vector_set(vars(self))

    def _restore(self, state: State) -> None:
        self._name, self._notes, self._array = state["name"], state["notes"], state["array"]
        self._is_normalized, self._rank_tol = state["is_normalized"], state["rank_tol"]
        self._entries, self._meaning = entries_and_meaning(state)
        data = _normalized(self._meaning.data) if self._is_normalized else self._meaning.data
        self._exact = data if isinstance(data, ExactVectors) and self.is_exact else None
        self._array.setflags(write=False)

    def __len__(self) -> int:
        return len(self._array)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.array(self._array, dtype=dtype, copy=copy)

    def __getitem__(self, rows: Positions) -> "VectorSet":
        chosen = _chosen(self, rows)
        name = f"{_listed(chosen)} of {_short_name(self)}"
        return _made_from([self], subset(_operand(self), chosen), name, self._is_normalized)

    def __or__(self, other: Vectors) -> "VectorSet":
        both = self, other if isinstance(other, VectorSet) else VectorSet(other)
        name = " | ".join(map(_short_name, both))
        normalize = all(part._is_normalized for part in both)
        if all(part.is_exact for part in both) and any(p._meaning.is_provisional for p in both):
            # Together, rounded rows may leave a dependency in doubt.
            rows = cast(Vectors, union(*(_as_given(part, normalize) for part in both)))
            return VectorSet(rows, normalize=normalize, name=name)
        return _made_from(both, union(*map(_operand, both)), name, normalize)

    def __mul__(self, factor: float | Fraction | str) -> "VectorSet":
        rows = multiple(_operand(self), factor)
        return _made_from([self], rows, f"{factor} * {_short_name(self)}", normalize=False)

    __rmul__ = __mul__

    def __repr__(self) -> str:
        title = f"{self.name!r}, " if self.name else ""
        kind = "exact" if self.is_exact else f"float, rank_tol={self._rank_tol:g}"
        kind += ", normalised" * self._is_normalized
        return f"VectorSet({title}{counted(len(self), 'vector')} in R^{self.ambient_dim}, {kind})"

    @property
    def name(self) -> str:
        """The title for tables and figures; empty if there is none."""
        return self._name

    @property
    def array(self) -> Floats:
        """(n, m) the rows as floats, read-only."""
        return self._array

    @property
    def ambient_dim(self) -> int:
        """The number of coordinates of each vector."""
        return self._array.shape[1]

    @property
    def rank(self) -> int:
        """The dimension of the span."""
        return self._frame.rank

    @property
    def is_exact(self) -> bool:
        """Whether dependencies are decided exactly, so that results can be certified."""
        return self._rank_tol is None

    @property
    def rank_tol(self) -> float | None:
        """The tolerance that decides dependencies; None for exact data."""
        return self._rank_tol

    @property
    def is_normalized(self) -> bool:
        """Whether the rows that were given have been scaled to length 1."""
        return self._is_normalized

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was skipped, assumed or found doubtful when the set was read."""
        return self._notes + self._meaning.warnings

    @cached_property
    def input(self) -> Input:
        """The description that results carry; ``str()`` gives it in one line."""
        return Input(
            name=self._name,
            n_vectors=len(self),
            ambient_dim=self.ambient_dim,
            rank=self.rank,
            normalized=self._is_normalized,
            exact=self.is_exact,
            reading=self._meaning.reading,
            rank_tol=self._rank_tol,
        )

    @cached_property
    def fractions(self) -> tuple[tuple[Fraction, ...], ...] | None:
        """The rows as fractions; None for float data and where a coordinate is irrational."""
        if self._exact is None or any(weight != 1 for weight in self._exact.weights):
            return None
        rows = []
        for direction, length_squared, square in zip(
            self._exact.directions, self._exact.lengths_squared, self._exact.squares, strict=True
        ):
            scale = exact_sqrt(length_squared / (square or 1))
            if scale is None:
                return None
            entries = {x: scale * x for x in set(direction)}
            rows.append(tuple(map(entries.__getitem__, direction)))
        return tuple(rows)

    def normalized(self) -> "VectorSet":
        """Scale every non-zero row to length 1.

        Returns
        -------
        VectorSet
            A new set, which is exact if this one is.
        """
        return VectorSet(self, normalize=True)

    def without(self, rows: Positions) -> "VectorSet":
        """Leave out some rows.

        Parameters
        ----------
        rows : int, slice or list of int
            Their positions, from 0. A line stays in the set while any other row lies on it.

        Returns
        -------
        VectorSet
            A new set, which is exact if this one is.
        """
        dropped = _chosen(self, rows)
        kept = subset(_operand(self), np.setdiff1d(np.arange(len(self)), dropped))
        name = f"{_short_name(self)} without {_listed(dropped)}"
        return _made_from([self], kept, name, self._is_normalized)

    @cached_property
    def _frame(self) -> Frame:
        return frame_of(self, range(len(self)))


# The functions below are this module's own access to VectorSet, kept off its public surface.
# ruff: noqa: SLF001


def _made_from(sources: Sequence[VectorSet], rows: Rows, name: str, normalize: bool) -> VectorSet:
    """A set whose rows come from others, and are not judged again; its T line has their reading."""
    rank_tol = max(source.rank_tol or 0 for source in sources) or None
    made = VectorSet(cast(Vectors, rows), normalize=normalize, rank_tol=rank_tol, name=name)
    readings = dict.fromkeys(filter(None, (source._meaning.reading for source in sources)))
    made._meaning = replace(
        made._meaning,
        reading="; ".join(readings) or None,
        is_provisional=any(source._meaning.is_provisional for source in sources),
    )
    return made


def _operand(vectors: VectorSet) -> Operand:
    return Operand(vectors.array, vectors._exact or formula_form(vectors))


def _as_given(vectors: VectorSet, will_be_normalized: bool) -> Operand:
    """Rounded rows as decimals again, since their digits show their rounding."""
    data = vectors._meaning.data
    if not (vectors._meaning.is_provisional and isinstance(data, ExactVectors)):
        return _operand(vectors)
    return Operand(_floats(data) if will_be_normalized else vectors.array, None)


def _chosen(vectors: VectorSet, rows: Positions) -> Ints:
    return np.arange(len(vectors))[list(rows) if isinstance(rows, Iterable) else rows].reshape(-1)


def _listed(rows: Ints) -> str:
    shown = ", ".join(map(str, rows[:_NAMED_ROWS])) + ", …" * (len(rows) > _NAMED_ROWS)
    return f"row{'s' * (len(rows) > 1)} {shown}" if len(rows) else "no row"


def _short_name(vectors: VectorSet) -> str:
    return f"({vectors.name})" if " " in vectors.name else vectors.name or "an array"


def _is_interpreted(vectors: VectorSet) -> bool:
    """Whether the set is other than the face value of its entries."""
    return not vectors.is_exact or vectors._meaning.reading == RESTORED


def with_notes(vectors: VectorSet, notes: Iterable[str]) -> VectorSet:
    """The same set, with what its reader said put first among its warnings."""
    noted = copy.copy(vectors)
    noted._notes = (*notes, *vectors._notes)
    return noted


def as_floats(vectors: VectorSet, obstacle: str) -> VectorSet:
    """A set of formulas as float data, since `obstacle` keeps it from being solved exactly."""
    rounded = VectorSet(vectors, rank_tol=DEFAULT_RANK_TOL)
    rounded._meaning = replace(rounded._meaning, obstacle=obstacle)
    return rounded


def frame_of(vectors: VectorSet, rows: Sequence[int] | Ints | None = None) -> Frame:
    """The frame of the whole set (cached), or of some of its rows."""
    if rows is None:
        return vectors._frame
    if vectors._exact is not None:
        return exact_frame(vectors._exact, rows)
    if (formulas := formula_form(vectors)) is not None:
        return field_frame(formulas, rows)
    return float_frame(vectors.array, rows, vectors.rank_tol or DEFAULT_RANK_TOL)


def exact_form(vectors: VectorSet) -> ExactVectors | None:
    """The rows in the user's coordinates, if their directions are rational up to weights."""
    return vectors._exact


def formula_form(vectors: VectorSet) -> FieldVectors | None:
    """The rows of any other exact set."""
    data = vectors._meaning.data
    if not (isinstance(data, FieldVectors) and vectors.is_exact):
        return None
    return data.normalized() if vectors.is_normalized else data


def suspect_below(vectors: VectorSet) -> float:
    """A δ_T under this may be a dependency that rounding broke."""
    meaning = vectors._meaning
    if vectors.rank_tol is not None or meaning.reading == ROUNDED:
        return max(10 * (vectors.rank_tol or 0), 1e-6)
    rounded = vectors._entries and vectors._entries.rounded
    if not (rounded and rounded.looks_rounded) or meaning.is_recovered or meaning.is_provisional:
        return 1e-12
    return max(min(50 * 0.1**rounded.digits, 5e-3), 1e-12)


def how_to_prove(vectors: VectorSet) -> str:
    """Why results for float data are not proved, and the options that would prove them."""
    why = f"float data, with dependencies decided at {vectors.rank_tol:g}"
    entries = vectors._entries
    if vectors._meaning.obstacle is not None:
        return f"{why}; the formulas are not taken exactly: {vectors._meaning.obstacle}"
    if isinstance(vectors._meaning.data, ExactVectors | FieldVectors):
        return why + naming("; without {} it would be proved", RANK_TOL)
    if entries is not None and entries.lost_formulas:
        if entries.rounded is None:
            return why + naming("; without {} the formulas are taken exactly", RANK_TOL)
        return f"{why}; write its long decimals as formulas too"
    if (
        entries is not None
        and entries.is_exact
        and not (entries.rounded and entries.rounded.looks_rounded)
    ):
        return why + naming("; without {} the decimals are proved at face value", RANK_TOL)
    if vectors._meaning.reading is None and entries is not None and can_snap(entries):
        return why + naming("; {} proves the integer directions that it rounds from", SNAP)
    caveat = "whose G(T) is far larger if rounding broke a dependency"
    return why + naming("; {} proves the set of floats at face value, " + caveat, EXACT)


def _normalized(data: ExactVectors | FieldVectors | Floats) -> ExactVectors | FieldVectors | Floats:
    if isinstance(data, ExactVectors | FieldVectors):
        return data.normalized()
    lengths = np.linalg.norm(data, axis=1, keepdims=True)
    return data / np.where(lengths > 0, lengths, 1)


def _floats(data: ExactVectors) -> Floats:
    """Rational coordinates are rounded once, so that integers stay integers."""
    rows = []
    plain = all(weight == 1 for weight in data.weights)
    for direction, length_squared, square in zip(
        data.directions, data.lengths_squared, data.squares, strict=True
    ):
        scale = exact_sqrt(length_squared / (square or 1)) if plain else None
        if scale is None:
            length = math.sqrt(length_squared)
            rows.append([length * x for x in integers.unit_floats(direction, data.weights)])
        else:
            rows.append([x * scale.numerator / scale.denominator for x in direction])
    return np.array(rows)

"""Checking a certificate, and that it is about the set that its reader has in mind."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Exact
from polyabsorb.arithmetic.exact_values import exact_values
from polyabsorb.arithmetic.field_vectors import NEAR, parallel_classes, unit_floats
from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.certificates.checker import Verdict, check_certificate
from polyabsorb.certificates.proved_set import ProvedSet
from polyabsorb.errors import InputError
from polyabsorb.messages import Option, naming
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.reading import as_vector_set
from polyabsorb.vectors.vector_set import Vectors, VectorSet, exact_form, formula_form, how_to_prove

_Longest = dict[Any, tuple[Any, int]]
"""For each line, the squared length and the row of the longest vector on it."""


def verify(
    certificate: dict[str, Any],
    *,
    against: "Vectors | None" = None,
    normalize: bool = False,
    exact: bool = False,
    snap: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Check a certificate in exact arithmetic.

    Parameters
    ----------
    certificate : dict
        As from ``minimal_set(T).certificate`` or `read_certificate`.
    against : VectorSet, array-like, str or path, optional
        The certificate is then valid only if it is about this set. Order, signs, zero rows and the
        shorter of parallel rows do not count, since they do not change G(T).
    normalize, exact, snap : bool
        How to read `against`, as for `VectorSet`.
    time_limit : float, optional
        Seconds.
    progress : callable, optional
        Called with a line of text from time to time.

    Returns
    -------
    Verdict

    Raises
    ------
    InputError
        If it is no certificate of a known version or is past a size limit, or if `against` is float
        data.
    OutOfTime
        If the time limit passes first.

    Examples
    --------
    >>> from polyabsorb import minimal_set
    >>> proof = minimal_set("binary:2").certificate
    >>> verify(proof, against="1,1;1,0;0,-1").valid, verify(proof, against="1,2;1,0;0,1").valid
    (True, False)
    """
    given = None
    if against is not None:
        T = as_vector_set(against, normalize=normalize, exact=exact, snap=snap)
        if not T.is_exact:
            raise InputError("a certificate is about exact data, and T is " + how_to_prove(T))
        given = _stated(T)
    elif normalize or exact or snap:
        raise InputError("normalize, exact and snap say how to read `against`; give it too")
    verdict = check_certificate(certificate, Budget(time_limit, progress))
    if given is None or verdict.proved_set is None:
        return verdict
    if (difference := _difference(verdict.proved_set, given)) is None:
        return replace(verdict, matches=True)
    reason = "it is about another set: " + difference
    return Verdict(
        False, None, None, reason, verdict.n_vectors, verdict.ambient_dim, verdict.proved_set, False
    )


def _stated(T: VectorSet) -> ProvedSet:
    if (rows := exact_form(T)) is not None:
        return ProvedSet(rows.weights, rows.directions, rows.lengths_squared)
    spelled = formula_form(T)
    assert spelled is not None
    return ProvedSet((), (), (), spelled.formulas, T.is_normalized)


def _difference(proved: ProvedSet, given: ProvedSet) -> str | None:
    own, other = (len((x.formulas or x.directions)[0]) for x in (proved, given))
    if own != other:
        return f"its vectors are in R^{own}, the given in R^{other}"
    if not (proved.formulas or given.formulas):
        listed, wanted = _longest(proved), _longest(given)
    elif (far := _plainly_missing(given, proved)) is not None:  # Their joint field may be huge.
        return f"it has no vector along vector {far} of the given set"
    else:
        listed, wanted = _longest_in_one_field(proved, given)
    for line, (_, row) in wanted.items():
        if line not in listed:
            return f"it has no vector along vector {row} of the given set"
    for line, (_, row) in listed.items():
        if line not in wanted:
            return f"the given set has no vector along its vector {row}"
    for line, (length, row) in wanted.items():
        if listed[line][0] != length:
            unit = all(square == 1 for square, _ in listed.values())
            hint = naming(" (its vectors have length 1; see {})", Option("normalize", True))
            return f"vector {row} of the given set has another length there" + (
                hint if unit else ""
            )
    return None


def _longest(vectors: ProvedSet) -> _Longest:
    """A line is named by the non-zero coordinates x of a unit vector on it, as (axis, x·|x|)."""
    longest: _Longest = {}
    for row, direction in enumerate(vectors.directions):
        squares = [(k, vectors.weights[k] * x * abs(x)) for k, x in enumerate(direction) if x]
        if squares:
            total = sum(abs(x) for _, x in squares) * (1 if squares[0][1] > 0 else -1)
            line = tuple((k, Fraction(x, total)) for k, x in squares)
            longest[line] = max(
                longest.get(line, (Fraction(0), 0)), (vectors.lengths_squared[row], row)
            )
    return longest


def _directions(*sets: ProvedSet) -> Exact:
    """Those of all the sets, in one field and in orthonormal coordinates."""
    rows: list[Sequence[str]] = []
    for vectors in sets:
        roots = [f"*sqrt({exact_text(Fraction(weight))})" for weight in vectors.weights]
        rows += vectors.formulas or [
            [exact_text(Fraction(x)) + root for x, root in zip(row, roots, strict=True)]
            for row in vectors.directions
        ]
    return np.array(exact_values([text for row in rows for text in row])).reshape(len(rows), -1)


def _plainly_missing(vectors: ProvedSet, among: ProvedSet) -> int | None:
    units, others = unit_floats(_directions(vectors)), unit_floats(_directions(among))
    missing = units.any(axis=1) & (np.abs(units @ others.T).max(axis=1) < 1 - NEAR)
    return int(missing.argmax()) if missing.any() else None


def _longest_in_one_field(*sets: ProvedSet) -> list[_Longest]:
    directions = _directions(*sets)
    lines = zip(parallel_classes(directions), (directions * directions).sum(axis=1), strict=True)
    found: list[_Longest] = []
    for vectors in sets:
        longest: _Longest = {}
        found.append(longest)
        for row in range(len(vectors.formulas or vectors.directions)):
            line, square = next(lines)
            if square:
                if vectors.normalized or not vectors.formulas:
                    square = 1 if vectors.normalized else vectors.lengths_squared[row]
                longest[line] = max(longest.get(line, (0, 0)), (square, row))
    return found

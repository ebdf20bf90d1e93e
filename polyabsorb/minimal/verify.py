"""Checking a certificate, and that it is about the set that its reader has in mind."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from polyabsorb.certificates.checker import Verdict, check_certificate
from polyabsorb.certificates.proved_set import ProvedSet
from polyabsorb.errors import InputError
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.vector_set import Vectors, as_vector_set, exact_form, how_to_prove

_Line = tuple[tuple[int, Fraction], ...]
"""The non-zero coordinates x of a unit vector, as (axis, x·|x|), with the first made positive."""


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
        if (given := exact_form(T)) is None:
            raise InputError(f"a certificate is about exact data, and T is {how_to_prove(T)}")
    elif normalize or exact or snap:
        raise InputError("normalize, exact and snap say how to read `against`; give it too")
    verdict = check_certificate(certificate, Budget(time_limit, progress))
    if given is None or verdict.proved_set is None:
        return verdict
    if (difference := _difference(verdict.proved_set, given)) is None:
        return replace(verdict, matches=True)
    reason = f"it is about another set: {difference}"
    return Verdict(
        False, None, None, reason, verdict.n_vectors, verdict.ambient_dim, verdict.proved_set, False
    )


def _difference(proved: ProvedSet, given: ExactVectors) -> str | None:
    if len(proved.weights) != len(given.weights):
        return f"its vectors are in R^{len(proved.weights)}, the given in R^{len(given.weights)}"
    listed, wanted = _longest(proved), _longest(given)
    for line, (_, row) in wanted.items():
        if line not in listed:
            return f"it has no vector along vector {row} of the given set"
    for line, (_, row) in listed.items():
        if line not in wanted:
            return f"the given set has no vector along its vector {row}"
    for line, (length, row) in wanted.items():
        if listed[line][0] != length:
            unit = set(proved.lengths_squared) <= {0, 1}
            hint = " (its vectors have length 1; see --normalize)" * unit
            return f"vector {row} of the given set has another length there{hint}"
    return None


def _longest(vectors: ProvedSet | ExactVectors) -> dict[_Line, tuple[Fraction, int]]:
    """The squared length and the row of the longest vector on each line."""
    longest: dict[_Line, tuple[Fraction, int]] = {}
    for row, direction in enumerate(vectors.directions):
        squares = [(k, vectors.weights[k] * x * abs(x)) for k, x in enumerate(direction) if x]
        if squares:
            total = sum(abs(x) for _, x in squares) * (1 if squares[0][1] > 0 else -1)
            line = tuple((k, Fraction(x, total)) for k, x in squares)
            longest[line] = max(
                longest.get(line, (Fraction(0), 0)), (vectors.lengths_squared[row], row)
            )
    return longest

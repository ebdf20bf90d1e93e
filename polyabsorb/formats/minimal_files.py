"""The proof, the polytopes and the witness of a minimal set, as files."""

import math
import warnings
from contextlib import suppress
from functools import lru_cache

from polyabsorb.balancing.greedy import partition_chunks
from polyabsorb.errors import DataWarning, LimitError, NumericalError, OutOfTime
from polyabsorb.formats.cdd import write_inequalities, write_points, write_polytope
from polyabsorb.formats.certificates import write_certificate
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.messages import Option, naming
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exports.polytope import exact_outer, float_outer
from polyabsorb.minimal.minimal_set import MinimalSet, bounded_parts
from polyabsorb.minimal.witness import STEP_BITS, Witness, exact_row
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.atomic import PathLike, atomic_open
from polyabsorb.runtime.budget import Budget
from polyabsorb.tables.sequences import read_sequence_chunks
from polyabsorb.vectors.vector_set import VectorSet

_FEW_DIMENSIONS = 3
"""Up to here an exact hull costs no more than the rows that a closed form has already."""
_PLACES = 30
"""Coordinates of T whose decimals end by this place are written in full."""
_REPLAYED = 1 - 1e-6
"""The share of the witness's norm that a replay must reach."""


def write_proof(found: MinimalSet, path: PathLike) -> None:
    if found.certificate is None:
        raise NumericalError("there is no certificate: " + (found.not_certified_because or ""))
    write_certificate(found.certificate, path)


def write_outer(found: MinimalSet, path: PathLike, budget: Budget) -> None:
    """In T's coordinates; exact and absorbing if T's directions are rational."""
    wants_vertices = str(path).lower().endswith(".ext")
    parts = bounded_parts(found)
    has_rows = all(isinstance(part, ZonotopeSolution) for part in parts or ())
    if not has_rows or found.vectors.rank <= _FEW_DIMENSIONS:
        with suppress(LimitError, OutOfTime):  # A slightly larger one may be within reach.
            if (exact := _rational(found, budget.share(0.5))) is not None:
                seconds = budget.share(0.5).time_limit
                return write_polytope(
                    exact if wants_vertices else exact.reduced(time_limit=seconds), path
                )
    if parts is None and found.converged:
        raise NumericalError(
            "no absorbing polytope was found: the bracket on G(T) was close enough first"
            + naming("; {} goes on to M_T itself", Option("tol", 0))
        )
    if parts is None:
        raise NumericalError(f"no absorbing polytope was found: stopped by {found.stop_text}")
    system = exact_outer(found.vectors, parts, budget)
    about = "exact and absorbing" if system else "floating point, not proved to absorb"
    A, b, equations = system or float_outer(parts, budget)
    if wants_vertices:
        polytope = Polytope.from_inequalities(A, b, equations=equations)
        return write_polytope(polytope.reduced(time_limit=budget.share(1).time_limit), path)
    return write_inequalities(path, A, b, equations, f"outer polytope of the minimal set: {about}")


def _rational(found: MinimalSet, budget: Budget) -> Polytope | None:
    """M_T itself, if it is proved and its vertices are rational."""
    if found.exact_set is None:
        return None
    vertices = found.exact_set.rational_vertices(time_limit=budget.share(1).time_limit)
    return None if vertices is None else Polytope.from_vertices(vertices, exact=True)


def write_vertices(found: MinimalSet, path: PathLike, budget: Budget) -> None:
    if found.exact_set is None:
        raise NumericalError(
            "M_T was not proved exactly" + naming("; raise {}", Option("time_limit"))
        )
    vertices = found.exact_set.rational_vertices(time_limit=budget.share(1).time_limit)
    about = "exact" if vertices is not None else "rounded to floating point"
    if vertices is None:
        vertices = found.exact_set.vertices
    write_points(path, vertices, f"vertices of the minimal set of {found.input}: {about}")


def write_inner(found: MinimalSet, path: PathLike, budget: Budget) -> None:
    wants_facets = str(path).lower().endswith(".ine")
    points = found.inner_points
    if wants_facets:
        return write_polytope(found.inner.reduced(time_limit=budget.share(1).time_limit), path)
    return write_points(path, points, "inner polytope of the minimal set: floating point")


def write_witness(
    T: VectorSet, witness: Witness, reach: float, path: PathLike, loss: float
) -> None:
    """In full decimals where they end. A warning tells if `balance` may not retrace the rows."""
    fractions = T.fractions or ()
    if not fractions or any(10**_PLACES % x.denominator for row in fractions for x in row):
        write_csv(path, None, witness.steps(loss=loss).tolist())
        _warn_of_witness(path, "are rounded, so they are not exactly greedy as written")
        return
    places = _PLACES + STEP_BITS
    whole = [[int(x * 10**places / 2**STEP_BITS) for x in row] for row in fractions]

    @lru_cache(maxsize=2**16)
    def line(row: int, amount: int) -> str:
        return ",".join(_decimal(amount * x, places) for x in whole[row]) + "\n"

    steps = witness.coefficients(loss=loss)
    with atomic_open(path) as file:
        file.writelines(map(line, *steps))
    if not reach:
        return
    replay = partition_chunks(read_sequence_chunks(path), 2, "first", 0, "greedy", False, None)
    if replay.value < reach * _REPLAYED * (1 - loss):
        _warn_of_witness(path, "are greedy as fractions, but not once they are read as floats")


def write_worst_input(T: VectorSet, witness: Witness, path: PathLike, loss: float) -> None:
    """Fractions on which `balance`, with its default rule for ties, retraces the witness."""
    rows, amounts = witness.coefficients(loss=loss)
    ratios = {row: [x.as_integer_ratio() for x in exact_row(T, row)] for row in set(rows)}

    @lru_cache(maxsize=2**16)
    def line(row: int, amount: int) -> str:
        return ",".join([_quotient(amount * p, q << STEP_BITS) for p, q in ratios[row]]) + "\n"

    with atomic_open(path) as file:
        file.writelines(map(line, rows, amounts))


def _quotient(top: int, bottom: int) -> str:
    """As a Fraction prints, in a fifth of the time that it takes to make one."""
    common = math.gcd(top, bottom)
    return str(top // common) if common == bottom else f"{top // common}/{bottom // common}"


def _warn_of_witness(path: PathLike, fault: str) -> None:
    warnings.warn(
        f"the rows of {path} {fault}, and balance may reach less on them"
        + naming("; {} writes an input that it replays", Option("worst_input")),
        DataWarning,
        stacklevel=3,
    )


def _decimal(scaled: int, places: int) -> str:
    digits = str(abs(scaled)).zfill(places + 1)
    return f"{'-' * (scaled < 0)}{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")

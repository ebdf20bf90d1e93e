"""The polytopes and the witness of a minimal set, as files."""

from functools import lru_cache

from polyabsorb.errors import NumericalError
from polyabsorb.formats.cdd import write_inequalities, write_points, write_polytope
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.minimal import assembly
from polyabsorb.minimal.minimal_set import MinimalSet, bounded_parts
from polyabsorb.minimal.witness import STEP_BITS
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.atomic import PathLike, atomic_open
from polyabsorb.runtime.budget import Budget

_PLACES = 30


def write_outer(found: MinimalSet, path: PathLike, budget: Budget) -> None:
    """In T's coordinates; exact and absorbing if T's directions are rational."""
    if (parts := bounded_parts(found)) is None:
        raise NumericalError("no absorbing polytope was found")
    system = assembly.exact_outer(found._vectors, parts, budget)
    about = "exact and absorbing" if system else "floating point, not proved to absorb"
    A, b, equations = system or assembly.float_outer(parts, budget)
    if str(path).lower().endswith(".ext"):
        polytope = Polytope.from_inequalities(A, b, equations=equations)
        write_polytope(polytope.reduced(time_limit=max(budget.remaining, 1e-9)), path)
    else:
        write_inequalities(path, A, b, equations, f"outer polytope of the minimal set: {about}")


def write_inner(found: MinimalSet, path: PathLike, budget: Budget) -> None:
    if found._vectors.rank <= 4 or str(path).lower().endswith(".ine"):
        inner = found.inner.reduced(time_limit=max(budget.remaining, 1e-9))
        if str(path).lower().endswith(".ine"):
            return write_polytope(inner, path)
        points = inner.vertices
    else:
        points = found.inner_points
    return write_points(path, points, "inner polytope of the minimal set: floating point")


def write_witness(found: MinimalSet, path: PathLike) -> None:
    """In full decimals where they end, so that the rows are greedy as fractions and as floats."""
    fractions = found._vectors.fractions or ()
    if not fractions or any(10**_PLACES % x.denominator for row in fractions for x in row):
        write_csv(path, None, found.witness.steps().tolist())
        return
    places = _PLACES + STEP_BITS
    whole = [[int(x * 10**places / 2**STEP_BITS) for x in row] for row in fractions]

    @lru_cache(maxsize=2**16)
    def line(row: int, amount: int) -> str:
        return ",".join(_decimal(amount * x, places) for x in whole[row]) + "\n"

    steps = found.witness._replay()
    with atomic_open(path) as file:
        file.writelines(map(line, *steps))


def _decimal(scaled: int, places: int) -> str:
    digits = str(abs(scaled)).zfill(places + 1)
    return f"{'-' * (scaled < 0)}{digits[:-places]}.{digits[-places:]}".rstrip("0").rstrip(".")

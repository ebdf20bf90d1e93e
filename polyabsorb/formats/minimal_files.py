"""The polytopes and the witness of a minimal set, as files."""

from decimal import Context, Decimal
from fractions import Fraction
from functools import cache

from polyabsorb.absorbing import assembly
from polyabsorb.absorbing.minimal import MinimalSet, bounded_parts
from polyabsorb.atomic import PathLike
from polyabsorb.budget import Budget
from polyabsorb.errors import NumericalError
from polyabsorb.formats.cdd import write_inequalities, write_points, write_polytope
from polyabsorb.formats.csv_out import write_csv
from polyabsorb.polytopes.polytope import Polytope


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
    if fractions and all(10**60 % x.denominator == 0 for row in fractions for x in row):
        spell = cache(_decimal)
        write_csv(path, None, (map(spell, step) for step in found.witness.steps(exact=True)))
    else:
        write_csv(path, None, found.witness.steps().tolist())


def _decimal(value: Fraction) -> str:
    return f"{Context(prec=5000).divide(Decimal(value.numerator), Decimal(value.denominator)):f}"

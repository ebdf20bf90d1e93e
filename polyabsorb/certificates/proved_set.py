"""The set T that a certificate defines, for its reader to see."""

from dataclasses import dataclass
from fractions import Fraction

from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.certificates.part import Part
from polyabsorb.results import Result

_SHOWN = 24
"""The most vectors that the table lists; the JSON has all."""


@dataclass(frozen=True, repr=False, eq=False)
class ProvedSet(Result):
    """Vector i points along (√weights[k] · directions[i][k])_k, and has length² lengths_squared[i].

    Attributes
    ----------
    weights : tuple of int
    directions : tuple of tuple of int
    lengths_squared : tuple of Fraction
    """

    weights: tuple[int, ...]
    directions: tuple[tuple[int, ...], ...]
    lengths_squared: tuple[Fraction, ...]

    def _rows(self) -> list[tuple[str, str]]:
        count, unit = len(self.directions), set(self.lengths_squared) <= {0, 1}
        kind = f"{'unit ' * unit}vector{'s' * (count > 1)}"
        rows = [("T", f"the {count:,} {kind} in R^{len(self.weights)} that it lists")]
        if set(self.weights) != {1}:
            scaled = "each coordinate of a direction is multiplied by the root of its weight"
            rows.append(("  weights", f"{_listed(self.weights)}: {scaled}"))
        for k, (row, length) in enumerate(
            zip(self.directions[:_SHOWN], self.lengths_squared, strict=False)
        ):
            rows.append((f"  vector {k}", f"along {_listed(row)}, length² {exact_text(length)}"))
        if count > _SHOWN:
            rows.append(("  …", f"{count - _SHOWN:,} more: --json lists all, --against compares"))
        return rows


def proved_set_of(whole: Part) -> ProvedSet:
    directions = tuple(map(tuple, whole.directions.tolist()))
    return ProvedSet(tuple(whole.weights.tolist()), directions, tuple(whole.lengths_squared))


def _listed(numbers: tuple[int, ...]) -> str:
    return f"({', '.join(exact_text(Fraction(x)) for x in numbers)})"

"""The set T that a certificate defines, for its reader to see."""

from dataclasses import dataclass
from fractions import Fraction

from polyabsorb.arithmetic.numbers import exact_text
from polyabsorb.messages import Option, naming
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
    formulas : tuple of tuple of str
        The rows themselves, where the directions are irrational; the three above are then empty.
    normalized : bool
        Whether those rows are scaled to length 1.
    """

    weights: tuple[int, ...]
    directions: tuple[tuple[int, ...], ...]
    lengths_squared: tuple[Fraction, ...]
    formulas: tuple[tuple[str, ...], ...] = ()
    normalized: bool = False

    def _rows(self) -> list[tuple[str, str]]:
        listed = self.formulas or self.directions
        count, unit = (
            len(listed),
            self.normalized if self.formulas else set(self.lengths_squared) <= {0, 1},
        )
        kind = f"{'unit ' * unit}vector{'s' * (count > 1)}"
        rows = [("T", f"the {count:,} {kind} in R^{len(listed[0])} that it lists")]
        if set(self.weights) - {1}:
            scaled = "each coordinate of a direction is multiplied by the root of its weight"
            rows.append(("  weights", f"{_listed(self.weights)}: {scaled}"))
        for k, (row, length) in enumerate(
            zip(self.directions[:_SHOWN], self.lengths_squared, strict=False)
        ):
            rows.append((f"  vector {k}", f"along {_listed(row)}, length² {exact_text(length)}"))
        for k, cells in enumerate(self.formulas[:_SHOWN]):
            entries = ", ".join(" ".join(cell.split()) for cell in cells)
            rows.append((f"  vector {k}", f"{'along ' * unit}({entries})"))
        if count > _SHOWN:
            advice = naming("; {} compares them with a set", Option("against"))
            rows.append(("  …", f"{count - _SHOWN:,} more, which the JSON lists" + advice))
        return rows


def _listed(numbers: tuple[int, ...]) -> str:
    return f"({', '.join(exact_text(Fraction(x)) for x in numbers)})"

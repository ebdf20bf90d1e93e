"""How pictures name T, its vectors and its flats."""

import re
from collections.abc import Iterable

from polyabsorb.plots.layers import printable
from polyabsorb.plots.view import SUBSCRIPTS
from polyabsorb.vectors.description import SNAPPED, Input
from polyabsorb.vectors.vector_set import VectorSet

MOST_COORDINATES = 8
"""More are cut short."""
_MOST_MEMBERS = 5
_SHORT_FRACTION = 7
"""Characters; a longer one reads worse than its decimal."""
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MATRIX = re.compile(
    r"(?=.*\d)(?=.*[,; ])(?:[\d\s,;.+\-−*/^()\[\]{}√πe]|sqrt|sin|cos|tan|pi)+", re.I
)


def title_of(about: Input) -> str:
    """T's name and what was done to it; a set with no name but its matrix is described."""
    if about.name not in ("", "inline matrix") and not _MATRIX.fullmatch(about.name):
        return printable(about.title)
    count = f"{about.n_vectors:,} vector{'s' * (about.n_vectors > 1)}"
    space = f"R{about.ambient_dim}".translate(_SUPERSCRIPTS)
    done = ", snapped" * (about.reading == SNAPPED) + ", normalised" * about.normalized
    return f"{count} in {space}{done}"


def input_lines(about: Input, warnings: Iterable[str]) -> list[str]:
    """Which set it is, then the warnings. They hold users' text."""
    return [printable(line) for line in (f"T = {about}", *(f"Warning: {w}" for w in warnings))]


def vector_name(row: int) -> str:
    """t₀ is the first row of T, as x₀ is the first coordinate."""
    return f"t{row}".translate(SUBSCRIPTS)


def vector_texts(T: VectorSet, rows: Iterable[int]) -> list[str]:
    """Each row as "t₀ = (1, 1/2)", or with ≈ where it is rounded."""
    fractions, texts = T.fractions, []
    for row in rows:
        values, sign = T.array[row, :MOST_COORDINATES], "≈"
        cells = [f"{value + 0.0:.4g}" for value in values]
        if fractions is not None:
            given = fractions[row][:MOST_COORDINATES]
            if all(abs(x.numerator) * x.denominator < 10**_SHORT_FRACTION for x in given):
                cells, sign = [str(x) for x in given], "="
        cells += ["…"] * (T.ambient_dim > MOST_COORDINATES)
        texts.append(f"{vector_name(row)} {sign} ({', '.join(cells)})".replace("-", "−"))
    return texts


def flat_name(rows: tuple[int, ...], rank: int) -> str:
    """As "plane of t₀, t₁, t₂"."""
    members = [vector_name(row) for row in rows[:_MOST_MEMBERS]] + ["…"] * (
        len(rows) > _MOST_MEMBERS
    )
    return f"{ {1: 'line', 2: 'plane'}.get(rank, f'{rank}-space') } of {', '.join(members)}"

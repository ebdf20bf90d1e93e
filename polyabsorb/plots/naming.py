"""How pictures name T, its vectors and its flats, and write numbers."""

import math
import re
from collections.abc import Iterable

from polyabsorb.messages import counted
from polyabsorb.vectors.description import SNAPPED, Input
from polyabsorb.vectors.vector_set import VectorSet

MOST_COORDINATES = 8
"""More are cut short."""
_MOST_MEMBERS = 5
_SHORT_FRACTION = 7
"""Characters; a longer one reads worse than its decimal."""
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MATRIX = re.compile(
    r"(?=.*\d)(?=.*[,; ])(?:[\d\s,;.+\-−*/^()\[\]{}√πe]|sqrt|sin|cos|tan|pi)+", re.I
)


def printable(name: str) -> str:
    """A user's name for a set, without what no font or file format can hold."""
    return "".join(letter if letter.isprintable() else "�" for letter in name)


def title_of(about: Input) -> str:
    """T's name and what was done to it; a set with no name but its matrix is described."""
    if about.name not in ("", "inline matrix") and not _MATRIX.fullmatch(about.name):
        return printable(about.title)
    count = counted(about.n_vectors, "vector")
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
    members = ", ".join(map(vector_name, rows[:_MOST_MEMBERS])) + ", …" * (
        len(rows) > _MOST_MEMBERS
    )
    return f"{ {1: 'line', 2: 'plane'}.get(rank, f'{rank}-space') } of {members}"


def percentage(share: float) -> str:
    """Rounded down, so that only the whole is 100%."""
    return f"{math.floor(1000 * share + 1e-6) / 10:g}%"


def formula(text: str) -> str:
    """Python's syntax, for reading: "1-3/2*sqrt(2)" becomes "1 − 3√2/2"."""
    text = re.sub(r"(?:(?<![\d*/])(\d+)(/\d+)?\*)?sqrt\((\d+)\)", r"\1√\3\2", text)
    text = re.sub(r"(?<=[\d)]) ?([+-]) ?", r" \1 ", re.sub(r"(?<!\d)1√", "√", text))
    for code, sign in (("sqrt", "√"), ("pi", "π"), ("**", "^"), ("*", "·"), ("-", "−")):
        text = text.replace(code, sign)
    return text

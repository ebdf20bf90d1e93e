"""Reading a vector set."""

import os
from typing import Any

from polyabsorb.atomic import PathLike
from polyabsorb.formats.text import read_text
from polyabsorb.vectors.families import family, is_family
from polyabsorb.vectors.vector_set import VectorSet


def read_vectors(
    source: PathLike,
    *,
    normalize: bool = False,
    rank_tol: float | None = None,
    exact: bool = False,
    **options: Any,
) -> VectorSet:
    """The vector set in a file, standard input, an inline matrix or a family."""
    name = os.fspath(source)
    rows: Any
    if is_family(name):
        rows = family(name)
    else:
        text = read_text(name) if name == "-" or os.path.exists(name) else name.replace(";", "\n")
        rows = [line.replace(",", " ").split() for line in text.splitlines() if line.strip()]
    return VectorSet(rows, normalize=normalize, rank_tol=rank_tol, exact=exact, name=name)

"""A vector set's entries and their meaning as plain data, for pickles."""

from typing import Any

import numpy as np

from polyabsorb.arithmetic.field_vectors import FieldVectors, vectors_of
from polyabsorb.stored.state import State
from polyabsorb.vectors.entries import Entries
from polyabsorb.vectors.frame import ExactVectors
from polyabsorb.vectors.meaning import Meaning
from polyabsorb.vectors.rounding import Rounded

_FACE_VALUE = "face value"


def plain_vector_set(attributes: State) -> State:
    entries, meaning = attributes["_entries"], attributes["_meaning"]
    state = {key: attributes[f"_{key}"] for key in ("name", "is_normalized", "notes", "rank_tol")}
    as_written = entries is not None and meaning.data is entries.face_value
    data = _FACE_VALUE if as_written else _plain_rows(meaning.data)
    if entries is not None:
        rounded = entries.rounded and dict(vars(entries.rounded))
        entries = vars(entries) | {
            "face_value": _plain_rows(entries.face_value),
            "rounded": rounded,
        }
    meaning = vars(meaning) | {"data": data}
    return state | {"array": attributes["_array"], "entries": entries, "meaning": meaning}


def entries_and_meaning(state: State) -> tuple[Entries | None, Meaning]:
    entries, data = state["entries"], state["meaning"]["data"]
    if entries is not None:
        rounded = entries["rounded"] and Rounded(**entries["rounded"])
        entries = Entries(
            **entries | {"face_value": _rows(entries["face_value"]), "rounded": rounded}
        )
    data = entries.face_value if isinstance(data, str) else _rows(data)
    return entries, Meaning(**state["meaning"] | {"data": data})


def _plain_rows(rows: Any) -> Any:
    if isinstance(rows, np.ndarray):
        return rows
    if isinstance(rows, FieldVectors):
        return {"formulas": rows.formulas}
    return {key: vars(rows)[key] for key in ("directions", "lengths_squared", "weights")}


def _rows(plain: Any) -> Any:
    if isinstance(plain, np.ndarray):
        return plain
    return vectors_of(**plain) if "formulas" in plain else ExactVectors(**plain)

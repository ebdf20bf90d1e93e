"""The pickles of release 2.0, and those of 1.0 that are alike, as states of version 1.

Their state is the object's ``__dict__``. Internal objects in it have their old attributes, whatever
their class is today, so only attributes are read and no method is called.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from polyabsorb.stored.old_states import stepped
from polyabsorb.stored.state import State


def first_version(cls: type, name: str, attributes: State) -> State:
    """A dataclass keeps the attributes that are its fields, and so loses its caches."""
    names = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    fields = {key: attributes[key] for key in names if key in attributes}
    return _READERS[name](attributes, fields) if name in _READERS else fields


def _picked(record: Any, *names: str) -> State:
    return {name: vars(record)[name] for name in names}


def _frame(frame: Any) -> State:
    return _picked(frame, "indices", "units", "lengths", "basis", "rank_tol")


def _group(group: Any) -> State:
    return _picked(group, "base", "images", "signs")


def _vector_set(old: State, fields: State) -> State:
    entries, meaning = old["_entries"], old["_meaning"]
    as_written = entries is not None and meaning.data is entries.face_value
    if entries is not None:
        rounded = entries.rounded and dict(vars(entries.rounded))
        entries = vars(entries) | {"face_value": _rows(entries.face_value), "rounded": rounded}
    meaning = vars(meaning) | {"data": "face value" if as_written else _rows(meaning.data)}
    kept = ("name", "is_normalized", "notes", "rank_tol", "array")
    return {key: old[f"_{key}"] for key in kept} | {"entries": entries, "meaning": meaning}


def _rows(rows: Any) -> Any:
    if isinstance(rows, np.ndarray):
        return rows
    return _picked(rows, "directions", "lengths_squared", "weights")


def _polytope(old: State, fields: State) -> State:
    """Its hulls lack an incidence, so they are kept as two lists of rows."""
    body = vars(old["representation"])
    generators, constraints, _ = body["known_hull"] or (None, None, None)
    rows = {
        "given": body["given"],
        "extreme": body["_extreme"] or generators,
        "facets": body["_facets"] or constraints,
    }
    plain = {name: part and {**part._asdict(), "drift": None} for name, part in rows.items()}
    return {**plain, "hull": None, "volume": body["known_volume"], "in_doubt": False}


def _flats(old: State, fields: State) -> State:
    return fields | {"_frame": _frame(old["_frame"])}


def _constructed_set(old: State, fields: State) -> State:
    kept = {key: x for key, x in fields.items() if not key.startswith("_")}
    return kept | {"time_limit": old["_budget"].args[0]}


def _lattice_set(old: State, fields: State) -> State:
    search = fields.pop("_search")
    return fields | {
        "lattice": dict(vars(search.lattice)),
        "key_bits": search.keys.bits,
        "runs": search.runs,
        "farthest_row": (search.farthest.value, search.farthest.row),
    }


def _partitioner(old: State, fields: State) -> State:
    ties, lines = vars(old["_ties"]), vars(old["_lines"])
    records = {key: (x.pivot, x.longest, x.loads) for key, x in lines["_lines"].items()}
    return {key: old[f"_{key}"] for key in ("parts", "rule", "peak", "count")} | {
        "tie": ties["_tie"],
        "generator": ties["_generator"].bit_generator.state,
        "lines": (records, lines["_exact"]),
        "sums": (old["_state"].values, old["_state"].denominator),
    }


def _balancer(old: State, fields: State) -> State:
    return {"_halves": old["_halves"]}


def _comparison(old: State, fields: State) -> State:
    from polyabsorb.comparison.equality import sets_are_equal
    from polyabsorb.vectors.vector_set import frame_of

    return fields | {"sets_equal": sets_are_equal(frame_of(old["vectors"]))}


def _witness(old: State, fields: State) -> State:
    return {
        "vectors": old["_vectors"],
        "words": [(rows, word.vectors, word.rules) for rows, word in old["words"]],
        "spare": old["_spare"],
        "reach": old.get("_reach"),
    }


def _exact_set(old: State, fields: State) -> State:
    return fields | {"_parts": [_proved_part(exact) for exact in old["_parts"]]}


def _minimal_set(old: State, fields: State) -> State:
    return fields | {
        "_tol": old["_run"].request.tol,
        "_time_limit": old["_run"].time_limit,
        "_parts": [_part(part) for part in old["_parts"]],
        "exact_set": old["exact_set"] and _picked(old["exact_set"], "n_vertices", "radius_squared"),
        "certificate": old.get("certificate") or old["_certificate"],
    }


def _part(part: Any) -> State:
    own = vars(part)
    state = _proved_part(own["exact"]) if own.get("exact") else _unproved_part(part)
    return state | {
        "rules": own["word"].rules,
        "upper": own.get("upper", math.inf),
        "stopped": own.get("stopped"),
    }


def _proved_part(exact: Any) -> State:
    """It listed one vertex from each orbit, and knew no chambers."""
    own = vars(exact)
    if "_solution" in own:
        return _unproved_part(own["_solution"]) | {"record": own["record"]}
    moves = dict(vars(own["_moves"]))
    if moves["points"].dtype.kind == "c":  # A double-double was a complex number.
        moves["points"] = moves["points"].real, moves["points"].imag
    return {
        "kind": "vertices",
        "frame": _frame(own["_group"].frame),
        "group": _group(own["_group"]),
        "moves": moves,
        "chambers": (np.zeros((0, 2), int), np.zeros((0, 3), int), {}),
        "stabilisers": {k: np.array([0, *x]) for k, x in own["facts"].stabilisers.items()},
        "record": own["record"],
    }


def _unproved_part(part: Any) -> State:
    own, kind, frame = vars(part), type(part).__name__, _frame(part.frame)
    state: State = {"frame": frame, "kind": "points"}
    if kind == "ZonotopeSolution":
        positive = np.sign(frame["units"] @ own["vertex"])
        return state | {"kind": "zonotope", "walls": own["walls"], "positive": positive}
    if kind == "PlanarSolution":
        return state | {"kind": "plane"}
    if kind == "FallbackSolution":
        points = np.vstack([own["path"], frame["units"] * frame["lengths"][:, None]])
        return state | {"points": points, "group": _signs_alone(frame["units"])}
    found = _bracket(own, frame) if kind == "GeneralSolution" else {"points": own["points"]}
    return state | found | {"group": _group(own["group"])}


def _signs_alone(units: Any) -> State:
    """The group ±1."""
    from scipy.linalg import qr

    base, vectors = qr(units.T, pivoting=True)[2][: units.shape[1]], np.arange(len(units))
    return {"base": base, "images": np.array([vectors] * 2), "signs": np.outer([1, -1], vectors**0)}


def _bracket(own: State, frame: State) -> State:
    """Of its two-sided solver. A template is (directions, offsets, points, …, gains, …)."""
    mesh, scale = vars(own["search"].mesh), own["scale"]
    points, gains = (mesh["_store"][k][: mesh["size"]] for k in (2, 5))
    nodes, along = np.nonzero(gains == 0)
    ends = stepped(points[nodes] * scale, frame["units"], frame["lengths"], along)
    if own["upper"] == math.inf:
        return {"points": ends}
    outline = own.get("_outline")
    rows = (outline.directions, outline.offsets) if outline else own["enclosure"].template
    return {"points": ends, "outer": (rows[0], rows[1] * scale)}


_READERS = {
    "Comparison": _comparison,
    "ConstructedSet": _constructed_set,
    "ExactSet": _exact_set,
    "FlatLattice": _flats,
    "LatticeSet": _lattice_set,
    "MinimalSet": _minimal_set,
    "OnlineBalancer": _balancer,
    "OnlinePartitioner": _partitioner,
    "Polytope": _polytope,
    "VectorSet": _vector_set,
    "Witness": _witness,
}

"""What a pickled polytope holds: arrays for its description and for any that has been computed."""

from typing import Any

from polyabsorb.polytopes.descriptions import Constraints, Hull, TrackedGenerators
from polyabsorb.polytopes.precision.drift import Table
from polyabsorb.polytopes.precision.duality import linked
from polyabsorb.polytopes.representation import Representation
from polyabsorb.stored.state import State


def state_of(body: Representation, as_floats: bool) -> State:
    def plain(rows: TrackedGenerators | Constraints | None) -> State | None:
        if rows is None:
            return None
        # The drift of the side that was not given follows from the other's.
        drift = rows.table.drift if type(rows) is type(body.given) else None
        return {**rows._asdict(), "drift": drift}

    hull = body.known_hull
    return {
        "given": plain(body.given),
        "hull": hull and [plain(hull.generators), plain(hull.constraints), hull.incidence],
        "extreme": plain(body.known_extreme),
        "facets": plain(body.known_facets),
        "volume": body.known_volume,
        "in_doubt": body.inherits_doubt,
        "reduced": body.is_reduced,
        "as_floats": as_floats,
    }


def restored(state: State) -> Representation:
    given, hull = _description(state["given"]), None
    if state["hull"] is not None:
        generators, constraints, incidence = state["hull"]
        hull = Hull(_description(generators), _description(constraints), incidence)
        hull = hull if given[0].dtype == object else linked(hull, given)
    body = Representation(given, hull)
    body.known_extreme, body.known_facets = map(_description, (state["extreme"], state["facets"]))
    for rows in body.known_extreme, body.known_facets:
        for array in rows or ():
            array.setflags(write=False)
    body.known_volume, body.inherits_doubt = state["volume"], state["in_doubt"]
    body.is_reduced = state["reduced"]
    return body


def _description(state: State | None) -> Any:
    if state is None:
        return None
    kind = TrackedGenerators if "points" in state else Constraints
    rows = kind(*(state[name] for name in kind._fields))
    if state["drift"] is not None:
        rows.table = Table(rows.table.values, state["drift"])
    return rows

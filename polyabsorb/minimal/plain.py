"""The parts of a minimal set as plain data, for pickles, and back without a search.

A proof is kept as its record in a certificate, and is checked again when it is first needed.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from polyabsorb.certificates.exact.check import Facts, check_minimal
from polyabsorb.minimal.bracket.part import Bracket
from polyabsorb.minimal.closed_forms.exact_zonotope import ExactZonotope
from polyabsorb.minimal.closed_forms.planar import PlanarSolution
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.found_points import FoundPoints
from polyabsorb.minimal.part_solution import PartSolution, UpperBound
from polyabsorb.minimal.search.ancestry import Ancestry
from polyabsorb.minimal.search.solution import ExactChambers, FoundSet
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.wide import halves
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State, Stored
from polyabsorb.vectors.frame import Frame, plain_frame
from polyabsorb.vectors.symmetry import Symmetries
from polyabsorb.vectors.vector_set import VectorSet, frame_of


def plain_part(part: PartSolution) -> State | Stored:
    """A part that is `Stored` saves itself."""
    if isinstance(part, Stored):
        return part
    state = plain_exact(part.exact) if part.exact else _plain_unproved(part)
    # A bound's record is in the result's certificate.
    bound = part.bound and (part.bound.radius, part.bound.method)
    return state | {
        "rules": part.word.rules,
        "upper": part.upper,
        "stopped": part.stopped,
        "bound": bound,
    }


def plain_exact(exact: ExactPart) -> State:
    if isinstance(exact, ExactZonotope):
        return _plain_unproved(exact.solution) | {"record": exact.record}
    assert isinstance(exact, ExactChambers)
    return _plain_solved(exact.solved) | {"record": exact.record}


def _plain_unproved(part: PartSolution) -> State:
    state: State = {"frame": plain_frame(part.frame)}
    if isinstance(part, ZonotopeSolution):
        positive = np.sign(part.frame.units @ part.vertex)
        return state | {"kind": "zonotope", "walls": part.walls, "positive": positive}
    if isinstance(part, PlanarSolution):
        return state | {"kind": "plane"}
    if isinstance(part, FoundSet):
        return _plain_solved(part.solved)
    assert isinstance(part, FoundPoints)
    return state | {
        "kind": "points",
        "method": part.method,
        "group": _plain_group(part.group),
        "points": part.orbit_points,
    }


def _plain_group(group: Symmetries) -> State:
    return {"base": group.base, "images": group.images, "signs": group.signs}


def _plain_solved(solved: Solved) -> State:
    moves = {field.name: getattr(solved.moves, field.name) for field in fields(Ancestry)}
    frame = solved.group.frame
    if solved.moves.points.dtype != object:
        moves["points"] = halves(solved.moves.points, frame.rank)
    return {
        "kind": "vertices",
        "frame": plain_frame(frame),
        "group": _plain_group(solved.group),
        "moves": moves,
        "chambers": (solved.sizes, solved.walls, solved.keeping),
        "stabilisers": solved.stabilisers,
    }


def part_from(T: VectorSet, state: State | PartSolution) -> PartSolution:
    if isinstance(state, PartSolution):
        return state
    frame, kind, upper = frame_from(T, state), state["kind"], state["upper"]
    word = Word(frame.coordinates, state["rules"])
    exact: Any = exact_from(T, state) if "record" in state else None
    part: PartSolution
    if kind == "zonotope":
        part = ZonotopeSolution(frame, state["walls"], state["positive"])
    elif kind == "plane":
        part = PlanarSolution(frame, Budget())
    elif kind == "vertices":
        part = FoundSet(exact.solved if exact else _solved(frame, state), word, upper, exact)
    else:
        part = Bracket(state["method"], Symmetries(frame, **state["group"]), state["points"], word)
    part.word, part.upper, part.stopped, part.exact = word, upper, state["stopped"], exact
    part.bound = state["bound"] and UpperBound(*state["bound"])
    return part


def exact_from(T: VectorSet, state: State) -> ExactPart:
    frame = frame_from(T, state)
    if state["kind"] == "zonotope":
        return ExactZonotope(ZonotopeSolution(frame, state["walls"], state["positive"]), Budget())
    return _Reopened(_solved(frame, state), state["record"])


def frame_from(T: VectorSet, state: State) -> Frame:
    return frame_of(T, state["frame"]["indices"]) if T.is_exact else Frame(**state["frame"])


def _solved(frame: Frame, state: State) -> Solved:
    group, points = Symmetries(frame, **state["group"]), state["moves"]["points"]
    if isinstance(points, tuple):
        wide = [(half, float, (frame.rank,)) for half in ("high", "low")]
        points = np.asarray(np.rec.fromarrays(list(points), dtype=wide))
    moves = Ancestry(**state["moves"] | {"points": points})
    sizes, walls, keeping = state["chambers"]
    return Solved(group, moves, sizes, walls, keeping, state["stabilisers"])


class _Reopened(ExactChambers):
    def __init__(self, solved: Solved, record: dict[str, Any]) -> None:
        self.solved, self.record = solved, record
        self.frame, self.part = solved.group.frame, checker_part(solved.group.frame)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return check_minimal(self.part, self.record, Budget())

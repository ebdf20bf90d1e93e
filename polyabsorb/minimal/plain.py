"""The parts of a minimal set as plain data, for pickles, and back without a search.

Objects are read through ``vars``, so that the inert records of release 2.0 serve as well. A proof
is kept as its record in a certificate, and is checked again when it is first needed.
"""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.certificates.exact.check import Facts, check_minimal
from polyabsorb.minimal.closed_forms.exact_zonotope import ExactZonotope
from polyabsorb.minimal.closed_forms.planar import PlanarSolution
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.exact_part import ExactPart
from polyabsorb.minimal.exports.header import checker_part
from polyabsorb.minimal.fallback import farthest_steps
from polyabsorb.minimal.found_points import FoundPoints, farthest_image
from polyabsorb.minimal.part_solution import PartSolution, most_listed
from polyabsorb.minimal.search.ancestry import Ancestry
from polyabsorb.minimal.search.old_states import stepped
from polyabsorb.minimal.search.solution import METHOD, ExactChambers, FoundSet, with_identity
from polyabsorb.minimal.search.solved import Solved
from polyabsorb.minimal.search.wide import halves
from polyabsorb.minimal.stored_enclosure import StoredEnclosure
from polyabsorb.minimal.words import Word
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.lazy import cached_property
from polyabsorb.stored.state import State
from polyabsorb.vectors.frame import Frame, plain_frame
from polyabsorb.vectors.symmetry import Symmetries
from polyabsorb.vectors.vector_set import VectorSet, frame_of


def plain_part(part: Any) -> State:
    own = vars(part)
    state = plain_exact(own["exact"]) if own.get("exact") else _plain_unproved(part)
    return state | {
        "rules": own["word"].rules,
        "upper": own.get("upper", math.inf),
        "stopped": own.get("stopped"),
    }


def plain_exact(exact: Any) -> State:
    own = vars(exact)
    if "_solution" in own:
        return _plain_unproved(own["_solution"]) | {"record": own["record"]}
    if "solved" in own:
        return _plain_solved(own["solved"]) | {"record": own["record"]}
    stabilisers, no_chambers = with_identity(own["facts"].stabilisers), np.zeros((0, 3), int)
    solved = Solved(own["_group"], own["_moves"], no_chambers[:, :2], no_chambers, {}, stabilisers)
    return _plain_solved(solved) | {"record": own["record"]}


def _plain_unproved(part: Any) -> State:
    own, kind = vars(part), type(part).__name__
    state: State = {"frame": plain_frame(own["frame"])}
    if kind == "ZonotopeSolution":
        positive = np.sign(own["frame"].units @ own["vertex"])
        return state | {"kind": "zonotope", "walls": own["walls"], "positive": positive}
    if kind in ("PlanarSolution", "FallbackSolution"):
        return state | {"kind": "plane" if kind == "PlanarSolution" else "walk"}
    if "solved" in own:
        return _plain_solved(own["solved"])
    state |= {"kind": "points", "group": _plain_group(own["group"])}
    if kind == "GeneralSolution":
        return state | _plain_bracket(own)
    if kind == "StoredEnclosure":
        state["outer"] = own["outer"]
    return state | {"points": own["points" if kind == "ClosedSolution" else "orbit_points"]}


def _plain_bracket(own: State) -> State:
    """Of 2.0's two-sided solver. A template is (directions, offsets, points, …, gains, …)."""
    mesh, scale = vars(own["search"].mesh), own["scale"]
    points, gains = (mesh["_store"][k][: mesh["size"]] for k in (2, 5))
    nodes, along = np.nonzero(gains == 0)
    state: State = {"points": stepped(points[nodes] * scale, own["frame"], along)}
    if own["upper"] < math.inf:
        outline = own.get("_outline")
        rows = (outline.directions, outline.offsets) if outline else own["enclosure"].template
        state["outer"] = rows[0], rows[1] * scale
    return state


def _plain_group(group: Any) -> State:
    return {key: vars(group)[key] for key in ("base", "images", "signs")}


def _plain_solved(solved: Any) -> State:
    moves = {field.name: vars(solved.moves)[field.name] for field in fields(Ancestry)}
    points, frame = moves["points"], solved.group.frame
    if points.dtype.kind == "c":  # 2.0 kept a double-double as a complex number.
        moves["points"] = points.real, points.imag
    elif points.dtype != object:
        moves["points"] = halves(points, frame.units.shape[1])
    return {
        "kind": "vertices",
        "frame": plain_frame(frame),
        "group": _plain_group(solved.group),
        "moves": moves,
        "chambers": (solved.sizes, solved.walls, solved.keeping),
        "stabilisers": solved.stabilisers,
    }


def part_from(T: VectorSet, state: State) -> PartSolution:
    frame, kind, upper = _frame(T, state), state["kind"], state["upper"]
    word = Word(frame.coordinates, state["rules"])
    exact: Any = exact_from(T, state) if "record" in state else None
    part: PartSolution
    if kind == "zonotope":
        part = ZonotopeSolution(frame, state["walls"], state["positive"])
    elif kind == "plane":
        part = PlanarSolution(frame, Budget())
    elif kind == "walk":
        part = farthest_steps(frame)
    elif kind == "vertices":
        part = FoundSet(exact.solved if exact else _solved(frame, state), word, upper, exact)
    else:
        group, is_whole = Symmetries(frame, **state["group"]), upper < math.inf
        if "outer" in state:
            part = StoredEnclosure(group, state["points"], word, state["outer"])
        else:
            part = (_Unproved if is_whole else FoundPoints)(METHOD, group, state["points"], word)
    part.word, part.upper, part.stopped, part.exact = word, upper, state["stopped"], exact
    return part


def exact_from(T: VectorSet, state: State) -> ExactPart:
    frame = _frame(T, state)
    if state["kind"] == "zonotope":
        return ExactZonotope(ZonotopeSolution(frame, state["walls"], state["positive"]), Budget())
    return _Reopened(_solved(frame, state), state["record"])


def _frame(T: VectorSet, state: State) -> Frame:
    return frame_of(T, state["frame"]["indices"]) if T.is_exact else Frame(**state["frame"])


def _solved(frame: Frame, state: State) -> Solved:
    group, points = Symmetries(frame, **state["group"]), state["moves"]["points"]
    if isinstance(points, tuple):
        wide = [(half, float, (frame.rank,)) for half in ("high", "low")]
        points = np.asarray(np.rec.fromarrays(list(points), dtype=wide))
    moves = Ancestry(**state["moves"] | {"points": points})
    sizes, walls, keeping = state["chambers"]
    kind = Solved if len(sizes) else _Orbits
    return kind(group, moves, sizes, walls, keeping, state["stabilisers"])


class _Reopened(ExactChambers):
    def __init__(self, solved: Solved, record: dict[str, Any]) -> None:
        self.solved, self.record = solved, record
        self.frame, self.part = solved.group.frame, checker_part(solved.group.frame)

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return check_minimal(self.part, self.record, Budget())


class _Orbits(Solved):
    """As release 2.0 listed the vertices: one from each orbit, and no chambers."""

    def farthest(self, direction: Floats) -> Floats:
        return farthest_image(self.group, self.points, direction)


class _Unproved(FoundPoints):
    """All the vertices that release 2.0 found without a proof."""

    def inner_points(self, most: int) -> Floats:
        return super().inner_points(most_listed(self.frame.rank))

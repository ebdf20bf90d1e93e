"""What the page's script is given. Points that it computes with are in the basis of T's frame."""

import json
import math
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.comparison.compare import Comparison
from polyabsorb.minimal.closed_forms.zonotope import ZonotopeSolution
from polyabsorb.minimal.part_solution import thinned
from polyabsorb.plots import naming, wording
from polyabsorb.plots.iterates import Iterate, later_iterates, some_iterates
from polyabsorb.plots.layers import ELEVATION, STYLES, Piece
from polyabsorb.plots.meshes import Mesh, mesh_of
from polyabsorb.plots.subject import OUT_OF_REACH, Subject, reason
from polyabsorb.plots.vertices import Vertices, vertices_of
from polyabsorb.plots.view import Kind, View, chosen_view, widest_view
from polyabsorb.runtime.budget import Budget
from polyabsorb.version import __version__

Record = dict[str, Any]

_MOST_RANK = 48
_MOST_ENTRIES = 30_000
"""Of T, and rank above: the browser solves a linear program at each step of a game."""
_MOST_HULL_NUMBERS = 80_000
_DRAWN_DIGITS, _COMPUTED_DIGITS = 5, 8
_SPARE_BYTES = 10_000


def as_script(data: object) -> str:
    """JSON in which no text can end the script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def page_data(found: Comparison, plane: Any, kind: Kind, room: int, budget: Budget) -> Record:
    """Everything but the views that do not fit into `room` bytes or the time."""
    subject = Subject(found, budget)
    views, frame = _views(subject, plane, kind), subject.frame
    playable = frame.rank <= _MOST_RANK and frame.units.size <= _MOST_ENTRIES
    vertices = vertices_of(found.minimal, frame, budget.share(0.25)) if playable else None
    iterates, no_more = some_iterates(found.vectors, found.minimal.lower, budget.share(0.15))
    iterates += later_iterates(iterates, subject, vertices, budget.share(0.15))
    rows = frame.indices.tolist() if playable else sorted(set(subject.walk.rows))
    data: Record = {
        "version": __version__,
        "input": naming.input_lines(found.input, ())[0],
        "summary": wording.summary(found),
        "cautions": wording.cautions(found),
        "warnings": naming.input_lines(found.input, found.warnings)[1:],
        "table": wording.table(found),
        "closed": subject.closed,
        "radius": found.minimal.lower,
        "radiusName": subject.radius_name,
        "names": dict(zip(rows, naming.vector_texts(found.vectors, rows), strict=True)),
        "iterateStyle": asdict(STYLES["iterate"]),
        "iterates": [each.text for each in iterates] + [wording.limit(found, subject.closed)],
        "iteratesNote": no_more,
        "walk": _walk_data(subject),
        "space": _space_data(subject) if playable else None,
        "vertices": None if vertices is None else _vertex_data(vertices, subject),
        "views": [],
        "viewsNote": "",
    }
    room -= len(as_script(data)) + _SPARE_BYTES
    for done, (space, view) in enumerate(views):
        if done and (budget.expired or room <= 0):
            break
        share = budget.share(min(3 / (len(views) - done), 1))
        record = _view_data(subject, view, iterates, vertices, share) | {"space": space}
        if (room := room - len(as_script(record))) > 0 or not done:
            data["views"].append(record)
    if missing := len(views) - len(data["views"]):
        data["viewsNote"] = f"Views left out for lack of time or space: {missing}."
    return data


def _walk_data(subject: Subject) -> Record:
    walk = subject.walk
    return {
        "counts": [f"{count:,}" for count in walk.counts],
        "sampled": walk.sampled,
        "rows": walk.rows,
        "scales": [float(f"{scale:.4g}") for scale in walk.scales],
        "norms": [float(f"{norm:.6g}") for norm in walk.norms.tolist()],
    }


def _space_data(subject: Subject) -> Record:
    """T, and the inner set as a sum of parts: each a zonotope or the hull of ± its points."""
    frame, parts, thin = subject.frame, [], False
    assert subject.minimal is not None
    for part in subject.minimal.parts:
        zonotope = isinstance(part, ZonotopeSolution)
        points = part.frame.coordinates
        if not zonotope:
            hull = part.hull_points
            most = _MOST_HULL_NUMBERS // frame.rank
            side = hull @ np.random.default_rng(0).standard_normal(part.frame.rank) > 0
            if len(hull := hull[side]) > most:
                hull, thin = thinned(hull, most), True
            points = np.concatenate([hull, points])
        independent = qr(part.frame.units.T, mode="r", pivoting=True)[1][: part.frame.rank]
        record = {
            "zonotope": zonotope,
            "basis": (part.frame.basis @ frame.basis.T).tolist(),
            "independent": part.frame.coordinates[independent].tolist(),
        }
        parts.append(record | _packed(points, _COMPUTED_DIGITS))
    shown = frame.basis[:, : naming.MOST_COORDINATES]
    return {
        "rows": frame.indices.tolist(),
        "vectors": frame.coordinates.tolist(),
        "axes": shown.T.tolist(),
        "cutShort": shown.shape != frame.basis.shape,
        "parts": parts,
        "whole": subject.closed and not thin,
        "worst": subject.worst_word.rules,
    }


def _vertex_data(vertices: Vertices, subject: Subject) -> Record:
    record = _packed(vertices.points @ subject.frame.basis.T, _COMPUTED_DIGITS)
    if vertices.orbits is None or vertices.carried_by is None:
        return record
    return record | {
        "orbits": vertices.orbits.tolist(),
        "exact": [vertices.exact.get(vertex, "") for vertex in range(len(vertices.points))],
        "routes": {orbit: route.rules for orbit, route in vertices.routes.items()},
        "symmetries": vertices.letter_maps(subject.frame),
        "carriedBy": vertices.carried_by.tolist(),
    }


def _views(subject: Subject, plane: Any, kind: Kind) -> list[tuple[str, View]]:
    """Each view, under the name of its line, plane or space; the first is the opening one."""
    span, width = subject.frame.basis, subject.vectors.ambient_dim
    spaces = {} if plane is None else {"the chosen axes": subject.view(plane, kind)}
    rank, used = len(span), np.flatnonzero(np.abs(span).max(axis=0) > 1e-9).tolist()
    if rank <= 3:
        spaces["the span of T"] = View(span)
    if rank >= 3:
        spaces["the widest plane"] = widest_view(subject.landmarks, 2)
        for axes in combinations(used[: 6 if rank <= 4 else 4], 2):
            view = chosen_view(axes, width)
            spaces[f"the plane of {', '.join(view.labels)}"] = view
    if rank >= 4:
        spaces["the widest 3-space"] = widest_view(subject.landmarks, 3)
        view = chosen_view(used[:3], width)
        spaces[f"the space of {', '.join(view.labels)}"] = view
    views: list[tuple[str, View]] = []
    for name, view in spaces.items():
        first = view.of(span, kind if view.dimension < 3 or not views else "shadow")
        views.append((name, first))
        # Past rank 4 a solid slice takes long, so the page has one only if it was asked for.
        if not first.whole and (view.dimension < 3 or rank <= 4 or len(views) == 1):
            views.append((name, view.of(span, "shadow" if first.cuts else "slice")))
    # Slices cost the most, so they come last, and solid ones last of all.
    return views[:1] + sorted(views[1:], key=lambda each: each[1].cuts * each[1].dimension)


def _view_data(
    subject: Subject, view: View, iterates: list[Iterate], vertices: Vertices | None, budget: Budget
) -> Record:
    scene, span = subject.scene(view, budget), subject.frame.basis
    notes = [view.axes_text] * bool(view.axes_text) + scene.notes
    meshes: list[Record] = []
    try:
        grace = budget.with_grace()
        meshes.extend(_mesh_data(each.mesh(view, span, grace)) for each in iterates)
    except OUT_OF_REACH as error:
        notes.append(f"Some iterates are not drawn: {reason(error)}.")
    return {
        "kind": None if view.whole else view.kind,
        "labels": view.labels,
        "axes": (view.basis @ span.T).tolist(),
        "camera": [scene.azimuth, ELEVATION],
        "extent": {"all": scene.extent(zoom=False), "minimal": scene.extent(zoom=True)},
        "notes": notes,
        "layers": [
            {"name": name, "label": layer.label} | asdict(layer.style) | _mesh_data(layer.mesh)
            for name, layer in scene.layers.items()
        ],
        "pieces": [_piece_data(piece) for piece in scene.pieces],
        "piecesLabel": scene.pieces_label,
        "corners": [] if vertices is None else _corners(vertices.points, view),
        "iterates": meshes,
    }


def _piece_data(piece: Piece) -> Record:
    """Span T ends every chain, so it gets no switch."""
    flats = [
        {"rows": flat, "rank": rank, "name": naming.flat_name(flat, rank)}
        for flat, rank in zip(piece.chain[:-1], piece.ranks, strict=False)
    ]
    return {"flats": flats, "colour": piece.colour} | _mesh_data(piece.mesh)


def _corners(points: Floats, view: View) -> list[int]:
    """The vertices that lie in a slice, or make the corners of a shadow."""
    if view.cuts:
        return np.flatnonzero(view.holds(points)).tolist()
    shadows = view.points(points / np.abs(points).max())
    return sorted(KDTree(shadows).query(mesh_of(shadows).points)[1].tolist())


def _packed(points: Floats, digits: int) -> Record:
    """Coordinates as whole multiples of a unit, by column, which keeps the page small."""
    unit = 10.0 ** (math.floor(math.log10(np.abs(points).max(initial=0) or 1)) + 1 - digits)
    return {"unit": unit, "columns": np.rint(points.T / unit).astype(int).tolist()}


def _mesh_data(mesh: Mesh) -> Record:
    solid = mesh.points.shape[1] == 3
    return _packed(mesh.points, _DRAWN_DIGITS) | {
        "triangles": mesh.triangles.T.tolist() if solid else [],
        "edges": mesh.edges.tolist() if solid else [],
    }

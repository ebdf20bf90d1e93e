"""What the page's script is given. Points that it computes with are in the basis of T's frame."""

import json
import math
import warnings
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.comparison.compare import Comparison
from polyabsorb.errors import DataWarning
from polyabsorb.plots import naming
from polyabsorb.plots.page import wording
from polyabsorb.plots.page.belts import belts_of
from polyabsorb.plots.page.iterates import Iterates, later_iterates, whole_iterates
from polyabsorb.plots.page.vertices import Routes, exact_texts, routes_of
from polyabsorb.plots.scene.bodies import hull_body, trace
from polyabsorb.plots.scene.layers import COMPARED, ELEVATION, NAMES, STYLES, Piece, Scene
from polyabsorb.plots.scene.meshes import Mesh
from polyabsorb.plots.scene.subject import OUT_OF_REACH, Subject, reason
from polyabsorb.plots.scene.view import Kind, View, chosen_view, widest_view
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.version import __version__

Record = dict[str, Any]

_MOST_RANK = 48
_MOST_ENTRIES = 30_000
"""Of T, and rank above: the browser solves a linear program at each step of a game."""
_MOST_NUMBERS = 140_000
"""Coordinates of all vertices together: up to two megabytes of the page."""
_MOST_EXACT_BYTES = 1_500_000
_SAMPLE = 2000
"""Points of M_T that stand in for vertices that are too many."""
_DRAWN_DIGITS, _COMPUTED_DIGITS, _FLOAT_DIGITS = 5, 9, 15
"""The second are counted from the length of the shortest vector, not from G(T)."""
_LONGEST_RESOLVED = 1e10
"""With G(T) more shortest vectors than this, floats cannot place a vertex against a step."""
_ROUGHLY, _FEW_CORNERS = 0.01, 400
"""An iterate with more corners than these is drawn to this share of its size."""
_SPARE_BYTES = 10_000


def as_script(data: object) -> str:
    """JSON in which no text can end the script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def page_data(found: Comparison, plane: Any, kind: Kind, room: int, budget: Budget) -> Record:
    """Everything but the views that do not fit into `room` bytes or the time."""
    subject = Subject(found, budget)
    views, frame = _views(subject, plane, kind), subject.frame
    playable = frame.rank <= _MOST_RANK and frame.units.size <= _MOST_ENTRIES
    listed = subject.points if playable else None
    if listed is not None and len(listed) * frame.rank > _MOST_NUMBERS:
        listed = None
    exact_set = None if listed is None else found.minimal.exact_set
    routes = Routes() if exact_set is None else routes_of(exact_set, frame, budget.share(0.15))
    with catch_warnings():  # Vertices that floats take for one look the same in a picture.
        warnings.simplefilter("ignore", DataWarning)
        iterates, no_more = whole_iterates(subject, budget.share(0.15))
    iterates |= later_iterates(iterates, subject, routes, budget.share(0.15))
    rows = frame.indices.tolist() if playable else sorted(set(subject.walk.rows))
    data: Record = {
        "version": __version__,
        "input": naming.input_lines(found.input, ())[0],
        "summary": wording.summary(found),
        "headline": subject.headline,
        "cautions": wording.cautions(found),
        "warnings": naming.input_lines(found.input, found.warnings)[1:],
        "table": wording.table(found),
        "closed": subject.closed,
        "radius": found.minimal.lower,
        "longest": frame.lengths.max(),
        "radiusName": subject.radius_name,
        "names": dict(zip(rows, naming.vector_texts(found.vectors, rows), strict=True)),
        "compared": COMPARED,
        "pathColour": STYLES["path"].colour,
        "iterates": [text for _, text in iterates.values()],
        "iteratesNote": no_more,
        "walk": _walk_data(subject),
        "space": _space_data(subject, listed, budget.share(0.15)) if playable else None,
        "routes": None if exact_set is None else routes.record(frame),
        "views": [],
        "viewsNote": "",
    }
    room -= len(as_script(data)) + _SPARE_BYTES
    for done, (space, view) in enumerate(views):
        if done and (budget.expired or room <= 0):
            break
        share = budget.share(min(3 / (len(views) - done), 1))
        share.progress = None
        budget.report(f"drawing view {done + 1} of {len(views)}: {view.kind}, {space}")
        record = _view_data(subject, view, iterates, listed, share) | {"space": space}
        if (room := room - len(as_script(record))) > 0 or not done:
            data["views"].append(record)
        if exact_set is not None and not done:  # They yield only to the opening view.
            most = min(room // 2, _MOST_EXACT_BYTES)
            data["exact"] = exact_texts(exact_set, most, budget.share(0.15))
            room -= len(as_script(data["exact"]))
    if missing := len(views) - len(data["views"]):
        data["viewsNote"] = f"Views left out for lack of time or space: {missing}."
    return data


def _walk_data(subject: Subject) -> Record:
    walk = subject.walk
    return {
        "counts": [f"{count:,}" for count in walk.counts],
        "sampled": walk.sampled,
        "note": wording.walk_note(subject),
        "rows": walk.rows,
        "scales": [float(f"{scale:.4g}") for scale in walk.scales],
        "norms": [float(f"{norm:.6g}") for norm in walk.norms.tolist()],
    }


def _summands(subject: Subject, listed: Floats | None) -> list[Floats] | None:
    """Few points, in groups whose hulls with their negatives add up to the inner set."""
    frame, exact_set = subject.frame, subject.found.exact_set
    if listed is not None:
        return [listed]
    # The zonotope is a summand of M_T, so it is M_T if they are as wide along each axis.
    widths = (subject.inner.support_points(frame.basis) * frame.basis).sum(axis=1)
    if np.allclose(widths, np.abs(frame.coordinates).sum(axis=0), rtol=1e-12, atol=0):
        return list(subject.members[:, None])
    if exact_set and sum(f.n_vertices for f in exact_set.factors) * frame.rank <= _MOST_NUMBERS:
        return [factor.vertices for factor in exact_set.factors]
    return None


def _space_data(subject: Subject, listed: Floats | None, budget: Budget) -> Record:
    """T, and M_T's points: its vertices if they are `listed`; a sample if nothing else fits."""
    frame, reach = subject.frame, subject.found.lower / subject.frame.lengths.min()
    summands, resolved = _summands(subject, listed), bool(reach < _LONGEST_RESOLVED)
    whole = subject.closed and summands is not None
    summands = summands or [np.vstack([subject.inner.sample(_SAMPLE), subject.members])]
    points = np.concatenate(summands) @ frame.basis.T
    digits = min(_COMPUTED_DIGITS + int(math.log10(reach)), _FLOAT_DIGITS)
    independent = frame.coordinates[qr(frame.units.T, mode="r", pivoting=True)[1][: frame.rank]]
    shown = frame.basis[:, : naming.MOST_COORDINATES]
    return _packed(points, digits) | {
        "rows": frame.indices.tolist(),
        "vectors": frame.coordinates.tolist(),
        "duals": np.linalg.inv(independent).T.tolist(),
        "axes": shown.T.tolist(),
        "cutShort": shown.shape != frame.basis.shape,
        "sizes": [len(group) for group in summands],
        "listed": listed is not None,
        "whole": whole,
        "resolved": resolved,
        "belts": belts_of(points, frame, budget) if listed is not None and whole else [],
        "worst": subject.walk.word.rules,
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
    subject: Subject, view: View, iterates: Iterates, listed: Floats | None, budget: Budget
) -> Record:
    scene, span = subject.scene(view, budget, NAMES), subject.frame.basis
    notes, near = scene.caption, scene.only(scene.layers.keys() - {"constructed", "cylinders"})
    meshes: list[Record] = []
    try:
        grace = budget.with_grace()
        for points, _ in iterates.values():
            body = hull_body(points, span, subject.members)
            meshes.append(_mesh_data(trace(body, view, _ROUGHLY, grace, _FEW_CORNERS)[0]))
    except OUT_OF_REACH as error:
        notes.append(f"Some iterates are not drawn: {reason(error)}.")
    return {
        "kind": None if view.whole else view.kind,
        "title": "" if view.whole else view.title,
        "labels": view.labels,
        "axes": (view.basis @ span.T).tolist(),
        "camera": [scene.azimuth, ELEVATION],
        "extent": {"all": scene.extent, "minimal": near.extent},
        "notes": notes,
        "layers": [
            {"name": name, "label": layer.label} | asdict(layer.style) | _mesh_data(layer.mesh)
            for name, layer in scene.layers.items()
        ],
        "pieces": [_piece_data(piece) for piece in scene.pieces],
        "piecesLabel": scene.pieces_label,
        "chains": subject.n_chains if scene.pieces else "",
        "corners": [] if listed is None else _corners(listed, scene),
        "iterates": meshes,
    }


def _piece_data(piece: Piece) -> Record:
    """Span T ends every chain, so it gets no switch."""
    flats = [
        {"rows": flat, "rank": rank, "name": naming.flat_name(flat, rank)}
        for flat, rank in zip(piece.chain[:-1], piece.ranks, strict=False)
    ]
    return {"flats": flats, "colour": piece.colour} | _mesh_data(piece.mesh)


def _corners(points: Floats, scene: Scene) -> list[int]:
    """The vertices that lie in a slice, or make the corners of a shadow as it is drawn."""
    if scene.view.cuts:
        return np.flatnonzero(scene.view.holds(points)).tolist()
    if "inner" not in scene.layers:
        return []
    nearest = KDTree(scene.view.points(points)).query(scene.layers["inner"].mesh.points)[1]
    return np.unique(nearest).tolist()


def _packed(points: Floats, digits: int) -> Record:
    """Coordinates as whole multiples of a unit, by column, which keeps the page small."""
    unit = 10.0 ** (math.floor(math.log10(np.abs(points).max(initial=0) or 1)) + 1 - digits)
    return {"unit": unit, "columns": np.rint(points.T / unit).astype(int).tolist()}


def _mesh_data(mesh: Mesh) -> Record:
    solid = mesh.points.shape[1] == 3
    return _packed(mesh.points, _DRAWN_DIGITS) | {
        "extent": mesh.extent,
        "triangles": mesh.triangles.T.tolist() if solid else [],
        "edges": mesh.edges.tolist() if solid else [],
    }

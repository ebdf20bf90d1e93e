"""The interactive page: one file that holds its data, its script and Plotly."""

import html
import json
import math
import re
from dataclasses import asdict
from importlib.resources import files
from itertools import combinations
from typing import Any

import numpy as np

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.arithmetic.numbers import format_bound
from polyabsorb.comparison.compare import Comparison
from polyabsorb.errors import InputError
from polyabsorb.plots import wording
from polyabsorb.plots.iterates import Iterate, some_iterates
from polyabsorb.plots.layers import ELEVATION, STYLES, printable
from polyabsorb.plots.meshes import Mesh
from polyabsorb.plots.subject import OUT_OF_REACH, Subject, reason
from polyabsorb.plots.view import Kind, View, chosen_view, widest_view
from polyabsorb.runtime.atomic import PathLike, atomic_open, require_writable
from polyabsorb.runtime.budget import Budget
from polyabsorb.runtime.limits import Limit
from polyabsorb.version import __version__

MAX_PAGE_BYTES = Limit("max-page-bytes", 9_999_999)


def write_html(
    comparison: Comparison,
    path: PathLike,
    *,
    plane: Any = None,
    kind: Kind = "shadow",
    time_limit: float | None = 30.0,
) -> None:
    """Write the result of `compare` as an interactive page that works offline, under 10 MB.

    The page opens on `plane` and `kind`, which are as in `plot_sets`. Views that do not fit in the
    time limit or the size are left out, and the page says so.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from polyabsorb import compare
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_html(compare([[1, 0], [1, 1]]), path := pathlib.Path(folder, "page.html"))
    ...     path.read_bytes()[:15]
    b'<!doctype html>'
    """
    from plotly.offline import get_plotlyjs

    if not isinstance(comparison, Comparison):
        raise InputError(f"expected the result of compare, not a {type(comparison).__name__}")
    require_writable(path)
    folder = files(__package__)
    parts = {
        "title": html.escape(printable(comparison.name) or "Vector set"),
        "style": (folder / "explorer.css").read_text("utf-8"),
        "script": (folder / "explorer.js").read_text("utf-8"),
        "plotly": get_plotlyjs(),
    }
    template = (folder / "explorer.html").read_text("utf-8")
    room = MAX_PAGE_BYTES.most - sum(len(text.encode()) for text in (template, *parts.values()))
    parts["data"] = _as_script(_page_data(comparison, plane, kind, room, Budget(time_limit)))
    # One pass, so that nothing that is put in is searched again.
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], template)
    MAX_PAGE_BYTES.check(len(page.encode()), "bytes in the page")
    with atomic_open(path) as file:
        file.write(page)


def _as_script(data: Any) -> str:
    """JSON in which no text can end the script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _page_data(
    found: Comparison, plane: Any, kind: Kind, room: int, budget: Budget
) -> dict[str, Any]:
    subject = Subject(found, budget)
    views, walk = _views(subject, plane, kind), subject.walk
    iterates, no_more = some_iterates(found.vectors, found.minimal.lower, budget.share(0.2))
    shown = "Every step is shown."
    if walk.sampled:
        shown = (
            f"Only {len(walk.sums):,} of its partial sums are shown, joined by straight lines. "
            "A move x ↦ π_t x ± t is one greedy step or a few."
        )
    data: dict[str, Any] = {
        "version": __version__,
        "summary": wording.summary(found),
        "cautions": wording.cautions(found),
        "table": wording.table(found),
        "iterateStyle": asdict(STYLES["iterate"]),
        "iterates": [
            f"Iterate {each.number:,}: radius {each.polytope.radius:.5g}, "
            f"{each.polytope.n_vertices:,} vertices"
            for each in iterates
        ],
        "iteratesNote": no_more,
        "walk": {
            "counts": [f"{count:,}" for count in walk.counts],
            "unit": walk.unit,
            "norms": [format_bound(norm, up=False, digits=5) for norm in walk.norms.tolist()],
            "note": f"The sequence behind the lower bound on G(T), without the part that only "
            f"gains its last digits: {walk.summary}. {shown}",
        },
        "views": [],
        "viewsNote": "",
    }
    room -= len(_as_script(data)) + 10_000
    for done, (space, view) in enumerate(views):
        if done and (budget.expired or room <= 0):
            break
        share = budget.share(min(3 / (len(views) - done), 1))
        record = _view_data(subject, view, iterates, share) | {"space": space}
        if (room := room - len(_as_script(record))) > 0 or not done:
            data["views"].append(record)
    if missing := len(views) - len(data["views"]):
        data["viewsNote"] = f"Views left out for lack of time or space: {missing}."
    return data


def _views(subject: Subject, plane: Any, kind: Kind) -> list[tuple[str, View]]:
    """Each view, under the name of its line, plane or space; the first is the opening one."""
    span, width = subject.frame.basis, subject.vectors.ambient_dim
    spaces = {} if plane is None else {"the chosen axes": subject.view(plane, kind)}
    rank, used = len(span), np.flatnonzero(np.abs(span).max(axis=0) > 1e-9).tolist()
    if rank <= 3:
        spaces["the span of T"] = View(span)
    if rank >= 3:
        spaces["the widest plane"] = widest_view(subject.landmarks, 2)
        for axes in combinations(used[:3], 2):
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
    # Solid slices cost the most, so they come last.
    return views[:1] + sorted(views[1:], key=lambda each: each[1].dimension == 3 and each[1].cuts)


def _view_data(
    subject: Subject, view: View, iterates: list[Iterate], budget: Budget
) -> dict[str, Any]:
    scene = subject.scene(view, budget)
    notes = [view.axes_text] * bool(view.axes_text) + scene.notes
    try:
        grace = budget.with_grace()
        meshes = [_mesh_data(each.mesh(view, subject.frame.basis, grace)) for each in iterates]
    except OUT_OF_REACH as error:
        meshes = []
        notes.append(f"The iterates are not drawn: {reason(error)}.")
    return {
        "kind": None if view.whole else view.kind,
        "labels": view.labels,
        "camera": [scene.azimuth, ELEVATION],
        "extent": {"all": scene.extent(zoom=False), "minimal": scene.extent(zoom=True)},
        "notes": notes,
        "layers": [
            {"name": name, "label": layer.label} | asdict(layer.style) | _mesh_data(layer.mesh)
            for name, layer in scene.layers.items()
        ],
        "iterates": meshes,
    }


def _mesh_data(mesh: Mesh) -> dict[str, Any]:
    """Coordinates as whole multiples of a unit, by column, which keeps the page small."""
    points: Floats = mesh.points
    unit = 10.0 ** (math.floor(math.log10(np.abs(points).max(initial=0) or 1)) - 4)
    solid = points.shape[1] == 3
    return {
        "unit": unit,
        "columns": np.rint(points.T / unit).astype(int).tolist(),
        "triangles": mesh.triangles.T.tolist() if solid else [],
        "edges": mesh.edges.tolist() if solid else [],
    }

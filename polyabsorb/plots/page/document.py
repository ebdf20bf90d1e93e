"""The interactive page: one file that holds its data, its script and Plotly."""

import html
import re
from importlib.resources import files

from polyabsorb.comparison.compare import Comparison
from polyabsorb.errors import InputError
from polyabsorb.plots.naming import title_of
from polyabsorb.plots.page.data import as_script, page_data
from polyabsorb.plots.scene.view import Kind, Plane
from polyabsorb.runtime.atomic import PathLike, atomic_open, require_writable
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.limits import Limit

MAX_PAGE_BYTES = Limit("max-page-bytes", 9_999_999)

_SCRIPTS = (
    *("geometry", "traces", "panels", "legend"),
    *("paths", "game", "vertices", "reasons", "chains"),  # The activities.
    "controls",
)
"""The files NAME.js, which share one scope."""


def write_html(
    comparison: Comparison,
    path: PathLike,
    *,
    plane: Plane | None = None,
    kind: Kind = "shadow",
    time_limit: float | None = 30.0,
    progress: Progress | None = None,
) -> None:
    """Write the result of `compare` as an interactive page that works offline, under 10 MB.

    Parameters
    ----------
    comparison : Comparison
    path : str or path
    plane, kind
        The view on which the page opens, as in `plot_sets`.
    time_limit : float or None
        Seconds. What does not fit in the time or the size is left out, and the page says so.
    progress : callable, optional
        Called with a line of text that says what is being drawn.

    Returns
    -------
    None

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from polyabsorb import compare
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_html(compare([[1, 0], [1, 1]]), path := pathlib.Path(folder, "page.html"))
    ...     path.read_bytes()[:15]
    b'<!doctype html>'
    """
    budget = Budget(time_limit, progress)
    budget.report("drawing the page")
    from plotly.offline import get_plotlyjs

    if not isinstance(comparison, Comparison):
        raise InputError(f"expected the result of compare, not a {type(comparison).__name__}")
    require_writable(path)
    folder = files(__package__)
    parts = {
        "title": html.escape(title_of(comparison.input)),
        "style": (folder / "page.css").read_text("utf-8"),
        "script": "".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        "plotly": get_plotlyjs(),
    }
    template = (folder / "page.html").read_text("utf-8")
    room = MAX_PAGE_BYTES.most - sum(len(text.encode()) for text in (template, *parts.values()))
    parts["data"] = as_script(page_data(comparison, plane, kind, room, budget))
    # One pass, so that nothing that is put in is searched again.
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], template)
    MAX_PAGE_BYTES.check(len(page.encode()), "bytes in the page")
    with atomic_open(path) as file:
        file.write(page)

"""Figures as files. Importing this module loads no plotting library."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polyabsorb.errors import InputError
from polyabsorb.runtime.atomic import PathLike, atomic_open, require_writable
from polyabsorb.runtime.budget import Budget, Progress
from polyabsorb.runtime.warning_filters import catch_warnings

if TYPE_CHECKING:
    from polyabsorb.plots.scene.subject import Drawable
    from polyabsorb.plots.scene.view import Kind, Plane
    from polyabsorb.polytopes.polytope import Polytope

_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "polyabsorb"}
"""Journals refuse Type 3 fonts; the salt makes the same figure the same file."""


def require_figure_path(path: PathLike) -> str:
    """The format that the suffix names, or InputError if there is none or no way to write."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _UNDATED:
        raise InputError(f"cannot tell the format of {path}: end it in .png, .svg or .pdf")
    require_writable(path)
    return suffix


def write_figure(
    result: "Drawable | Polytope",
    path: PathLike,
    *,
    plane: "Plane | None" = None,
    kind: "Kind" = "shadow",
    title: str | None = None,
    time_limit: float | None = 30.0,
    progress: Progress | None = None,
) -> None:
    """Write a finished figure as PNG, SVG or PDF, by the suffix. It needs no display.

    Parameters
    ----------
    result : Comparison, MinimalSet, ConstructedSet, CylinderSet or Polytope
    path : str or path
    plane, kind, time_limit
        As in `plot_sets`.
    title : str, optional
        Plain text; by default T's name. The notes say which set T is in any case.
    progress : callable, optional
        Called with a line of text that says what is being drawn.

    Returns
    -------
    None

    Examples
    --------
    >>> import tempfile
    >>> from polyabsorb import constructed_set
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_figure(constructed_set([[1, 0], [1, 1]]), path := Path(folder, "K.pdf"))
    ...     path.read_bytes()[:4]
    b'%PDF'
    """
    suffix = require_figure_path(path)
    budget = Budget(time_limit, progress)
    budget.report("drawing the figure")
    import matplotlib

    from polyabsorb.plots.figures.sheets import polytope_sheet, sets_sheet
    from polyabsorb.polytopes.polytope import Polytope

    if isinstance(result, Polytope):
        figure = polytope_sheet(result, plane, kind, title, budget)
    else:
        figure = sets_sheet(result, plane, kind, title, budget)
    budget.report(f"writing {Path(path).name}")
    with (
        atomic_open(path, binary=True) as file,
        matplotlib.rc_context(_SETTINGS),
        catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The box in the title says so.
        figure.savefig(file, format=suffix, dpi=200, metadata=_UNDATED[suffix])

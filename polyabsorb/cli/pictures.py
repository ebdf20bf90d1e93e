"""The options that ask for a figure or a page, and choose its view."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from polyabsorb.cli.output import terminal_progress
from polyabsorb.errors import InputError

if TYPE_CHECKING:
    from polyabsorb.plots.scene.view import Kind

Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="F", help="Draw it: PNG, SVG or PDF.", show_default=False),
]
Plane = Annotated[
    str | None,
    typer.Option(
        "--plane",
        metavar="AXES",
        help="Draw the shadow on these axes, as 0,2 or 0,1,3, or on a span, as '1,1,0;0,0,1'.",
        show_default=False,
    ),
]
Slice = Annotated[bool, typer.Option("--slice", help="Draw a slice in place of a shadow.")]


@dataclass(frozen=True)
class Pictures:
    plane: Any
    kind: "Kind"

    def draw(self, result: Any, path: Path, title: str | None = None) -> None:
        from polyabsorb.plots.files import write_figure

        with terminal_progress() as progress:
            write_figure(result, path, **vars(self), title=title, progress=progress)

    def write_page(self, result: Any, path: Path) -> None:
        from polyabsorb.plots.page.document import write_html

        with terminal_progress() as progress:
            write_html(result, path, **vars(self), progress=progress)


def checked_pictures(
    ambient_dim: int, plane: str | None, cut: bool, plot: Path | None, html: Path | None = None
) -> Pictures:
    """Refuse, before the work, what could not be drawn or written after it."""
    from polyabsorb.plots.files import require_figure_path

    if plot is not None:
        require_figure_path(plot)
    elif html is None and (plane is not None or cut):
        raise InputError("--plane and --slice choose the view of a picture; add --plot F")
    return Pictures(
        None if plane is None else _axes(plane, ambient_dim), "slice" if cut else "shadow"
    )


def _axes(text: str, ambient_dim: int) -> Any:
    from polyabsorb.plots.scene.view import chosen_view
    from polyabsorb.tables.matrices import parse_matrix

    axes = [
        int(item) if isinstance(item, str) and item.isdecimal() and len(item) < 10 else item
        for item in parse_matrix(text, "--plane")[0]
    ]
    try:
        chosen_view(axes, ambient_dim)
    except InputError as error:
        raise InputError(f"--plane: {error}") from None
    return axes

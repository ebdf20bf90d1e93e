"""The files and figures that commands write of their polytopes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from polyabsorb.cli.output import note, write_all
from polyabsorb.cli.pictures import Pictures
from polyabsorb.errors import InputError, OutOfTime
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.polytopes.polytope import Polytope


def file_option(flag: str, what: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=f"Write {what} as .ine or .ext.")


def require_paths(*paths: Path | None) -> None:
    from polyabsorb.formats.cdd import require_cdd_path

    chosen = [path for path in paths if path is not None]
    if len({path.resolve() for path in chosen}) < len(chosen):
        raise InputError(f"{chosen[0]} is named for two outputs")
    for path in chosen:
        require_cdd_path(path)


def save_polytope(
    polytope: "Polytope | None", path: Path | None, budget: Budget, rational: bool = False
) -> None:
    """Write the polytope, unless the work ended before it was there."""
    from polyabsorb.formats.cdd import write_polytope
    from polyabsorb.polytopes.polytope import hull_of

    if path is None:
        return
    try:
        if polytope is not None:
            hull_of(polytope, budget)
            write_polytope(polytope, path, rational=rational)
            return
    except OutOfTime:
        pass
    note(f"{path} was not written: the work ended before its polytope was ready")


def draw_if_asked(view: Pictures, subject: Any, path: Path | None, title: str) -> bool:
    """False if a figure was asked for and could not be made, which costs no other output."""

    def draw(path: Path) -> None:
        if subject is None:
            raise OutOfTime("the work ended before its polytope was ready")
        view.draw(subject, path, title)

    return write_all({path: draw})

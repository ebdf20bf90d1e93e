"""The files and figures that commands write of their polytopes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from polyabsorb.cli.output import Writers
from polyabsorb.cli.pictures import Pictures
from polyabsorb.errors import OutOfTime
from polyabsorb.runtime.budget import Budget

if TYPE_CHECKING:
    from polyabsorb.polytopes.polytope import Polytope


def file_option(flag: str, what: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=f"Write {what} as .ine or .ext.")


def require_paths(*paths: Path | None) -> None:
    from polyabsorb.formats.cdd import require_cdd_path

    for path in filter(None, paths):
        require_cdd_path(path)


def saving(
    polytope: "Polytope | None", path: Path | None, budget: Budget, rational: bool = False
) -> Writers:
    from polyabsorb.formats.cdd import write_polytope
    from polyabsorb.polytopes.polytope import hull_of

    def save(path: Path) -> None:
        hull_of(_ready(polytope), budget)
        write_polytope(_ready(polytope), path, rational=rational)

    return {path: save}


def drawing(view: Pictures, subject: Any, path: Path | None, title: str) -> Writers:
    return {path: lambda path: view.draw(_ready(subject), path, title)}


def _ready(subject: Any) -> Any:
    if subject is None:
        raise OutOfTime("the work ended before its polytope was ready")
    return subject

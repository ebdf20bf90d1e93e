"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from polyabsorb.errors import InputError

Command = Callable[..., Any]

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
TimeLimit = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="Stop after this long.")
]


def _option(
    name: str, kind: Any, default: Any, text: str, metavar: str | None = None
) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    if kind == bool | None:
        flag += f"/--no-{name}"
    option = typer.Option(flag, help=text, metavar=metavar, show_default=False)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


_SOURCE = typer.Argument(
    metavar="T",
    help="A file with one vector a row, - for standard input, a matrix such as '1,0;1,1', "
    "or a family such as binary:3.",
)
_VECTOR_OPTIONS = [
    _option("normalize", bool, False, "Scale every vector to length 1."),
    _option("rank_tol", float | None, None, "Treat T as floats with this rank tolerance.", "TOL"),
    _option("exact", bool, False, "Take long decimals at face value."),
]
_TABLE_OPTIONS = [
    _option("transpose", bool, False, "Swap the file's rows and columns."),
    _option("columns", str | None, None, "Read only these columns: x,y or 0,2 or 1-3.", "LIST"),
    _option("header", bool | None, None, "Whether the first row names the columns."),
    _option("index", bool | None, None, "Whether the first column labels the rows."),
    _option("delimiter", str | None, None, "Cell separator: a character, tab or space.", "CHAR"),
    _option("decimal", str | None, None, "Decimal mark: point or comma.", "MARK"),
    _option("encoding", str | None, None, "Text encoding, such as cp1252.", "NAME"),
    _option("sheet", str | None, None, "Worksheet name, or its position from 0.", "NAME"),
    _option("skip_rows", int, 0, "Ignore this many lines at the top.", "N"),
]


def _take(arguments: dict[str, Any], parameters: list[inspect.Parameter]) -> dict[str, Any]:
    return {parameter.name: arguments.pop(parameter.name) for parameter in parameters}


def _replace_parameter(
    command: Command,
    name: str,
    in_place: list[inspect.Parameter],
    at_end: list[inspect.Parameter],
    build: Callable[[dict[str, Any]], Any],
) -> Command:
    """Show Typer other parameters instead of `name`, whose value `build` makes from theirs."""

    @functools.wraps(command)
    def run(**arguments: Any) -> Any:
        value = build(arguments)
        return command(**arguments, **{name: value})

    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        keyword = parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        parameters += in_place if parameter.name == name else [keyword]
    parameters += at_end
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def with_vectors(command: Command) -> Command:
    """Turn the parameter `vectors` into the argument T and the options for reading it."""

    def build(arguments: dict[str, Any]) -> Any:
        from polyabsorb.vectors.reading import read_vectors

        source = arguments.pop("vectors")
        if source.startswith("--"):  # Unknown options get here, so that "-1,0;0,1" can.
            raise InputError(f"no such option: {source}")
        return read_vectors(source, **_take(arguments, _VECTOR_OPTIONS + _TABLE_OPTIONS))

    source = inspect.Parameter(
        "vectors", inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[str, _SOURCE]
    )
    return _replace_parameter(command, "vectors", [source], _VECTOR_OPTIONS + _TABLE_OPTIONS, build)


def with_table_options(command: Command) -> Command:
    """Turn the parameter `options` into the options for reading a table."""

    def build(arguments: dict[str, Any]) -> Any:
        from polyabsorb.tables.grid import TableOptions

        return TableOptions(**_take(arguments, _TABLE_OPTIONS))

    return _replace_parameter(command, "options", [], _TABLE_OPTIONS, build)

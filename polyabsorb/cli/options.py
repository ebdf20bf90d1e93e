"""Arguments and options that several commands share."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from polyabsorb.cli.output import Subject, subject
from polyabsorb.errors import InputError
from polyabsorb.runtime.warning_filters import catch_warnings

Command = Callable[..., Any]

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
TimeLimit = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="Stop after this long.")
]

READING_T = "Reading T"
READING_FILES = "Reading a file"
WRITING_FILES = "Writing files"
"""Headings in --help, given to an option as its `rich_help_panel`."""


def _option(
    panel: str, name: str, kind: Any, default: Any, text: str, metavar: str | None = None
) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    if kind == bool | None:
        flag += "/--no-" + flag[2:]
    option = typer.Option(
        flag, help=text, metavar=metavar, show_default=False, rich_help_panel=panel
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


_SOURCE = typer.Argument(
    metavar="T",
    help="A file with one vector a row, - for standard input, a matrix such as "
    "'1,0;1/2,sqrt(3)/2', or one of the families below.",
)
_vector_option = functools.partial(_option, READING_T)
_table_option = functools.partial(_option, READING_FILES)
_VECTOR_OPTIONS = [
    _vector_option("normalize", bool, False, "Scale every vector to length 1."),
    _vector_option(
        "rank_tol", float | None, None, "Treat T as floats with this rank tolerance.", "TOL"
    ),
    _vector_option("exact", bool, False, "Take long decimals at face value."),
    _vector_option("snap", bool, False, "Read rounded vectors as small integer directions."),
    _vector_option("scenarios", bool, False, "T is the scenario vectors of a job table."),
]
_TABLE_OPTIONS = [
    _table_option("transpose", bool | None, None, "Whether the vectors are the file's columns."),
    _table_option(
        "dimension", int | None, None, "Cut a list of coordinates into vectors of D.", "D"
    ),
    _table_option(
        "columns", str | None, None, "Read only these columns: x,y or 0,2 or 1-3.", "LIST"
    ),
    _table_option("header", bool | None, None, "Whether the first row names the columns."),
    _table_option("index", bool | None, None, "Whether the first column labels the rows."),
    _table_option(
        "delimiter", str | None, None, "Cell separator: a character, tab or space.", "CHAR"
    ),
    _table_option("decimal", str | None, None, "Decimal mark: point or comma.", "MARK"),
    _table_option("encoding", str | None, None, "Text encoding, such as cp1252.", "NAME"),
    _table_option(
        "sheet",
        str | None,
        None,
        "Worksheet or stored array: its name, or its position from 0.",
        "NAME",
    ),
    _table_option("skip_rows", int, 0, "Ignore this many lines at the top.", "N"),
    _table_option("all_rows", bool | None, None, "Whether a row labelled sum or #1 is data."),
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


def _read_vectors(source: str, arguments: dict[str, Any]) -> Any:
    from polyabsorb.vectors.reading import WIDE_TABLE, read_vectors

    with catch_warnings():
        warnings.filterwarnings("ignore", f".*{WIDE_TABLE}")  # The result shows it.
        vectors = read_vectors(source, **_take(arguments, _VECTOR_OPTIONS + _TABLE_OPTIONS))
    subject.get(Subject()).vectors = vectors
    return vectors


def with_vectors(command: Command) -> Command:
    """Turn the parameter `vectors` into the argument T and the options for reading it.

    `output.finish` then says which set the result is about.
    """

    def build(arguments: dict[str, Any]) -> Any:
        return _read_vectors(arguments.pop("vectors"), arguments)

    source = inspect.Parameter(
        "vectors", inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[str, _SOURCE]
    )
    return _replace_parameter(command, "vectors", [source], _VECTOR_OPTIONS + _TABLE_OPTIONS, build)


def with_against(command: Command) -> Command:
    """Turn the parameter `against` into the option --against T and the options for reading it."""
    options = _VECTOR_OPTIONS + _TABLE_OPTIONS

    def build(arguments: dict[str, Any]) -> Any:
        if (source := arguments.pop("against")) is not None:
            return _read_vectors(source, arguments)
        for option in options:
            if arguments.pop(option.name) != option.default:
                flag = option.name.replace("_", "-")
                raise InputError(f"--{flag} says how to read the set of --against; give both")
        return None

    against = _option("", "against", str | None, None, "Also check that it is about this set.", "T")
    return _replace_parameter(command, "against", [against], options, build)


def with_table_options(command: Command) -> Command:
    """Turn the parameter `options` into the options for reading a table."""

    def build(arguments: dict[str, Any]) -> Any:
        from polyabsorb.tables.grid import TableOptions

        return TableOptions(**_take(arguments, _TABLE_OPTIONS))

    return _replace_parameter(command, "options", [], _TABLE_OPTIONS, build)

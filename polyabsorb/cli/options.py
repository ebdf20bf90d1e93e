"""Arguments and options that several commands share."""

import functools
import inspect
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any, get_args

import typer

from polyabsorb.cli.output import Subject, subject
from polyabsorb.errors import InputError
from polyabsorb.runtime.warning_filters import catch_warnings
from polyabsorb.tables.grid import TableOptions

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
_METAVARS = {
    "dimension": "D", "columns": "LIST", "delimiter": "CHAR", "decimal": "MARK",
    "encoding": "NAME", "sheet": "NAME", "skip_rows": "N",
}  # fmt: skip


def _table_option(name: str, panel: str = READING_FILES) -> inspect.Parameter:
    kind, text = get_args(TableOptions.__annotations__[name])
    kind = str | None if str in get_args(kind) else kind  # The readers take positions as text too.
    return _option(panel, name, kind, getattr(TableOptions, name), text, _METAVARS.get(name))


_VECTOR_OPTIONS = [
    _vector_option("normalize", bool, False, "Scale every vector to length 1."),
    _vector_option(
        "rank_tol", float | None, None, "Treat T as floats with this rank tolerance.", "TOL"
    ),
    _vector_option("exact", bool, False, "Take every decimal at face value."),
    _vector_option("snap", bool, False, "Read rounded vectors as small integer directions."),
    _table_option("scenarios", READING_T),
]
_TABLE_OPTIONS = [_table_option(x.name) for x in fields(TableOptions) if x.name != "scenarios"]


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
        return TableOptions(**_take(arguments, _TABLE_OPTIONS))

    return _replace_parameter(command, "options", [], _TABLE_OPTIONS, build)


def cells(text: str) -> list[Any]:
    """The numbers of one vector, as an option gives it."""
    from polyabsorb.tables.matrices import parse_matrix

    return parse_matrix(text, "the vector")[0]

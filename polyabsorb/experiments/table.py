"""An experiment's table: one flat row for each record, with numbers that can be plotted."""

from itertools import takewhile
from typing import Any

from polyabsorb.experiments.journal import Record
from polyabsorb.experiments.settings import SETTINGS, TABLE_SETTINGS
from polyabsorb.experiments.tasks import TASKS, flatten
from polyabsorb.vectors.families import is_family

Row = dict[str, Any]

_MOST_READ = [
    "vectors", "task", "normalize", "n_vectors", "rank", "delta", "G.lower", "G.upper",
    "exact_set.n_vertices", "status",
]  # fmt: skip
CASE_COLUMNS = ["case", "task", "vectors", "seed", "sweep"]
_LAST_COLUMNS = ["seconds", "warnings", "package_version", "format_version"]
_INTERVALS = ("ratio", "volume", "max_norm")
"""How the names of intervals end. Other pairs of numbers are vectors in the plane."""
_EXACT_SET = ("exact_set.n_vertices", "exact_set.radius_squared")
_FROM_MINIMAL = {"G.lower": "lower", "G.upper": "upper"} | {name: name for name in _EXACT_SET}
_UNIFORM = {
    "minimal": _FROM_MINIMAL,
    "compare": {name: f"minimal.{source}" for name, source in _FROM_MINIMAL.items()},
    "delta": {"delta.lower": "lower", "delta.upper": "upper"},
}
"""By task, the columns that mean the same in every row, and the key that each comes from."""


def tidy_rows(records: list[Record]) -> list[Row]:
    """One flat row a record, all with the same columns."""
    given = dict.fromkeys(name for record in records for name in record["settings"])
    groups = [_column_groups(record, given) for record in records]
    names = (name for parts in zip(*groups, strict=True) for part in parts for name in part)
    blank = dict.fromkeys(names)
    blank = {name: None for name in _MOST_READ if name in blank} | blank
    return [blank | {name: x for part in row for name, x in part.items()} for row in groups]


def input_columns(row: Row) -> list[str]:
    """The parameters and settings. A result may have a setting's name, but stands further on."""
    given = takewhile(lambda name: name != "reason", row)
    return [name for name in given if name in SETTINGS or name.startswith("parameters.")]


def _column_groups(record: Record, given: dict[str, None]) -> list[Row]:
    """`given` holds the settings that have a column."""
    results = flatten(record["result"] or {})
    taken = {*CASE_COLUMNS, *_LAST_COLUMNS, "status", "reason", *given}
    own = {f"result.{name}" if name in taken else name: x for name, x in results.items()}
    return [
        {name: record.get(name) for name in CASE_COLUMNS},
        flatten(record["parameters"], "parameters."),
        _defaults(record, given) | record["settings"],
        {name: record[name] for name in ("status", "reason")},
        _uniform(record, results),
        _with_ends({name: x for name, x in own.items() if not name.endswith("exact_set")}),
        {name: record[name] for name in _LAST_COLUMNS}
        | {"warnings": "; ".join(map(str, record["warnings"]))},
    ]


def _defaults(record: Record, given: dict[str, None]) -> Row:
    """A record leaves out most settings that have their default."""
    takes = set(TASKS[record["task"]].defaults if record["task"] in TASKS else ())
    if not is_family(record["vectors"]):
        takes.update(TABLE_SETTINGS)
    return {name: SETTINGS[name].default for name in given if name in takes}


def _uniform(record: Record, results: Row) -> Row:
    source = record["vectors"]
    return {
        "family": source.partition(":")[0] if is_family(source) else None,
        "n_vectors": results.get("input.n_vectors"),
        "rank": results.get("input.rank", results.get("rank")),
        "delta": results.get("delta"),
        **{name: results.get(key) for name, key in _UNIFORM.get(record["task"], {}).items()},
    }


def _with_ends(results: Row) -> Row:
    """Each interval NAME is followed by NAME.lower and NAME.upper."""
    columns: Row = {}
    for name, value in results.items():
        columns[name] = value
        ends = [None, None] if value is None else value
        if name.endswith(_INTERVALS) and isinstance(ends, list) and len(ends) == 2:
            columns[f"{name}.lower"], columns[f"{name}.upper"] = ends
    return columns

"""One column of an experiment's table against another: points, groups, curves and fits."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from polyabsorb.errors import InputError
from polyabsorb.experiments.settings import SETTINGS
from polyabsorb.experiments.table import Row, input_columns
from polyabsorb.messages import Option, naming

_Key = TypeVar("_Key")


class Reading(NamedTuple):
    """Where a row lies along one axis, and the interval that holds its true value."""

    at: float
    lower: float
    upper: float


class Point(NamedTuple):
    x: Reading
    y: Reading
    row: Row


class Series:
    """The rows that have numbers in both columns; `groups` holds them by their legend's label."""

    def __init__(
        self,
        rows: Sequence[Row],
        x: str,
        y: str | None,
        group: str | Sequence[str] | None,
        log_x: bool,
        log_y: bool,
    ) -> None:
        if not rows:
            raise InputError("no case has ended, so there is nothing to plot")
        self.x, self.y = x, y or ("G" if "G.lower" in rows[0] else "delta")
        self.log_x, self.log_y = log_x, log_y
        chosen = [group] if isinstance(group, str) else list(group or ())
        for name in (self.x, self.y, *chosen):
            _require_column(name, rows[0], may_be_interval=name not in chosen)
        self.labels = _text_labels(rows, x)
        if self.labels and log_x:
            raise InputError(f"the column {x!r} holds text, so its axis cannot be logarithmic")
        self.points: list[Point] = []
        for row in rows:
            across = _place(self.labels, row[x]) if self.labels else _read(row, x, log_x)
            if across and (up := _read(row, self.y, log_y)):
                self.points.append(Point(across, up, row))
        if not self.points:
            kind = "positive numbers" if log_x or log_y else "numbers"
            raise InputError(f"no row has {kind} to plot for both {x!r} and {self.y!r}")
        self._inputs = input_columns(rows[0])
        self._swept = {
            sweep: self._swept_input(some)
            for sweep, some in _parted(self.points, lambda row: row.get("sweep")).items()
        }
        label = self._default_label() if group is None else lambda row: _label(row, chosen)
        self.groups = _parted(self.points, label)

    def _swept_input(self, points: list[Point]) -> str | None:
        """The column across if the spec sets it, or else the parameter with the most values."""
        if self.x in self._inputs:
            return self.x
        if len({point.x.at for point in points}) == 1:
            return None
        counts = {
            name: len({point.row[name] for point in points})
            for name in self._inputs
            if name not in SETTINGS and all(_number(p.row[name]) is not None for p in points)
        }
        return max(counts, key=counts.__getitem__) if max(counts.values(), default=0) > 1 else None

    def _default_label(self) -> Callable[[Row], str]:
        """Whatever differs between rows, but for their seeds and their place in a sweep."""

        def varies(name: str, points: list[Point]) -> bool:
            return len({point.row.get(name) for point in points} - {None}) > 1

        common = [name for name in ("task", "normalize") if varies(name, self.points)]
        held = {
            sweep: [
                name
                for name in self._inputs
                if self._swept[sweep] not in (None, name) and varies(name, some)
            ]
            for sweep, some in _parted(self.points, lambda row: row.get("sweep")).items()
        }
        is_mixed = len(_parted(self.points, _kind)) > 1

        def label(row: Row) -> str:
            names = dict.fromkeys([*common, *held[row.get("sweep")]])
            parts = [_kind(row) * is_mixed, _label(row, [name for name in names if name != self.x])]
            return ", ".join(filter(None, parts))

        return label

    def curves(self, points: list[Point]) -> list[list[tuple[float, float]]]:
        """Lines along which one parameter or setting is swept, through the medians over seeds."""

        def held(row: Row) -> tuple[Any, ...]:
            swept = self._swept[row.get("sweep")]
            others = (row[name] for name in self._inputs if name != swept)
            return swept, row["task"], row.get("sweep") or row["vectors"], *others

        curves = []
        for (swept, *_), some in _parted(points, held).items():
            if swept is None or self.labels:
                continue
            stations = _parted(some, lambda row: _number(row[swept]) or 0.0)  # noqa: B023
            along = [stations[value] for value in sorted(stations)]
            xs = [point.x.at for same in along for point in same]
            # Seeds that scatter across, or a sweep that turns back, trace no function of x.
            is_function = all(len({point.x.at for point in same}) == 1 for same in along)
            if len(along) > 1 and is_function and sorted(xs) in (xs, xs[::-1]):
                curves.append([(s[0].x.at, statistics.median(p.y.at for p in s)) for s in along])
        return curves

    def fits(self) -> list[dict[str, Any]]:
        """For each group, the least-squares line in the axes' own scales."""
        if self.labels:
            raise InputError(
                f"a fit needs numbers across, but {self.x!r} holds text"
                + naming("; choose another {}", Option("x"))
            )
        return [self._fit(label, points) for label, points in self.groups.items()]

    def _fit(self, label: str, points: list[Point]) -> dict[str, Any]:
        used = [point for point in points if has_converged(point.row)]
        xs = [math.log10(p.x.at) if self.log_x else p.x.at for p in used]
        ys = [math.log10(p.y.at) if self.log_y else p.y.at for p in used]
        slope, intercept = statistics.linear_regression(xs, ys) if len(set(xs)) > 1 else [None] * 2
        return {
            "group": label,
            "slope": slope,
            "intercept": intercept,
            "x": f"log10({self.x})" if self.log_x else self.x,
            "y": f"log10({self.y})" if self.log_y else self.y,
            "points": len(used),
            "unproved": sum(point.row["status"] != "done" for point in used),
            "left_out": len(points) - len(used),
        }


def has_converged(row: Row) -> bool:
    """Whether the row's numbers are values, proved or not, rather than bounds on them."""
    return not any(x is False for k, x in row.items() if k.endswith(("converged", "complete")))


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "none" if value is None else str(value).lower() if type(value) is bool else str(value)


def _kind(row: Row) -> str:
    return row.get("sweep") or row.get("family") or "other sets"


def _label(row: Row, names: list[str]) -> str:
    shown = ((name.removeprefix("parameters."), row[name]) for name in names)
    return ", ".join(f"no {k}" if x is None else f"{k} = {cell_text(x)}" for k, x in shown)


def _parted(points: Iterable[Point], key: Callable[[Row], _Key]) -> dict[_Key, list[Point]]:
    parts: dict[_Key, list[Point]] = {}
    for point in points:
        parts.setdefault(key(point.row), []).append(point)
    return parts


def _require_column(name: str, row: Row, *, may_be_interval: bool) -> None:
    intervals = [key.removesuffix(".lower") for key in row if key.endswith(".lower")]
    known = list(dict.fromkeys([*row, *(intervals if may_be_interval else ())]))
    if name not in known:
        close = [key for key in known if key.endswith(f".{name}")] or get_close_matches(name, known)
        hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(known)}"
        raise InputError(f"the table has no column {name!r}; {hint}")


def _number(cell: object) -> float | None:
    """Exact rationals are text in the table."""
    if isinstance(cell, bool) or not isinstance(cell, int | float | str):
        return None
    try:
        value = float(Fraction(cell) if isinstance(cell, str) and "/" in cell else cell)
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return value if math.isfinite(value) else None


def _text_labels(rows: Sequence[Row], name: str) -> dict[str, int]:
    """The place of each value of a column that is not numeric; empty for one that is."""
    cells = [row[name] for row in rows if row.get(name) is not None]
    if f"{name}.lower" in rows[0] or all(_number(cell) is not None for cell in cells):
        return {}
    return {label: place for place, label in enumerate(dict.fromkeys(map(str, cells)))}


def _place(labels: dict[str, int], cell: object) -> Reading | None:
    return None if cell is None else Reading(*[labels[str(cell)]] * 3)


def _read(row: Row, name: str, positive: bool) -> Reading | None:
    """An interval with no value of its own is marked at its lower end; its upper may be vast."""
    value, lower, upper = (_number(row.get(name + end)) for end in ("", ".lower", ".upper"))
    at = lower if value is None else value
    if at is None or positive and at <= 0:
        return None
    if lower is None:
        return Reading(at, at, at)
    return Reading(at, min(lower, at), math.inf if upper is None else max(upper, at))

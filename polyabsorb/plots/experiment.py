"""One column of an experiment's table against another."""

import math
import statistics
import textwrap
from collections.abc import Sequence
from difflib import get_close_matches
from fractions import Fraction
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

from polyabsorb.errors import InputError
from polyabsorb.experiments.runner import Experiment
from polyabsorb.experiments.table import Row
from polyabsorb.plots.files import require_figure_path
from polyabsorb.runtime.atomic import PathLike, atomic_open

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers tell apart."""
_MARKERS = "os^Dv"
_NOT_TO_MIX = ("task", "family", "normalize")
"""Rows that differ in one of these are grouped by it, unless the caller chooses the groups."""
_NAMED_SETS, _LONGEST_LABEL, _LINE_WIDTH, _MOST_IN_LEGEND = 3, 24, 76, 20
"""What fits a figure of Matplotlib's default size."""
_FEW_DECADES = 2.5
"""A shorter logarithmic axis needs more labels than the powers of ten."""
_SPREAD = 0.4
"""Groups stand side by side at a text label, across this share of the gap to the next."""


class _Reading(NamedTuple):
    """Where a row lies along one axis, and the interval that holds its true value."""

    at: float
    lower: float
    upper: float


class _Point(NamedTuple):
    x: _Reading
    y: _Reading
    row: Row


def plot_experiment(
    result: Experiment,
    x: str = "vectors",
    y: str | None = None,
    ax: "Axes | None" = None,
    *,
    group: str | Sequence[str] | None = None,
    log_x: bool = False,
    log_y: bool = False,
) -> "Axes":
    """Plot one column of an experiment against another, with a marker for each row.

    Parameters
    ----------
    result : Experiment
    x, y : str
        Columns of the table. A NAME that has NAME.lower and NAME.upper, as ``G`` does, gets error
        bars. `x` may hold text. `y` is ``G`` unless given, or ``delta`` if there is no G.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure unless given.
    group : str or sequence of str, optional
        Columns whose values each get a colour, and a line through their medians. Unless given,
        those of ``task``, ``family`` and ``normalize`` that vary.
    log_x, log_y : bool
        Use a logarithmic axis.

    Returns
    -------
    matplotlib.axes.Axes
        Its title names the sets, and counts the rows that are left out, not done or warned of.

    Raises
    ------
    InputError
        If a column does not exist, or no row has numbers in both.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from polyabsorb import run_experiment
    >>> result = run_experiment({"task": "delta", "vectors": ["binary:2", "binary:3"]}, workers=1)
    >>> plot_experiment(result, "rank", "delta", Figure().subplots()).get_title()
    'T = binary:2 | binary:3'
    """
    rows = result.rows
    if not rows:
        raise InputError("no case has ended, so there is nothing to plot")
    y = y or ("G" if "G.lower" in rows[0] else "delta")
    groups = [group] if isinstance(group, str) else list(group or ())
    for name in (x, y, *groups):
        _require_column(name, rows[0], may_be_interval=name not in groups)
    labels = _text_labels(rows, x)
    if labels and log_x:
        raise InputError(f"the column {x!r} holds text, so its axis cannot be logarithmic")
    points = []
    for row in rows:
        across = _place(labels, row[x]) if labels else _read(row, x, log_x)
        if across and (up := _read(row, y, log_y)):
            points.append(_Point(across, up, row))
    if not points:
        kind = "positive numbers" if log_x or log_y else "numbers"
        raise InputError(f"no row has {kind} to plot for both {x!r} and {y!r}")
    if group is None:
        groups = [name for name in _NOT_TO_MIX if len({p.row.get(name) for p in points}) > 1]
    if ax is None:
        from matplotlib import pyplot  # Only here, as it chooses a backend.

        ax = pyplot.figure(layout="constrained").subplots()
    ax.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear")
    _draw_groups(ax, points, groups, joined=not labels)
    _label_axes(ax, x, y, labels, points)
    ax.set_title(_title([p.row for p in points], len(rows) + result.pending), fontsize="medium")
    return ax


def write_experiment_plot(result: Experiment, path: PathLike, **view: Any) -> None:
    """Write the figure of `plot_experiment` in the format that the suffix names."""
    import matplotlib
    from matplotlib.figure import Figure

    suffix = require_figure_path(path)
    figure = Figure(layout="constrained")
    plot_experiment(result, ax=figure.subplots(), **view)
    with atomic_open(path, binary=True) as file, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=suffix, dpi=200)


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


def _place(labels: dict[str, int], cell: object) -> _Reading | None:
    return None if cell is None else _Reading(*[labels[str(cell)]] * 3)


def _read(row: Row, name: str, positive: bool) -> _Reading | None:
    """An interval with no value of its own is marked at its lower end; its upper may be vast."""
    value, lower, upper = (_number(row.get(name + end)) for end in ("", ".lower", ".upper"))
    at = lower if value is None else value
    if at is None or positive and at <= 0:
        return None
    if lower is None:
        return _Reading(at, at, at)
    return _Reading(at, min(lower, at), math.inf if upper is None else max(upper, at))


def _draw_groups(ax: "Axes", points: list[_Point], groups: list[str], joined: bool) -> None:
    series: dict[str, list[_Point]] = {}
    for point in points:
        values = ((name, point.row[name]) for name in groups)
        label = ", ".join(f"{_short(name)} = {_shown(value)}" for name, value in values)
        series.setdefault(label, []).append(point)
    if not joined:
        for place, some in enumerate(series.values()):
            shift = _SPREAD * ((place + 0.5) / len(series) - 0.5)
            some[:] = [p._replace(x=_Reading(*[p.x.at + shift] * 3)) for p in some]
    colours = dict(zip(series, cycle(_COLOURS)))
    for (label, some), marker in zip(series.items(), cycle(_MARKERS)):
        look: dict[str, Any] = {"color": colours[label], "marker": marker, "linestyle": ""}
        ax.plot([], [], label=label, **look)
        for done in (True, False):
            if alike := [p for p in some if (p.row["status"] == "done") == done]:
                xs, ys = zip(*((p.x.at, p.y.at) for p in alike), strict=True)
                ax.plot(xs, ys, markerfacecolor=colours[label] if done else "white", **look)
        _draw_bars(ax, [p for p in some if p.row["status"] == "done"], colours[label])
        if joined:
            _join_medians(ax, some, colours[label])
    # The bars of unfinished rows may run off the plot, rather than squash it.
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    for label, some in series.items():
        _draw_bars(ax, [p for p in some if p.row["status"] != "done"], colours[label])
    if groups and len(series) <= _MOST_IN_LEGEND:
        ax.legend(fontsize="small")


def _draw_bars(ax: "Axes", points: list[_Point], colour: str) -> None:
    if not points:
        return
    xs, ys = [p.x for p in points], [p.y for p in points]

    def errors(readings: list[_Reading], edge: float) -> list[list[float]] | None:
        if all(r.lower == r.upper for r in readings):
            return None
        past_the_edge = 2 * abs(edge)
        above = [r.upper - r.at if r.upper < math.inf else past_the_edge for r in readings]
        return [[r.at - r.lower for r in readings], above]

    ax.errorbar(
        [r.at for r in xs],
        [r.at for r in ys],
        xerr=errors(xs, ax.get_xlim()[1]),
        yerr=errors(ys, ax.get_ylim()[1]),
        fmt="none",
        ecolor=colour,
        elinewidth=1,
        capsize=2,
        zorder=1.5,
    )


def _join_medians(ax: "Axes", points: list[_Point], colour: str) -> None:
    heights: dict[float, list[float]] = {}
    for point in points:
        heights.setdefault(point.x.at, []).append(point.y.at)
    xs = sorted(heights)
    medians = [statistics.median(heights[x]) for x in xs]
    ax.plot(xs, medians, color=colour, linewidth=1, alpha=0.5, zorder=1)


def _label_axes(ax: "Axes", x: str, y: str, labels: dict[str, int], points: list[_Point]) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    ax.set(xlabel=_short(x), ylabel=_short(y))
    ax.grid(alpha=0.25)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high / low < 10**_FEW_DECADES:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    if labels:
        ax.set_xticks(list(labels.values()), list(map(_shown, labels)), rotation=40, ha="right")
    elif ax.get_xscale() == "linear" and all(float(p.x.at).is_integer() for p in points):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _title(rows: list[Row], cases: int) -> str:
    names = list(dict.fromkeys(row["vectors"] for row in rows))
    title = "T = " + " | ".join(map(_shown, names[:_NAMED_SETS]))
    if len(names) > _NAMED_SETS:
        title += f" and {len(names) - _NAMED_SETS:,} more"
    for word, flags in {
        "normalised": [row.get("input.normalized") or row.get("normalize") for row in rows],
        "snapped": [row.get("snap") for row in rows],
    }.items():
        title += f"; {word}" * any(flags) + " in some rows" * (any(flags) and not all(flags))
    counts = {
        "not converged or not proved (hollow)": sum(row["status"] != "done" for row in rows),
        "with warnings in the table": sum(bool(row["warnings"]) for row in rows),
        "not shown, for want of a value": cases - len(rows),
    }
    notes = "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    lines = [title, notes and f"Of {cases:,} cases: {notes}"]
    return "\n".join(textwrap.fill(line, _LINE_WIDTH) for line in lines if line)


def _short(column: str) -> str:
    return _shown(column.removeprefix("parameters."), _LINE_WIDTH)


def _shown(value: object, most: int = _LONGEST_LABEL) -> str:
    """As plain text: Matplotlib would take dollar signs for a formula."""
    text = "none" if value is None else str(value).lower() if type(value) is bool else str(value)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")

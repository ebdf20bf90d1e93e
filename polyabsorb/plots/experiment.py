"""One column of an experiment's table against another."""

import math
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from polyabsorb.experiments.runner import Experiment
from polyabsorb.experiments.series import Point, Reading, Series, has_converged
from polyabsorb.experiments.table import Row
from polyabsorb.messages import counted
from polyabsorb.plots.files import require_figure_path
from polyabsorb.runtime.atomic import PathLike, atomic_open

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers tell apart."""
_MARKERS = "os^Dv"
_LONGEST_TICK, _LONGEST_LABEL, _LINE_WIDTH, _MOST_IN_LEGEND = 24, 60, 72, 20
"""What fits a figure of Matplotlib's default size."""
_AXIS_LABELS = {
    "G": "$G(T)$",
    "G.lower": "$G(T)$, from below",
    "G.upper": "$G(T)$, from above",
    "delta": "$δ_T$",
    "delta_squared": "$δ_T^2$",
    "vectors": "$T$",
    "n_vectors": "number of vectors",
    "exact_set.n_vertices": "vertices of $M_T$",
    "exact_set.radius_squared": "$G(T)^2$",
    "radius_ratio": "radius of $K_T$ / $G(T)$",
}
_DASHES = ("--", "-.", ":")
_FEW_DECADES = 2.5
"""A shorter logarithmic axis needs more labels than the powers of ten."""
_SPREAD = 0.4
"""Groups stand side by side at a text label, across this share of the gap to the next."""


def plot_experiment(
    result: Experiment,
    x: str = "vectors",
    y: str | None = None,
    ax: "Axes | None" = None,
    *,
    group: str | Sequence[str] | None = None,
    log_x: bool = False,
    log_y: bool = False,
    title: str | None = None,
    fit: bool = False,
) -> "Axes":
    """Plot one column of an experiment against another, with a marker for each row.

    Only the points of one swept parameter are joined, and only those that converged. G against δ_T
    gets the paper's bound.

    Parameters
    ----------
    result : Experiment
    x, y : str
        Columns of the table. A NAME that has NAME.lower and NAME.upper, as ``G`` does, gets error
        bars. `x` may hold text. `y` is ``G`` unless given, or ``delta`` if there is no G.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure unless given.
    group : str or sequence of str, optional
        Columns whose values each get a colour. Unless given, each sweep or family has its own,
        and so has each ``task`` and value of ``normalize``.
    log_x, log_y : bool
        Use a logarithmic axis.
    title : str, optional
        Plain text, in place of the names of the sets.
    fit : bool
        Draw each group's least-squares line, and give its slope in the legend.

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
    series = Series(result.rows, x, y, group, log_x, log_y)
    fits = series.fits() if fit else []
    if ax is None:
        from matplotlib import pyplot  # Only here, as it chooses a backend.

        ax = pyplot.figure(layout="constrained").subplots()
    ax.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear")
    _draw_groups(ax, series, {found["group"]: found for found in fits})
    _label_axes(ax, series)
    if 0 < len(ax.get_legend_handles_labels()[0]) <= _MOST_IN_LEGEND:
        ax.legend(fontsize="small")
    shown = [point.row for point in series.points]
    lines = [_sets(shown) if title is None else title, _caveats(shown, result.cases)]
    wrapped = (textwrap.fill(line, _LINE_WIDTH) for line in "\n".join(lines).splitlines())
    ax.set_title(_shown("\n".join(filter(None, wrapped)), None), fontsize="medium")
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


def _draw_groups(ax: "Axes", series: Series, fits: dict[str, dict[str, Any]]) -> None:
    unfinished = []
    looks = zip(series.groups.items(), cycle(_COLOURS), cycle(_MARKERS))
    for place, ((label, points), colour, marker) in enumerate(looks):
        if series.labels:
            shift = _SPREAD * ((place + 0.5) / len(series.groups) - 0.5)
            points = [p._replace(x=Reading(*[p.x.at + shift] * 3)) for p in points]
        look: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": ""}
        for done in (True, False):
            if alike := [p for p in points if (p.row["status"] == "done") == done]:
                xs, ys = zip(*((p.x.at, p.y.at) for p in alike), strict=True)
                ax.plot(xs, ys, markerfacecolor=colour if done else "white", **look)
        # A bound is no value, so a curve has a gap wherever a seed has not converged.
        gaps = {p.x.at for p in points if not has_converged(p.row)}
        for curve in series.curves(points):
            values = [(x, math.nan if x in gaps else y) for x, y in curve]
            ax.plot(*zip(*values, strict=True), color=colour, linewidth=1, alpha=0.5, zorder=1)
        _draw_bars(ax, [p for p in points if p.row["status"] == "done"], colour)
        unfinished.append(([p for p in points if p.row["status"] != "done"], colour))
        text = _shown(label, _LONGEST_LABEL)
        if (fit := fits.get(label)) and fit["slope"] is not None:
            _draw_fit(ax, series, points, fit, colour)
            text += f"{': ' * bool(text)}slope {fit['slope']:.3g}"
            look["linestyle"] = ":"
        # Matplotlib hides a label that starts with an underscore.
        ax.plot([], [], label=" " * text.startswith("_") + text, **look)
    if series.y.partition(".")[0] == "G" and series.x == "delta":
        _draw_paper_bound(ax, series)
    # The bars of unfinished rows may run off the plot, rather than squash it.
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    for points, colour in unfinished:
        _draw_bars(ax, points, colour)


def _draw_fit(
    ax: "Axes", series: Series, points: list[Point], fit: dict[str, Any], colour: str
) -> None:
    used = [point.x.at for point in points if has_converged(point.row)]
    xs = np.array([min(used), max(used)])
    ys = fit["intercept"] + fit["slope"] * (np.log10(xs) if series.log_x else xs)
    ax.plot(xs, 10**ys if series.log_y else ys, ":", color=colour, linewidth=1.5, zorder=1)


def _draw_paper_bound(ax: "Axes", series: Series) -> None:
    """R·(2/δ_T)^(d−1) for each rank d, where R is the greatest length in the sets of that rank."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    least = min(point.x.at for point in series.points)
    deltas = np.geomspace(max(left, least / 2), min(right, 1), 200)
    rows = [point.row for point in series.points]
    lowest = []
    for rank, dashes in zip(sorted({row["rank"] for row in rows} - {None}), cycle(_DASHES)):
        lengths: list[Any] = [
            1 if row["normalize"] else row.get("longest_length")
            for row in rows
            if row["rank"] == rank
        ]
        if None not in lengths:  # Records of earlier releases lack it.
            longest = max(lengths)
            factor = "" if math.isclose(longest, 1) else f"{longest:.3g}·"
            power = "" if rank == 2 else f"^{{{rank - 1}}}"
            label = f"the paper's bound {factor}$(2/δ_T){power}$, rank {rank}"
            with np.errstate(over="ignore"):
                bound = longest * (2 / deltas) ** (rank - 1)
            ax.plot(deltas, bound, dashes, color="dimgrey", linewidth=1, label=label)
            lowest.append(bound[-1])
    ax.set_xlim(left, right)
    if lowest and not series.log_y:  # All of the curve would squash the points.
        ax.set_ylim(bottom, max(top, 1.5 * min(lowest)))


def _draw_bars(ax: "Axes", points: list[Point], colour: str) -> None:
    if not points:
        return
    xs, ys = [p.x for p in points], [p.y for p in points]

    def errors(readings: list[Reading], edge: float) -> list[list[float]] | None:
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


def _label_axes(ax: "Axes", series: Series) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    x, y = (
        _AXIS_LABELS.get(name) or _shown(name.removeprefix("parameters."), _LINE_WIDTH)
        for name in (series.x, series.y)
    )
    ax.set(xlabel=x, ylabel=y)
    ax.grid(alpha=0.25)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high / low < 10**_FEW_DECADES:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    if labels := series.labels:
        ticks = [_shown(label, _LONGEST_TICK) for label in labels]
        ax.set_xticks(list(labels.values()), ticks, rotation=40, ha="right")
    elif ax.get_xscale() == "linear" and all(float(p.x.at).is_integer() for p in series.points):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _sets(rows: list[Row]) -> str:
    """The sets or their sweeps by name if the names fit whole, and otherwise counted."""
    title = "T = " + " | ".join(dict.fromkeys(row.get("sweep") or row["vectors"] for row in rows))
    if len(title) > _LONGEST_LABEL:
        count = len({row["vectors"] for row in rows})
        ranks = sorted({row["rank"] for row in rows} - {None})
        title = counted(count, "set")
        if ranks:
            title += f" of rank {ranks[0]}" + f" to {ranks[-1]}" * (len(ranks) > 1)
    for word, flags in {
        "normalised": [row.get("input.normalized") or row.get("normalize") for row in rows],
        "snapped": [row.get("snap") for row in rows],
    }.items():
        title += f"; {word}" * any(flags) + " in some rows" * (any(flags) and not all(flags))
    return title


def _caveats(rows: list[Row], cases: int) -> str:
    counts = {
        "not converged or not proved (hollow)": sum(row["status"] != "done" for row in rows),
        "with warnings in the table": sum(bool(row["warnings"]) for row in rows),
        "not shown, for want of a value": cases - len(rows),
    }
    notes = "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return notes and f"Of {counted(cases, 'case')}: {notes}"


def _shown(text: str, most: int | None) -> str:
    """As plain text: Matplotlib would take dollar signs for a formula."""
    return (text if not most or len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")

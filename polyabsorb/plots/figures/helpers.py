"""Plot helpers. Each takes an optional Matplotlib axis and returns the one it drew on."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from polyabsorb.arithmetic.arrays import Floats
from polyabsorb.comparison.compare import Comparison
from polyabsorb.errors import InputError
from polyabsorb.lattice.lattice_set import LatticeSet
from polyabsorb.minimal.minimal_set import MinimalSet
from polyabsorb.plots.figures import canvas
from polyabsorb.plots.figures.panel import add_scene, annotate, letters_across, panel_of
from polyabsorb.plots.naming import input_lines, title_of
from polyabsorb.plots.scene.layers import COLOURS, NAMES, SHOWN, STYLES, Layer, Scene, dots_layer
from polyabsorb.plots.scene.meshes import Mesh
from polyabsorb.plots.scene.polytope import corner_points, polytope_scene
from polyabsorb.plots.scene.subject import Drawable, Subject, standing
from polyabsorb.plots.scene.view import Kind, Plane, View, chosen_view, natural_view, span_of
from polyabsorb.plots.scene.walks import partial_sums
from polyabsorb.polytopes.inputs import as_rows
from polyabsorb.polytopes.polytope import Polytope
from polyabsorb.runtime.budget import Budget

_BRACKET_TITLE = 70
"""Letters in a line."""


def plot_sets(
    result: Drawable,
    ax: Axes | None = None,
    *,
    plane: Plane | None = None,
    kind: Kind | None = None,
    show: Iterable[str] = SHOWN,
    zoom: bool = False,
    color: ColorType | None = None,
    label: str | None = None,
    legend: bool | None = None,
    title: str | None = None,
    time_limit: float | None = 30.0,
) -> Axes:
    """Draw the sets in a result of `compare`, `minimal_set`, `constructed_set` or `cylinder_set`.

    The title says which set T is, with any warnings, whether G(T) is proved and converged, and what
    could not be drawn. The frame also holds all that was on the axis before.

    Parameters
    ----------
    result : Comparison, MinimalSet, ConstructedSet or CylinderSet
    ax : Axes, optional
        A Matplotlib axis, with ``projection="3d"`` for a picture in three dimensions.
    plane
        Two or three axis numbers, or vectors. The default is what `ax` already shows, else span T
        up to rank 3, else the plane through the origin on which the minimal set looks widest.
    kind
        "shadow" (the default) projects orthogonally on the plane; "slice" intersects with it.
    show
        Any of "constructed", "cylinders", "inner", "outer", "lattice", "path", "vectors" and
        "chains". "outer" is M_T where that is known whole, and C_T elsewhere. K_T brings its chains
        along in rank 2, and in a result of `constructed_set`.
    zoom
        Fit the limits to the minimal set rather than to K_T.
    color : Matplotlib colour, optional
        One colour for all that this call draws. By default each layer has its own, unless a set on
        the axis has that already; then the call takes the next free one.
    label : str, optional
        The name in the legend of the innermost set. Other entries get it in brackets.
    legend : bool, optional
        Whether the axis has a legend. It has one until a call says otherwise.
    title : str, optional
        Plain text, or "" for none; later calls keep it. What is unproved, unconverged or missing is
        still said under it.
    time_limit
        Seconds; a set that needs more is drawn roughly or left out, and the title says so.

    Returns
    -------
    Axes
        The one that it drew on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from polyabsorb import minimal_set
    >>> ax = plot_sets(minimal_set([[1, 0], [1, 1]]), Figure().add_subplot(), show=["vectors"])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['±T']
    """
    names = [show] if isinstance(show, str) else list(show)
    if unknown := [name for name in names if name not in NAMES]:
        raise InputError(f"cannot show {unknown[0]!r}; choose from {', '.join(NAMES)}")
    colour, budget, panel = _colour(color), Budget(time_limit), panel_of(ax)
    subject = Subject(result, budget)
    if plane is None and _view_on(ax, subject.vectors.ambient_dim):
        view = _view(ax, None, kind, subject.frame.basis)
    else:
        view = subject.view(plane, kind or "shadow")
    scene = subject.scene(view, budget, subject.with_chains(names))
    if colour or set(scene.colours) & set(panel.colours):
        # In one colour, chains that nobody asked for would be a tangle.
        scene = scene.only({*scene.layers, *names}).coloured(colour or panel.next_colour)
    extent = (scene.close_up() if zoom else scene).extent
    name = title_of(subject.vectors.input)
    ax = _axis(ax, view)
    box = np.outer([-1, 1], [extent] * view.dimension)
    add_scene(ax, scene.labelled(label) if label else scene, box, "" if label else name)
    letters = letters_across(ax)
    lines = input_lines(subject.vectors.input, subject.warnings)
    about, *warnings = (canvas.literal(line, letters) for line in lines)
    headline = canvas.wrapped(subject.headline.replace(";  ", "\n"), letters)
    doubts = [canvas.wrapped(f"{label or name}: {doubt}", letters) for doubt in subject.doubts]
    description = "\n".join([about, *warnings, headline])
    return _annotated(ax, scene, [description], warnings + doubts, title, legend)


def plot_polytope(
    polytope: Polytope,
    ax: Axes | None = None,
    *,
    plane: Plane | None = None,
    kind: Kind | None = None,
    label: str = "",
    color: ColorType | None = None,
    legend: bool | None = None,
    title: str | None = None,
    time_limit: float | None = 30.0,
) -> Axes:
    """Draw a polytope, or its shadow or slice, which must be bounded.

    Parameters
    ----------
    polytope : Polytope
    ax, plane, kind, legend, title, time_limit
        As in `plot_sets`.
    label : str
        Its name in the legend.
    color : Matplotlib colour, optional
        By default the next free one of six.

    Returns
    -------
    Axes
        The one that it drew on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> simplex = Polytope.from_vertices([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
    >>> plot_polytope(simplex, Figure().add_subplot(), plane=[0, 2]).get_title()
    'Shadow on the plane of x₀, x₂'
    """
    colour, budget = _colour(color) or panel_of(ax).next_colour, Budget(time_limit)
    view = polytope_view(polytope, ax, plane, kind, budget)
    scene = polytope_scene(polytope, view, label, colour, budget)
    return _annotated(_drawn(ax, scene), scene, title=title, legend=legend)


def polytope_view(
    polytope: Polytope, ax: Any, plane: Any, kind: Kind | None, budget: Budget
) -> View:
    if isinstance(polytope, Polytope) and plane is not None and kind == "slice":
        return _view(ax, plane, kind, np.eye(polytope.ambient_dim))  # This needs no vertices.
    points = corner_points(polytope, budget)
    return _view(ax, plane, kind, points if polytope.is_bounded else np.eye(points.shape[1]))


def plot_path(
    steps: ArrayLike, ax: Axes | None = None, *, plane: Plane | None = None, label: str = "path"
) -> Axes:
    """Draw the partial sums of signed steps, one a row, from the origin to a star at the end.

    Parameters
    ----------
    steps : (count, m) array-like
    ax, plane
        As in `plot_sets`.
    label : str
        Its name in the legend.

    Returns
    -------
    Axes
        The one that it drew on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plot_path([[1, 0], [0, 2]], Figure().add_subplot()).lines[0].get_xydata().tolist()
    [[0.0, 0.0], [1.0, 0.0], [1.0, 2.0]]
    """
    sums = partial_sums(as_rows(steps, "the steps", exact=False))
    view = _view(ax, plane, None, sums)
    if view.cuts:
        raise InputError("a path has a shadow but no slice, and this axis shows a slice")
    scene = Scene(view, {"path": Layer(label, STYLES["path"], Mesh(view.points(sums)))})
    return _annotated(_drawn(ax, scene), scene)


def plot_lattice(
    lattice: LatticeSet,
    ax: Axes | None = None,
    *,
    plane: Plane | None = None,
    kind: Kind | None = None,
) -> Axes:
    """Draw the points of `lattice_set`; of many, a sample.

    Parameters
    ----------
    lattice : LatticeSet
    ax, plane, kind
        As in `plot_sets`.

    Returns
    -------
    Axes
        The one that it drew on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from polyabsorb import lattice_set
    >>> ax = plot_lattice(lattice_set([[1, 0], [0, 1], [1, 1]]), Figure().add_subplot())
    >>> len(ax.lines[0].get_xdata())
    21
    """
    if not isinstance(lattice, LatticeSet):
        raise InputError(f"expected the result of lattice_set, not a {type(lattice).__name__}")
    points = lattice.to_array()
    view = _view(ax, plane, kind, points)
    about, *notes = input_lines(lattice.input, lattice.warnings)
    notes += [] if lattice.complete else [f"NOT COMPLETE: stopped by the {lattice.stopped_by}."]
    scene = Scene(view, {"lattice": dots_layer(points, view)}, notes, [about])
    return _annotated(_drawn(ax, scene), scene)


def plot_bracket(
    result: Comparison | MinimalSet, ax: Axes | None = None, *, width: bool = False
) -> Axes:
    """Draw the bounds on G(T) against time.

    Parameters
    ----------
    result : Comparison or MinimalSet
    ax : Axes, optional
    width : bool
        Draw their relative distance instead.

    Returns
    -------
    Axes
        The one that it drew on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from polyabsorb import minimal_set
    >>> plot_bracket(minimal_set([[1, 0], [1, 1]]), Figure().add_subplot()).get_title()
    'T = 2 vectors in R^2, rank 2\\nLast bracket: proved'
    """
    found = result.minimal if isinstance(result, Comparison) else result
    if not isinstance(found, MinimalSet):
        raise InputError(
            f"expected the result of compare or minimal_set, not a {type(result).__name__}"
        )
    ax = _new_figure().add_subplot() if ax is None else ax
    seconds, lower, upper = np.array(found.trace).T
    lower = np.where(lower > 0, lower, np.nan)
    look: dict[str, Any] = {"drawstyle": "steps-post", "markevery": [len(seconds) - 1]}
    if width:
        ax.plot(seconds, np.maximum(upper / lower - 1, 1e-16), "o-", color=COLOURS[0], **look)
        ax.set(ylabel="(upper − lower) / lower", yscale="log")
    else:
        ax.plot(seconds, upper, "v--", color=COLOURS[5], label="upper bound", **look)
        ax.plot(seconds, lower, "^-", color=COLOURS[0], label="lower bound", **look)
        ax.fill_between(seconds, lower, upper, step="post", color="0.92", lw=0)
        ax.set_ylabel("G(T)")
        if upper[0] > 10 * np.nanmin(lower):
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            ax.yaxis.set_minor_formatter(NullFormatter())
        elif len(seconds) == 1:
            ax.set_ylim(0, 1.2 * found.upper)
        ax.legend(frameon=False, fontsize="small")
    ax.set_xlabel("seconds")
    if len(seconds) == 1:
        ax.set_xlim(0, 2 * seconds[0])
    lines = [*input_lines(found.input, found.warnings), f"Last bracket: {standing(found)}"]
    ax.set_title("\n".join(canvas.literal(x, _BRACKET_TITLE) for x in lines), fontsize="small")
    return ax


def _colour(color: ColorType | None) -> str | None:
    if color is not None and not is_color_like(color):
        raise InputError(f"{color!r} is not a Matplotlib colour")
    return None if color is None else to_hex(color)


def _new_figure() -> Any:
    from matplotlib import pyplot  # Only here, as it chooses a backend.

    return pyplot.figure(layout="constrained")


def _view_on(ax: Any, ambient_dim: int) -> View | None:
    view = panel_of(ax).view
    return view if view is not None and view.basis.shape[1] == ambient_dim else None


def _view(ax: Any, plane: Any, kind: Kind | None, points: Floats) -> View:
    width, span = points.shape[1], span_of(points)
    if plane is not None:
        view = chosen_view(plane, width)
    elif (shown := _view_on(ax, width)) is not None:
        view = shown
    elif width <= 3 or not len(span):
        view = View(np.eye(width if width <= 3 else 2, width))
    else:
        view = natural_view(span, points)
    return view.of(span, kind or view.kind)


def _axis(ax: Any, view: View) -> Any:
    return canvas.new_axis(_new_figure(), 111, view) if ax is None else ax


def _drawn(ax: Any, scene: Scene) -> Any:
    """The axis, with the scene on it and in its frame."""
    ax = _axis(ax, scene.view)
    add_scene(ax, scene, np.concatenate([layer.mesh.points for layer in scene.layers.values()]))
    return ax


def _annotated(
    ax: Any,
    scene: Scene,
    description: Sequence[str] = (),
    cautions: Sequence[str] = (),
    title: str | None = None,
    legend: bool | None = None,
) -> Any:
    """The axis, with what the scene has to say added to these lines."""
    view, letters = scene.view, letters_across(ax)
    caption = ["" if view.whole else view.title, *scene.caption]
    description = [*description, *(canvas.wrapped(line, letters) for line in caption)]
    cautions = [*cautions, *(canvas.wrapped(line, letters) for line in scene.notes)]
    annotate(ax, description, cautions, title, legend)
    return ax

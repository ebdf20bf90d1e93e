import dataclasses
import io
import subprocess
import sys
import xml.etree.ElementTree as xml
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import polyabsorb as pa
from polyabsorb.plots.naming import formula

SQUARE = pa.Polytope.from_vertices([[0, 0], [2, 0], [0, 2], [2, 2]])


def axis(projection=None):
    return Figure().add_subplot(projection=projection)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def words_in(result, path, **options):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        pa.write_figure(result, path, **options)
    texts = xml.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()).replace("\xa0", " ") for text in texts]


def test_the_plane_has_equal_axes_a_legend_and_the_true_octagon(compared):
    ax = axis()
    assert pa.plot_sets(compared("binary:2"), ax) is ax
    assert ax.get_aspect() == 1 and len(legend(ax)) == 6 and "proved" in ax.get_title()
    assert "G(T)² = 10," in ax.get_title() and "$M_T$: 8 vertices, proved" in legend(ax)
    corners = {tuple(point) for point in np.abs(ax.patches[1].get_xy()).round(6).tolist()}
    assert corners == {(1, 3), (3, 1)}
    zoomed = pa.plot_sets(compared("binary:2"), axis(), zoom=True)
    assert 3 < zoomed.get_xlim()[1] < 3.3 < ax.get_xlim()[1]


@pytest.mark.parametrize(
    "source", ["1,2;2,4", "root:G2", "root:A3", "1e-9,0;1e-9,1e-9", "1e9,0,0;1e9,1e9,0;0,0,1e9"]
)
def test_any_rank_and_scale_fills_its_axis(compared, source):
    found = compared(source)
    ax = pa.plot_sets(found, axis("3d" if found.rank == 3 else None))
    assert 0.6 < ax.get_xlim()[1] / found.constructed.radius < 1.1
    ax.figure.savefig(io.BytesIO(), dpi=30)


def test_later_drawings_keep_the_view_of_the_axis(rank_four):
    ax = pa.plot_sets(rank_four, axis(), plane=[3, 1], show="inner")
    limits = ax.get_xlim()
    pa.plot_path([[9, 1, 9, 0], [0, 0, 0, 2]], ax)
    assert ax.lines[-1].get_xydata().tolist() == [[0, 0], [0, 1], [2, 1]]
    assert ax.get_xlim() == pytest.approx(limits) and legend(ax)[-1] == "path"


@pytest.mark.parametrize("order", [1, -1])
def test_two_results_on_one_axis_are_both_framed_and_told_apart(compared, order):
    ax = axis()
    for source in ["1,0;1,1;1,3", "binary:2"][::order]:
        pa.plot_sets(compared(source).minimal, ax)
    first, second = ax.patches
    assert first.get_edgecolor() != second.get_edgecolor() and second.get_facecolor()[3] < 0.5
    farthest = max(np.abs(patch.get_xy()).max() for patch in ax.patches)
    assert farthest < ax.get_xlim()[1] == -ax.get_ylim()[0] < 1.1 * farthest
    assert len(legend(ax)) == 6 and "±T (binary:2)" in legend(ax)
    assert ax.get_title().count("proved") == 2


@pytest.mark.parametrize(("source", "projection"), [("binary:2", None), ("root:A3", "3d")])
def test_the_frame_holds_what_the_user_has_drawn(compared, source, projection):
    ax, found = axis(projection), compared(source).minimal
    ax.plot([50], [0])
    pa.plot_sets(found, ax)
    assert ax.get_xlim()[0] < -3 and 50 <= ax.get_xlim()[1] < 55
    ax.plot([0], [-90])
    pa.plot_sets(found, ax)
    assert ax.get_ylim()[0] <= -90 and ax.get_xlim()[1] > 50
    ax.clear()
    assert pa.plot_sets(found, ax).get_xlim()[1] < 5 and len(legend(ax)) == 3


def test_keywords_set_the_colour_the_label_the_title_and_the_legend(compared):
    found = compared("binary:2")
    ax = pa.plot_sets(found, axis(), color="red", label="mine", title="Cost in $")
    assert {to_hex(patch.get_edgecolor()) for patch in ax.patches} == {"#ff0000"}
    assert {line.get_color() for line in ax.lines} == {"#ff0000"}
    assert legend(ax)[:2] == ["$K_T$, the paper's set (mine)", "mine"]
    pa.plot_polytope(SQUARE, ax, color="C2", label="square", legend=False)
    pa.plot_path([[1, 0]], ax)
    assert to_hex(ax.patches[-1].get_edgecolor()) == to_hex("C2")
    assert ax.get_legend() is None and ax.get_title() == r"Cost in \$"
    assert {"mine", "square", "path"} < set(ax.get_legend_handles_labels()[1])
    assert pa.plot_polytope(SQUARE, ax, title="", legend=True).get_title() == ""
    assert "square" in legend(ax)
    with pytest.raises(pa.InputError, match="not a Matplotlib colour"):
        pa.plot_sets(found, axis(), color="rot")


def test_a_title_does_not_hide_that_a_result_is_unfinished(unfinished):
    ax = pa.plot_sets(unfinished, axis(), plane=[0, 1], label="rough")
    title, caution = pa.plot_polytope(SQUARE, ax, title="Mine").get_title().splitlines()
    assert title == "Mine" and caution.startswith("rough:") and "NOT CONVERGED" in caution


@pytest.mark.parametrize(
    ("size", "shape", "layout"),
    [((6.4, 4.8), (1, 3), None), ((12, 4), (1, 3), "constrained"), ((9, 9), (2, 2), None)],
)
def test_panels_do_not_overprint_and_stay_on_the_paper(compared, size, shape, layout):
    figure = Figure(size, layout=layout)
    for ax in figure.subplots(*shape).flat:
        pa.plot_sets(compared("binary:2"), ax)
    figure.draw_without_rendering()
    parts = [x for ax in figure.axes for x in (ax.get_legend(), ax.title, ax.xaxis.label)]
    boxes = [part.get_window_extent() for part in parts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_cylinders_are_drawn_on_request_and_by_themselves(compared, tmp_path):
    found = compared("binary:2")
    for result in (found, found.minimal, found.constructed):
        ax = pa.plot_sets(result, axis(), show="cylinders")
        assert legend(ax) == ["$C_T$, which holds $M_T$"]
        assert np.hypot(*ax.patches[0].get_xy().T).max() == pytest.approx(10**0.5)
    words = "".join("".join(words_in(pa.cylinder_set("binary:2"), tmp_path / "c.svg")).split())
    assert "≤3.16228" in words and "whichholds" in words


def test_a_curve_has_a_gap_where_a_row_has_not_converged():
    spec = {"task": "minimal", "vectors": "1,0;{a},1", "parameters": {"a": [1, 2, 3, 4]}}
    found = pa.run_experiment(spec, workers=1)
    rows = list(found.rows)
    rows[2] = rows[2] | {"converged": False, "status": "incomplete", "G.lower": 1.0}
    ax = pa.plot_experiment(dataclasses.replace(found, rows=rows), "parameters.a", ax=axis())
    (curve,) = [line for line in ax.lines if line.get_marker() == "None"]
    values = [row["G.lower"] for row in found.rows]
    assert curve.get_ydata() == pytest.approx([*values[:2], np.nan, values[3]], nan_ok=True)


def test_polytopes_overlay_in_their_own_colours():
    ax = pa.plot_polytope(SQUARE, axis(), label="square")
    cube = pa.Polytope.from_inequalities(np.vstack([np.eye(3), -np.eye(3)]), [1] * 6)
    pa.plot_polytope(cube, ax, plane=[[1, -1, 0], [0, 1, -1]], kind="slice", label="hexagon")
    square, hexagon = ax.patches
    assert np.linalg.norm(hexagon.get_xy()[:-1], axis=1) == pytest.approx([2**0.5] * 6)
    assert square.get_edgecolor() != hexagon.get_edgecolor() and ax.get_xlim()[1] > 2


@pytest.mark.parametrize(
    "points",
    [np.zeros((0, 2)), [[1, 2]], [[0, 0, 0]], [[1], [3]], [[0, 0, 1], [1, 0, 1], [0, 1, 1]]],
)
def test_degenerate_polytopes_are_drawn(points, tmp_path):
    words = words_in(pa.Polytope.from_vertices(points), tmp_path / "p.svg")
    assert "x₀" in words and ("The polytope is empty." in words) == (not len(points))


def test_the_bracket_follows_the_trace(compared):
    trace = ((1.0, 1.0, 400.0), (2.0, 2.0, 5.0), (4.0, 3.0, 4.0))
    found = dataclasses.replace(compared("binary:2").minimal, trace=trace, converged=False)
    ax = pa.plot_bracket(found, axis())
    assert [line.get_ydata().tolist() for line in ax.lines] == [[400, 5, 4], [1, 2, 3]]
    assert ax.get_yscale() == "log" and "NOT CONVERGED" in ax.get_title()
    for proved, words in (True, "upper end NOT PROVED"), (False, "NOT PROVED"):
        doubted = dataclasses.replace(found, certified=False, lower_certified=proved)
        assert f"Last bracket: {words}," in pa.plot_bracket(doubted, axis()).get_title()
    widths = pa.plot_bracket(found, axis(), width=True).lines[0].get_ydata()
    assert widths == pytest.approx([399, 1.5, 1 / 3])


def test_unproved_and_incomplete_results_say_so(tmp_path):
    floats = pa.compare(pa.VectorSet(pa.family("polygon:5").array, rank_tol=1e-9))
    assert "NOT PROVED" in " ".join(words_in(floats.minimal, tmp_path / "p.svg"))
    assert "NOT PROVED" in pa.plot_sets(floats.constructed, axis()).get_title()
    stopped = pa.lattice_set(pa.family("binary:3"), max_points=20)
    assert "NOT COMPLETE" in pa.plot_lattice(stopped, axis("3d")).get_title()


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_name_stays_text(tmp_path):
    name = r"$\nosuch{$ <b>K_T & 向量"
    found = pa.constructed_set(pa.VectorSet([[1, 0], [1, 1]], name=name + "\0"))
    words = words_in(dataclasses.replace(found, warnings=(name,)), tmp_path / "name.svg")
    assert name + "�" in words and f"Warning: {name}" in words
    assert any(line.startswith(f"T = {name}") for line in words)
    pa.plot_sets(found, axis()).figure.savefig(io.BytesIO(), format="svg")


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("1,0;1,1", "2 vectors in R², normalised"),
        ("[[1, 0], [sqrt(2)/2, -1e-3]]", "2 vectors in R², normalised"),
        ("", "2 vectors in R², normalised"),
        ("runs 1,2;3.csv", "runs 1,2;3.csv, normalised"),
    ],
)
def test_the_title_says_which_set_it_is(name, title, tmp_path):
    found = pa.minimal_set(pa.VectorSet([[1, 0], [1, 1]], name=name, normalize=True))
    assert title in words_in(found, tmp_path / "title.svg")
    for helper in (pa.plot_sets, pa.plot_bracket):
        assert "normalised to length 1" in " ".join(helper(found, axis()).get_title().split())


def test_formulas_read_without_ambiguity():
    assert formula("-1/2-3/2*sqrt(2)+1/2*sqrt(10)") == "−1/2 − 3√2/2 + √10/2"
    assert formula("sqrt(3)+11*sqrt(5)") == "√3 + 11√5"
    assert formula("2*cos(pi/5)**2*sqrt(5)-1") == "2·cos(π/5)^2·√5 − 1"


def test_a_solid_comparison_has_chains_only_on_request(compared):
    found = compared("binary:3")
    assert not any("chain" in label for label in legend(pa.plot_sets(found, axis("3d"))))
    assert legend(pa.plot_sets(found, axis("3d"), show="chains")) == [
        "$K_T$ by chain: its 31 chains"
    ]


def test_the_headline_of_a_thin_set_is_the_proved_radius(compared, tmp_path):
    words = "".join("".join(words_in(compared("1,0;1,1e-7"), tmp_path / "thin.svg")).split())
    assert "G(T)≈2e+07,proved" in words and "lookslikeasegment" in words


def test_drawing_reports_its_progress(compared, tmp_path):
    for write, name in ((pa.write_figure, "f.png"), (pa.write_html, "f.html")):
        write(compared("binary:2"), tmp_path / name, progress=(lines := []).append)
        assert lines[0].startswith("drawing the ") and len(set(lines)) > 4


def test_chosen_radii_are_named_and_not_claimed_to_absorb():
    ax = pa.plot_sets(pa.constructed_set("binary:2", radii=[1, 1.5]), axis())
    assert "$K_T$ with chosen radii" in legend(ax) and "NOT PROVED to absorb" in ax.get_title()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"plane": [0]}, "two or three"),
        ({"plane": "01"}, "two or three"),
        ({"plane": [0, 7]}, "from 0 to 3"),
        ({"plane": [1, 1]}, "independent"),
        ({"plane": [0, 1, 2]}, "projection='3d'"),
        ({"kind": "cut"}, "'shadow' or 'slice'"),
        ({"show": ["innner"]}, "cannot show 'innner'"),
    ],
)
def test_bad_options_name_the_cause(rank_four, options, cause):
    with pytest.raises(pa.InputError, match=cause):
        pa.plot_sets(rank_four, axis(), **options)


@pytest.mark.parametrize("helper", ["plot_sets", "plot_polytope", "plot_lattice", "plot_bracket"])
def test_a_wrong_object_is_refused(helper):
    with pytest.raises(pa.InputError, match="not a list"):
        getattr(pa, helper)([[1, 0]], axis())


def test_results_are_tables_in_jupyter():
    table = xml.fromstring(pa.compare(pa.VectorSet([[1, 0]], name="<i>&"))._repr_html_())
    assert table.tag == "table" and table.find("tr/td").text.startswith("<i>&")


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (["compare", "root:A3", "--plane", "1,-1,0,0;0,1,-1,0", "--slice"], "f.PNG", b"\x89PNG"),
        (["minimal", "binary:2"], "f.pdf", b"%PDF"),
        (["construct", "binary:2"], "f.svg", b"<?xml"),
        (["iterate", "binary:3", "--steps", 2, "--exact", "--plane", "0,2"], "f.svg", b"<?xml"),
    ],
)
def test_commands_write_figures(cli, tmp_path, arguments, name, start):
    assert cli(*arguments, "--plot", tmp_path / name).status == 0
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_an_unbounded_polytope_costs_only_its_figure(cli, tmp_path):
    source, figure = tmp_path / "p.ine", tmp_path / "p.png"
    pa.write_polytope(pa.Polytope.from_inequalities([[1, 0]], [1]), source)
    run = cli("polytope", source, "--plot", figure, "--json")
    assert (run.status, run.json["bounded"], figure.exists()) == (3, False, False)
    assert "unbounded" in run.err
    pa.write_polytope(SQUARE, source)
    assert cli("polytope", source, "--plot", figure).status == 0 and figure.exists()


@pytest.mark.parametrize("command", ["compare", "minimal", "construct", "iterate"])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--plot", "f.jpg"], ".png, .svg or .pdf"),
        (["--plot", "no/f.png"], "cannot write"),
        (["--slice"], "add --plot"),
        (["--plot", "f.png", "--plane", "0,5"], "--plane: axes are whole numbers from 0 to 4"),
        (["--plot", "f.png", "--plane", "1,0;0,1"], "--plane"),
        (["--plot", "f.png", "--plane", "x,y"], "--plane"),
    ],
)
def test_bad_requests_are_refused_first(cli, tmp_path, monkeypatch, command, arguments, cause):
    monkeypatch.chdir(tmp_path)
    run = cli(command, "binary:5", *arguments)
    assert (run.status, run.out, list(tmp_path.iterdir())) == (2, "", []) and cause in run.err


def test_checking_a_path_loads_no_plotting_library():
    code = "import sys, polyabsorb.plots.files; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

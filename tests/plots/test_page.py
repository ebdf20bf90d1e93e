import dataclasses
import io
import json
import math
import re
import shutil
from contextlib import contextmanager
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import polyabsorb as pa
from polyabsorb.plots.page import data as page_data
from polyabsorb.plots.page import document
from polyabsorb.runtime.limits import Limit

FLAGS = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card.
]
TRACES = "document.getElementById('plot').data"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "page.html"


@pytest.fixture
def one_view(monkeypatch):
    """The other views take most of the time."""
    views = page_data._views
    monkeypatch.setattr(page_data, "_views", lambda *given: views(*given)[:1])


@contextmanager
def opened(browser, path, width=1000, script=""):
    """The page, which must end with no error and no request but the one for itself."""
    assert path.stat().st_size < 10**7
    page = browser.new_page(viewport={"width": width, "height": 600}, offline=True)
    errors, requests = [], []
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.add_init_script(script or ";")
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert (errors, requests) == ([], [path.as_uri()])


def names(page):
    return set(page.evaluate(f"{TRACES}.map((trace) => trace.name)"))


def points(page, name):
    trace = f"{TRACES}.find((trace) => trace.name === '{name}')"
    columns = page.evaluate(f"[{trace}.x, {trace}.y, {trace}.z].filter(Boolean)")
    return list(zip(*columns, strict=True))


def numbers(text):
    return [float(x) for x in re.findall(r"-?[0-9]+(?:\.[0-9]+)?", text.replace("−", "-"))]


def count(page, name):
    return page.evaluate(f"{TRACES}.filter((trace) => trace.name === '{name}').length")


def radius(page, name):
    return max(math.hypot(*point) for point in points(page, name))


def pixels(page):
    return page.locator("#plot").screenshot(style=".modebar { display: none }")


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text("utf-8"))[1])


def test_toggles_sliders_and_play_change_the_plane(browser, cli, path):
    assert cli("compare", "binary:2", "--html", path).status == 0
    with opened(browser, path) as page:
        assert "3.162277" in page.inner_text("#summary") and not page.inner_text("#cautions")
        assert "8 vertices, and G(T)² = 10" in page.inner_text("#summary")
        assert "The true worst case" in page.inner_text("#table")
        assert names(page) == {"constructed", "inner"}
        before = pixels(page)
        page.uncheck("#show-constructed")
        assert pixels(page) != before
        page.check("[value=iterates]")
        for number, squared in ((1, 2), (2, 2.5), (3, 4)):
            page.fill("#iterate", str(number))
            assert radius(page, "iterate") ** 2 == pytest.approx(squared, rel=1e-3)
        page.check("[value=worst]")
        assert radius(page, "path") ** 2 == pytest.approx(10, rel=1e-3)
        page.fill("#step", "2")
        assert len(points(page, "path")) == 3
        scale, *vector = numbers(page.inner_text("#step-text").splitlines()[0].split(":")[1])
        step = np.diff(points(page, "path"), axis=0)[-1]
        assert step == pytest.approx(scale * np.array(vector), abs=1e-3)
        page.click("#play")
        page.wait_for_function(f"() => {TRACES}.find((t) => t.name === 'path').x.length > 3")
        page.click("#play")
        assert page.inner_text("#play") == "Play"


def test_a_solid_rotates_and_zooms(browser, compared, path):
    pa.write_html(compared("root:A3"), path)
    scene = "document.getElementById('plot').layout.scene"
    with opened(browser, path) as page:
        first, wide = pixels(page), page.evaluate(f"{scene}.xaxis.range[1]")
        page.uncheck("#show-constructed")
        assert (bare := pixels(page)) != first
        page.check("[value=minimal]")
        assert page.evaluate(f"{scene}.xaxis.range[1]") < wide / 2
        assert (close := pixels(page)) != bare
        camera = "document.getElementById('plot')._fullLayout.scene._scene.getCamera().eye"
        eye, box = page.evaluate(camera), page.locator("#plot").bounding_box()
        page.mouse.move(box["x"] + 200, box["y"] + 200)
        page.mouse.down()
        page.mouse.move(box["x"] + 300, box["y"] + 220, steps=3)
        page.mouse.up()
        assert pixels(page) != close
        assert (turned := page.evaluate(camera)) != pytest.approx(eye, abs=0.1)
        page.check("[value=iterates]")
        page.fill("#iterate", "2")
        assert "iterate" in names(page)
        assert page.evaluate(camera) == pytest.approx(turned, abs=0.01)
    no_webgl = "HTMLCanvasElement.prototype.getContext = () => null"
    with opened(browser, path, script=no_webgl) as page:
        assert "WebGL" in page.inner_text("#notes") and "inner" in names(page)


def test_rank_four_offers_shadows_and_slices_on_a_phone(browser, rank_four, path):
    plane = [[1, 0, 1, 0], [0, 1, 0, 0]]
    pa.write_html(rank_four, path, plane=plane, kind="slice")
    with opened(browser, path, width=380) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        cut = radius(page, "inner")
        page.check("[value=worst]")
        assert page.is_disabled("#play") and "path" not in names(page)
        page.check("[value=shadow]")
        assert radius(page, "inner") > 1.05 * cut and "path" in names(page)
        planes = {f"The plane of x{a}, x{b}" for a, b in combinations("₀₁₂₃", 2)}
        assert planes <= set(page.locator("#space option").all_inner_texts())
        page.select_option("#space", "the plane of x₀, x₁")
        assert radius(page, "inner") ** 2 == pytest.approx(10, rel=1e-3)
        page.select_option("#space", "the widest 3-space")
        assert "mesh3d" in page.evaluate(f"{TRACES}.map((trace) => trace.type)")


def test_a_name_stays_text_and_float_data_is_not_proved(browser, path):
    name = "</script><!--<script><img src=x> {{data}} K_T &amp;"
    found = pa.compare(pa.VectorSet(pa.family("polygon:5").array, name=name, rank_tol=1e-9))
    pa.write_html(dataclasses.replace(found, warnings=(name,)), path)
    with opened(browser, path) as page:
        assert page.inner_text("h1") == name and name in page.inner_text("#table")
        assert page.locator("img").count() == 0
        assert "NOT PROVED: float data" in page.inner_text("#cautions")
        assert f"Warning: {name}" in page.inner_text("#cautions")
        assert "proved" not in page.inner_text("#toggles") + page.inner_text("#summary").lower()
        page.check("[value=vertex]")
        assert "exactly" not in page.inner_text("#vertex-text") and page.is_disabled("#play")


def test_views_past_the_size_or_the_time_are_left_out_and_counted(compared, path, monkeypatch):
    found = compared("root:A3")
    pa.write_html(found, path)
    views, size = len(data_of(path)["views"]), path.stat().st_size
    monkeypatch.setattr(document, "MAX_PAGE_BYTES", Limit("max-page-bytes", size - 1))
    for time_limit in (None, 1e-6):
        pa.write_html(found, path, time_limit=time_limit)
        data = data_of(path)
        assert path.stat().st_size < size
        assert data["viewsNote"].endswith(f": {views - len(data['views'])}.")


def test_a_game_by_keyboard_agrees_with_balance(browser, compared, path):
    found = compared("1,0;1,1;1,3")
    pa.write_html(found, path)
    offers = [(0, 1), (1, 0.5), (2, -1), (0, 0.25), (1, 1)]
    steps = np.array([found.vectors.array[row] * scale for row, scale in offers])
    signs, (A, b) = pa.balance(steps).signs, found.minimal.inner.inequalities
    sums = np.cumsum(steps * np.array(signs)[:, None], axis=0)
    with opened(browser, path) as page:
        assert page.inner_text("h1") == "3 vectors in R²"
        page.check("[value=worst]")
        page.keyboard.press("ArrowDown")
        for (row, scale), sign, end in zip(offers, signs, sums, strict=True):
            while page.evaluate("form.offer.selectedIndex") != row:
                page.keyboard.press("n")
            page.fill("#scale", str(scale))
            page.keyboard.press("Enter")
            taken, where, room = page.inner_text("#game-text").splitlines()
            assert f"greedy took {'+' if sign > 0 else '−'}" in taken
            assert numbers(where)[:3] == pytest.approx([*end, math.hypot(*end)], rel=1e-4)
            left = math.hypot(*end) * (1 / (A @ end / b).max() - 1)
            assert numbers(room)[0] == pytest.approx(left, rel=1e-3)
        page.fill("#scale", "1.5")
        page.keyboard.press("Enter")
        assert "from −1 to 1" in page.inner_text("#game-text")
        page.keyboard.press("u")
        assert points(page, "game")[1:] == pytest.approx(sums[:-1])
        page.keyboard.press("r")
        assert points(page, "game") == [(0, 0)] and page.is_disabled("#undo")


def test_hints_lead_from_anywhere_to_the_worst_case(browser, compared, one_view, path):
    found = compared("1,0,0;1,1,0;1,1,1")
    pa.write_html(found, path, plane=[0, 1])
    with opened(browser, path) as page:
        page.check("[value=game]")
        page.select_option("#offer", index=2)
        page.fill("#scale", "-0.7")
        for button in ("#take", "#advise", "#take"):
            page.click(button)
        assert page.inner_text("#game-text").startswith("Step 2:")
        played = page.evaluate("""() => {
            const redraw = draw;
            draw = () => {};
            for (advise(); !advice.startsWith("No hint") && turns.length < 5000; advise()) {
                form.take.click();
            }
            (draw = redraw)();
            return turns.map((turn) => [turn.row, turn.scale, turn.sign]);
        }""")
        assert "No hint" in page.inner_text("#advice")
    steps = np.array([found.vectors.array[row] * scale * sign for row, scale, sign in played])
    sums = steps.cumsum(axis=0)
    assert (sums[:-1] * steps[1:]).sum(axis=1).max() < 1e-9
    assert 0.999 < np.linalg.norm(sums[-1]) / found.minimal.upper <= 1


def test_a_clicked_vertex_shows_its_coordinates_orbit_and_path(browser, compared, path):
    pa.write_html(compared("binary:2"), path)
    with opened(browser, path) as page:
        page.check("#show-vertices")
        place = np.abs(np.subtract(points(page, "vertices"), (-1, -3))).sum(axis=1).argmin()
        order = page.evaluate(f"{TRACES}.findIndex((trace) => trace.name === 'vertices')")
        mark = page.locator(".scatterlayer .trace").nth(order).locator(".point").nth(int(place))
        mark.click(force=True)
        page.wait_for_selector("#vertex-text >> text=exactly (−1, −3)")
        orbit = {tuple(point) for point in np.round(points(page, "orbit"), 5).tolist()}
        assert orbit == {(1, 3), (3, 1), (-1, -3), (-3, -1)}
        assert "has 4 vertices" in page.inner_text("#vertex-text")
        sums = np.array(points(page, "path"))
        assert (sums[:-1] * np.diff(sums, axis=0)).sum(axis=1).max() < 1e-9
        assert sums[-1] == pytest.approx([-1, -3], abs=0.01)
        page.click("#play")
        page.wait_for_function("() => form.step.valueAsNumber === 2")


@pytest.mark.parametrize("source", ["1,0,0,0;1,1,0,0;1,1,1,0;1,1,1,1", "root:A3"])
def test_every_vertex_has_a_path_that_ends_at_it(browser, compared, path, source):
    found = compared(source)
    exact = found.minimal.exact_set
    pa.write_html(found, path, plane=[0, 1], time_limit=None)
    ends = """[...vertices.keys()].filter((k) => k % Math.ceil(vertices.length / 40) === 0).map(
        (k) => [k, space.axes.map(dot.bind(null, pathTo(k).points.at(-1))), data.exact[k]]
    )"""
    with opened(browser, path) as page:
        for vertex, end, text in page.evaluate(ends):
            assert math.dist(end, exact.vertices[vertex]) < 1e-3 * found.minimal.upper
            cells = text.strip("()").replace("−", "-").split(",")
            assert [float(Fraction(x)) for x in cells] == pytest.approx(
                exact.vertices[vertex], abs=1e-9
            )
        page.check("[value=iterates]")
        last = int(page.get_attribute("#iterate", "max"))
        page.select_option("#space", "the widest plane")
        for place in (last - 1, last):
            page.fill("#iterate", str(place))
            assert radius(page, "iterate") == pytest.approx(found.minimal.upper, rel=0.01)


def test_a_vertex_of_a_solid_is_picked_through_the_sets_around_it(
    browser, compared, one_view, path
):
    from PIL import Image

    pa.write_html(compared("1,0,0;1,1,0;1,1,1"), path)
    with opened(browser, path) as page:
        page.check("[value=vertex]")
        page.fill("#vertex", "3")
        page.uncheck("#show-path")
        page.evaluate(
            "scrollTo(0, 0); Plotly.restyle(plot, 'marker.color', '#f0f', plot.data.length - 1)"
        )
        red, green, blue = np.array(Image.open(io.BytesIO(page.screenshot())), int).T[:3]
        x, y = np.argwhere((red > green + 110) & (blue > green + 110)).mean(axis=0)
        page.fill("#vertex", "4")
        page.evaluate("scrollTo(0, 0)")
        page.mouse.click(x, y)
        page.wait_for_selector("#vertex-text >> text=Vertex 3 ")


@pytest.mark.parametrize("source", ["1,0;1,1;1,3", "1,0,0;1,1,0;1,1,1"])
def test_the_prism_is_the_shadow_plus_the_segment(browser, compared, path, source):
    found = compared(source)
    pa.write_html(found, path)
    t, vertices = found.vectors.array[1], found.minimal.inner.vertices
    shadow = vertices - np.outer(vertices @ t, t) / (t @ t)
    directions = np.random.default_rng(0).standard_normal((len(t), 50))
    with opened(browser, path) as page:
        page.check("[value=prism]")
        page.select_option("#along", index=1)
        for name, true in (("shadow", shadow), ("prism", np.vstack([shadow + t, shadow - t]))):
            drawn = (points(page, name) @ directions).max(axis=0)
            assert drawn == pytest.approx((true @ directions).max(axis=0), abs=1e-3)
        assert "100% of the way to the boundary" in page.inner_text("#prism-text")


def test_each_flat_switches_its_chains(browser, compared, one_view, path):
    found = compared("binary:3")
    pa.write_html(found, path, plane=[0, 1])
    chains, line = list(found.constructed.chains()), found.constructed.flats[0]
    with opened(browser, path) as page:
        page.check("[value=chains]")
        assert page.locator("#flats input").count() == len(found.constructed.flats) - 1
        assert count(page, "chains") == len(chains)
        through = sum(line in chain for chain in chains)
        page.uncheck(f"#flat-{line[0]}")
        assert count(page, "chains") == len(chains) - through
        page.click(f"#only-{line[0]}")
        assert count(page, "chains") == through
        page.click("#all-flats")
        assert count(page, "chains") == len(chains)


def test_what_is_ticked_is_drawn_in_every_activity(browser, compared, one_view, path):
    pa.write_html(compared("binary:3"), path, plane=[0, 1])
    own = {"game", "offer", "orbit", "chosen", "prism", "shadow", "along", "iterate"}
    ticked = "[...document.querySelectorAll('#toggles :checked')].map((box) => box.id.slice(5))"
    with opened(browser, path) as page:
        for activity in page.locator("[name=activity]").all():
            activity.check()
            chains = activity.input_value() == "chains"
            wide = chains or activity.input_value() == "compare"
            assert (page.evaluate("plot.layout.yaxis.range[1]") > 50) == wide
            assert ("chains" in names(page)) == chains == bool(page.locator("#show-chains").count())
            for box in page.locator("#toggles input").all():
                box.evaluate("(box) => box.click()")
                assert names(page) - own - {""} == set(page.evaluate(ticked))


def test_the_frame_follows_a_game_and_the_iterates(browser, compared, path):
    pa.write_html(compared("1,0;1,0.01"), path)
    with opened(browser, path) as page:
        for activity in ("game", "iterates"):
            page.check(f"[value={activity}]")
            assert page.evaluate("plot.layout.yaxis.range[1]") < 5 and "inner" not in names(page)
        page.check("#show-inner")
        assert page.evaluate("plot.layout.yaxis.range[1]") > 200 and "inner" in names(page)


def test_counts_are_those_of_the_sets_and_the_slab_holds_no_vertex(
    browser, compared, one_view, path
):
    pa.write_html(compared("interval:4"), path, time_limit=None)
    with opened(browser, path) as page:
        page.check("[value=chains]")
        assert "of KT's 320 chains drawn" in page.inner_text("#chains-text")
        page.check("[value=prism]")
        assert "The prism has 432 corners" in page.inner_text("#prism-text")
        page.check("[value=slab]")
        assert "the 216 edges" in page.inner_text("#prism-text")
        heights = np.abs(points(page, "vertices"))[:, 0]
        assert len(heights) == 2276 and heights.min() == pytest.approx(1)
        belt = np.array(points(page, "belt"), dtype=float).reshape(-1, 3, 2)
        assert belt[:, 0, 1] == pytest.approx(belt[:, 1, 1], abs=1e-6)
        assert (belt[:, 0, 0] * belt[:, 1, 0] < 0).all()


@pytest.mark.parametrize(
    "source", ["1,0;1,1e-7", "3,4;3.00001,4", "1,0;0,1e-6;1,1", "random:4,3,0"]
)
def test_the_figures_of_a_page_agree_with_the_proved_set(browser, compared, one_view, path, source):
    found = compared(source).minimal
    pa.write_html(compared(source), path, plane=[0, 1])

    def floats(text):
        return [float(x) for x in re.findall(r"-?[0-9][0-9.e+-]*(?<!\.)", text.replace("−", "-"))]

    with opened(browser, path) as page:
        assert floats(page.inner_text("#summary"))[1] == pytest.approx(found.lower, rel=1e-9)
        assert max(page.evaluate("data.walk.norms")) <= found.upper * (1 + 1e-5)
        page.check("[value=vertex]")
        for vertex, true in enumerate(found.exact_set.vertices[:6]):
            page.fill("#vertex", str(vertex))
            first = page.inner_text("#vertex-text").splitlines()[0]
            assert len(first) < 70 and floats(first)[1:] == pytest.approx(true, rel=1e-6, abs=1e-6)
            assert max(page.evaluate("path.norms ?? [0]")) <= found.upper * (1 + 1e-5)
        page.check("[value=prism]")
        for place in range(len(found.vectors)):
            page.select_option("#along", index=place)
            page.check("[value=whole]")
            assert "reaches 100% " in page.inner_text("#prism-text")
            page.check("[value=slab]")
            assert "‖t‖² is 1." in page.inner_text("#prism-text")


@pytest.mark.parametrize("source", ["root:A3", "lower-bound:2,0.5"])
def test_zonotopes_and_products_need_no_list_of_vertices(
    browser, compared, one_view, path, source, monkeypatch
):
    found = compared(source)
    monkeypatch.setattr(page_data, "_MOST_NUMBERS", 60)
    pa.write_html(found, path, plane=[0, 1])
    t, (A, b) = found.vectors.array[0], found.minimal.inner.inequalities
    with opened(browser, path) as page:
        assert page.is_disabled("[value=vertex]")
        page.check("[value=game]")
        page.click("#take")
        room = numbers(page.inner_text("#game-text").splitlines()[-1])[0]
        assert room == pytest.approx(math.hypot(*t) * (1 / (A @ t / b).max() - 1), rel=1e-3)
        assert "at least" not in page.inner_text("#game-text")


def test_a_part_is_not_shown_as_the_set_itself(browser, unfinished, path):
    pa.write_html(unfinished, path, plane=[0, 1])
    with opened(browser, path) as page:
        assert "NOT CONVERGED" in page.inner_text("#cautions")
        assert "exactly" not in page.inner_text("#summary")
        page.check("[value=game]")
        page.keyboard.press("Enter")
        assert "straight outward: at least" in page.inner_text("#game-text")
        page.check("[value=vertex]")
        assert "of the inner set ≈" in page.inner_text("#vertex-text")
        page.check("[value=prism]")
        assert "may stick out" in page.inner_text("#prism-text")

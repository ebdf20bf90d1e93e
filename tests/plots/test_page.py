import dataclasses
import io
import json
import math
import re
import shutil
import time
import xml.etree.ElementTree as xml
from contextlib import contextmanager
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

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
PATIENCE = 120
"""Seconds that a busy machine may take over one drawing; a quiet one waits for none of them."""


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
    page.set_default_timeout(1000 * PATIENCE)
    errors, requests = [], []
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.add_init_script(script or ";")
    try:
        page.goto(path.as_uri())
        yield drawn(page)
    finally:
        page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("blob:")] == [path.as_uri()]


def drawn(page):
    """The page, once its last change is on the screen."""
    page.wait_for_function("() => document.getElementById('plot').ariaBusy === 'false'")
    return page


def eventually(condition):
    """For what follows a gesture, which the page may not even have begun to draw."""
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def names(page):
    return set(drawn(page).evaluate(f"{TRACES}.map((trace) => trace.name)"))


def points(page, name):
    trace = f"{TRACES}.find((trace) => trace.name === '{name}')"
    columns = drawn(page).evaluate(f"[{trace}.x, {trace}.y, {trace}.z].filter(Boolean)")
    return list(zip(*columns, strict=True))


def numbers(text):
    return [float(x) for x in re.findall(r"-?[0-9]+(?:\.[0-9]+)?", text.replace("−", "-"))]


def count(page, name):
    return drawn(page).evaluate(f"{TRACES}.filter((trace) => trace.name === '{name}').length")


def radius(page, name):
    return max(math.hypot(*point) for point in points(page, name))


def pixels(page):
    return drawn(page).locator("#plot").screenshot()


def on_screen(page, point, panel=0):
    """Where the mouse finds a point, once the picture is scrolled into sight."""
    place = f"scrollTo(0, 0); screenPlace({list(point)}, PANELS[{panel}])"
    return np.array(drawn(page).evaluate(place)[:2])


def eye(page, scene="scene"):
    return drawn(page).evaluate(f"plot._fullLayout.{scene}._scene.getCamera().eye")


def point_at(page, place):
    """Plotly's camera ignores the mouse for half a second after a drawing: its clock is ahead."""
    page.wait_for_function("""() => drawnPanels().every(({ scene }) => {
        const camera = isSolid() && plot._fullLayout[scene]._scene.camera;
        return !camera || camera.view.lastT() < performance.now() - 10;
    })""")
    page.mouse.move(*place)


def drag(page, start, by):
    point_at(page, start)
    page.mouse.down()
    page.mouse.move(*np.add(start, by), steps=3)
    page.mouse.up()


def scroll(page, place, amount):
    point_at(page, place)
    page.mouse.wheel(0, amount)


def patch_of(image, is_coloured):
    """The least and greatest x of the pixels of a colour."""
    across = np.nonzero(is_coloured(*np.array(image.convert("RGB"), int).T))[0]
    return across.min(), across.max()


def blue(red, green, blue):
    return blue > red + 30


def orange(red, green, blue):
    return red > blue + 30


def ticked(page):
    return page.eval_on_selector_all("#toggles :checked", "(all) => all.map((b) => b.id.slice(5))")


def saved(page):
    """The saved picture, and the words in it, which the same figure as SVG gives."""
    page.evaluate("""() => {
        const download = Plotly.downloadImage;
        Plotly.downloadImage = async (figure, options) => {
            const asText = { ...options, format: "svg", imageDataOnly: true };
            window.svg = await Plotly.toImage(figure, asText);
            return download(figure, options);
        };
    }""")
    with page.expect_download() as download:
        page.click("#save")
    return Image.open(download.value.path()), "".join(xml.XML(page.evaluate("svg")).itertext())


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
        assert "stops short" in page.inner_text("#walk-note")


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
        opening = eye(page)
        drag(page, on_screen(page, [0, 0, 0]), (100, 20))
        eventually(lambda: pixels(page) != close)
        assert (turned := eye(page)) != pytest.approx(opening, abs=0.1)
        page.check("[value=iterates]")
        page.fill("#iterate", "2")
        assert "iterate" in names(page)
        assert eye(page) == pytest.approx(turned, abs=0.01)
        page.click("#reset-view")
        assert eye(page) == pytest.approx(opening, abs=0.01)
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
        page.check("[value=slice]")
        page.check("[value=prism]")
        assert page.is_checked("#side") and "from the side" in page.inner_text("#view-hint")
        page.check("[value=shadow]")
        assert not page.is_checked("#side") and page.evaluate("view.labels") == ["x₀", "x₁"]
        page.select_option("#space", "the widest 3-space")
        assert "mesh3d" in page.evaluate(f"{TRACES}.map((trace) => trace.type)")


def test_a_name_stays_text_and_float_data_is_not_proved(browser, path):
    name = "</script><!--<script><img src=x> {{data}} K_T &amp;"
    found = pa.compare(pa.VectorSet(pa.family("polygon:5").array, name=name, rank_tol=1e-9))
    pa.write_html(dataclasses.replace(found, warnings=(name,)), path)
    with opened(browser, path) as page:
        assert page.inner_text("h1") == name and name in page.inner_text("#table")
        assert page.locator("img").count() == 0
        assert f"Warning: {name}" in (words := saved(page)[1]) and "NOT PROVED" in words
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
        page.focus("#undo")
        for left in (3, 2, 1, 0, 0, 0):
            page.keyboard.press("Enter")
            assert len(points(page, "game")) == 1 + left
        page.click("#advise")
        page.keyboard.press("Enter")
        assert len(points(page, "game")) == 2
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
    pa.write_html(compared("1,0,0;1,1,0;1,1,1"), path)
    with opened(browser, path) as page:
        page.check("[value=vertex]")
        page.fill("#vertex", "3")
        page.uncheck("#show-path")
        page.evaluate(
            "scrollTo(0, 0); Plotly.restyle(plot, 'marker.color', '#f0f', plot.data.length - 1)"
        )

        def pink():
            red, green, blue = np.array(Image.open(io.BytesIO(page.screenshot())), int).T[:3]
            return np.argwhere((red > green + 110) & (blue > green + 110))

        eventually(lambda: len(pink()))
        x, y = pink().mean(axis=0)
        page.fill("#vertex", "4")
        drawn(page).evaluate("scrollTo(0, 0)")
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
        for plane in {chain[1] for chain in chains if len(chain) == 3}:
            page.click(f"#only-{'-'.join(map(str, plane))}")
            assert count(page, "chains") == sum(plane in chain for chain in chains)


def test_what_is_ticked_is_drawn_in_every_activity(browser, compared, one_view, path):
    pa.write_html(compared("binary:3"), path, plane=[0, 1])
    own = {"game", "offer", "orbit", "chosen", "prism", "shadow", "along", "iterate"}
    with opened(browser, path) as page:
        for activity in page.locator("[name=activity]").all():
            activity.check()
            chains = activity.input_value() == "chains"
            wide = chains or activity.input_value() == "compare"
            assert (page.evaluate("plot.layout.yaxis.range[1]") > 50) == wide
            assert ("chains" in names(page)) == chains == bool(page.locator("#show-chains").count())
            for box in page.locator("#toggles input").all():
                box.evaluate("(box) => box.click()")
                assert names(page) - own - {""} == set(ticked(page))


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
        page.check("[value=minimal]")
        assert names(page) == {"inner"} and "too large" in page.inner_text("#chains-text")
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
        assert names(page) == {"constructed", "cylinders", "inner"}
        page.check("[value=minimal]")
        assert names(page) == {"cylinders", "inner"}
        page.check("[value=game]")
        page.keyboard.press("Enter")
        assert "straight outward: at least" in page.inner_text("#game-text")
        page.check("[value=vertex]")
        assert "of the inner set ≈" in page.inner_text("#vertex-text")
        page.check("[value=prism]")
        assert "may stick out" in page.inner_text("#prism-text")


@pytest.mark.parametrize("source", ["interval:4", "random:5,3,1"])
def test_the_close_up_is_beside_the_whole_and_is_saved_with_it(
    browser, compared, one_view, path, source
):
    pa.write_html(compared(source), path)
    with opened(browser, path) as page:
        far = np.array(max(points(page, "inner"), key=np.linalg.norm))

        def says_what_the_screen_has():
            small, large = (
                math.dist(on_screen(page, far.tolist(), k), on_screen(page, (-far).tolist(), k))
                for k in (0, 1)
            )
            (said,) = numbers(page.locator(".annotation").last.text_content())
            return said == pytest.approx(large / small, rel=0.05)

        assert says_what_the_screen_has()
        picture, words = saved(page)
        for image in (Image.open(io.BytesIO(pixels(page))), picture):
            panels = image.crop((0, 0, image.width, 0.8 * image.height))  # Without the legend.
            left, right = patch_of(panels, orange)
            half = panels.crop((image.width / 2, 0, image.width, panels.height))
            assert 0 < left < right < image.width / 2
            assert np.ptp(patch_of(half, blue)) > (right - left) / 2
        legend = page.locator("#legend li").all_inner_texts()
        assert len(legend) == 2
        assert all(text in words.replace("\u200b", "") for text in (source, "Magnified", *legend))

        origin, before = (0 * far).tolist(), on_screen(page, far.tolist(), 1)
        scroll(page, on_screen(page, origin, 1), -300)
        eventually(lambda: math.dist(on_screen(page, far.tolist(), 1), before) > 5)
        eventually(says_what_the_screen_has)


@pytest.mark.parametrize("plane", [[0, 1], None])
def test_zoom_to_the_minimal_set_undoes_the_wheel(browser, compared, one_view, path, plane):
    pa.write_html(compared("1,0,0;1,1,0;1,1,1"), path, plane=plane)
    with opened(browser, path) as page:
        page.check("[value=vertex]")
        far = list(max(points(page, "inner"), key=np.linalg.norm))
        origin, fitted = on_screen(page, [0] * len(far)), on_screen(page, far)
        undoings = [lambda: page.click("[value=minimal]")]
        undoings += [lambda: page.mouse.dblclick(*origin)] * (plane is not None)
        for undo in undoings:
            scroll(page, origin, -500)
            eventually(lambda: math.dist(on_screen(page, far), fitted) > 5)
            page.wait_for_function("() => !plot._dragged && !plot._fullLayout._replotting")
            page.uncheck("#show-path")
            page.check("#show-path")
            assert math.dist(on_screen(page, far), fitted) > 5  # A redraw keeps the user's zoom.
            undo()
            eventually(lambda: math.dist(on_screen(page, far), fitted) < 1)


def test_the_cylinders_have_a_switch_and_fit_the_frame(browser, compared, one_view, path):
    pa.write_html(compared("binary:3"), path, plane=[0, 1])
    with opened(browser, path) as page:
        page.check("[value=minimal]")
        assert names(page) == {"inner"}
        page.check("#show-cylinders")
        reach = np.abs(points(page, "cylinders")).max()
        assert reach == pytest.approx(pa.cylinder_set("binary:3").support([1, 0, 0]), rel=2e-3)
        assert page.evaluate("plot.layout.yaxis.range[1]") > reach
        assert "CT, which holds MT" in page.inner_text("#legend")


def test_a_worst_case_that_is_reached_says_so(browser, compared, path):
    pa.write_html(compared("1,0;0,1"), path)
    with opened(browser, path) as page:
        page.check("[value=worst]")
        assert page.inner_text("#walk-note") == "This path reaches the worst case."
        assert len(points(page, "path")) == 3


def test_choosing_a_vertex_keeps_the_layers_and_checks_its_number(browser, compared, path):
    pa.write_html(compared("binary:2"), path)
    with opened(browser, path) as page:
        page.check("#show-vertices")
        page.check("#show-lattice")
        chosen = set(ticked(page))
        for corner, more in (([3, 1], {"path"}), ([-3, 1], set())):
            text = f"({corner[0]:.0f}, {corner[1]:.0f})".replace("-", "−")
            page.mouse.click(*on_screen(page, corner))
            page.wait_for_selector(f"#vertex-text >> text=exactly {text}")
            assert set(ticked(page)) == chosen | more and page.is_checked("[value=all]")
            page.uncheck("#show-path")
        for typed in ("8", "-1", "1.5", "", "7"):
            page.fill("#vertex", typed)
            assert ("from 0 to 7" in page.inner_text("#vertex-error")) == (typed != "7")


def test_each_iterate_is_larger_than_the_one_before(browser, compared, one_view, path):
    pa.write_html(compared("random:5,3,1"), path, plane=[0, 1])
    with opened(browser, path) as page:
        page.check("[value=iterates]")
        texts = []
        for place in range(1, int(page.get_attribute("#iterate", "max"))):
            page.fill("#iterate", str(place))
            texts.append(page.inner_text("#iterate-text"))
    assert texts[-1].startswith("Part of")
    assert (np.diff(np.log([numbers(text)[-1] for text in texts])) > 1e-3).all()


def test_a_phone_opens_on_the_picture_and_its_legend(browser, compared, path):
    pa.write_html(compared("binary:2"), path)
    with opened(browser, path, width=400) as page:
        assert page.locator("#legend li").all_inner_texts() == [
            "KT, the paper's set",
            "MT: 8 vertices, proved",
        ]
        plot = page.locator("#plot").bounding_box()
        for name in ("#legend", "#save"):
            box = page.locator(name).bounding_box()
            assert plot["y"] + plot["height"] <= box["y"] <= 600 - box["height"]
        page.check("[value=vertex]")
        page.hover("#plot")
        assert page.locator(".modebar-btn").count() == 0

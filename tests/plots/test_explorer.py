import json
import math
import re
import shutil
from contextlib import contextmanager

import pytest

import polyabsorb as pa
from polyabsorb.plots import explorer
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
    return list(zip(*page.evaluate(f"[{trace}.x, {trace}.y]"), strict=True))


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
        assert "The true worst case" in page.inner_text("#table")
        everything = {"constructed", "outer", "inner", "lattice", "path", "vectors"}
        for name in sorted(everything):
            assert names(page) == everything
            page.uncheck(f"#show-{name}")
            assert names(page) == everything - {name}
            page.check(f"#show-{name}")
        before = pixels(page)
        page.uncheck("#show-constructed")
        assert pixels(page) != before
        for number, squared in ((1, 2), (2, 2.5), (3, 4)):
            page.fill("#iterate", str(number))
            assert radius(page, "iterate") ** 2 == pytest.approx(squared, rel=1e-3)
        assert radius(page, "path") ** 2 == pytest.approx(10, rel=1e-3)
        page.fill("#step", "2")
        assert len(points(page, "path")) == 3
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
        assert page.is_disabled("#play") and "path" not in names(page)
        cut = radius(page, "inner")
        page.check("[value=shadow]")
        assert radius(page, "inner") > 1.05 * cut and "path" in names(page)
        page.select_option("#space", "the plane of x₀, x₁")
        assert radius(page, "inner") ** 2 == pytest.approx(10, rel=1e-3)
        page.select_option("#space", "the widest 3-space")
        assert "mesh3d" in page.evaluate(f"{TRACES}.map((trace) => trace.type)")


def test_a_name_stays_text_and_float_data_is_not_proved(browser, path):
    name = "</script><!--<script><img src=x> {{data}} K_T &amp;"
    pa.write_html(pa.compare(pa.VectorSet(pa.family("polygon:5").array, name=name)), path)
    with opened(browser, path) as page:
        assert page.inner_text("h1") == name and name in page.inner_text("#table")
        assert page.locator("img").count() == 0
        assert "NOT PROVED: float data" in page.inner_text("#cautions")


def test_views_past_the_size_or_the_time_are_left_out_and_counted(compared, path, monkeypatch):
    found = compared("root:A3")
    pa.write_html(found, path)
    views, size = len(data_of(path)["views"]), path.stat().st_size
    monkeypatch.setattr(explorer, "MAX_PAGE_BYTES", Limit("max-page-bytes", size - 1))
    for time_limit in (None, 1e-6):
        pa.write_html(found, path, time_limit=time_limit)
        data = data_of(path)
        assert path.stat().st_size < size
        assert data["viewsNote"].endswith(f": {views - len(data['views'])}.")

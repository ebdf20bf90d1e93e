"""The page in a second browser. Playwright cannot drive a stock Firefox, so Marionette does."""

import shutil

import numpy as np
import pytest
from PIL import Image

import polyabsorb as pa

PATIENCE = 120
"""Seconds that a busy machine may take to start Firefox, or over one drawing."""
TO_THE_FOLDER = 2
"""Firefox's code for saving downloads in `browser.download.dir`."""


@pytest.fixture
def firefox(tmp_path):
    driver = pytest.importorskip("marionette_driver.marionette", reason="no marionette_driver")
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if program is None:
        pytest.skip("there is no firefox on PATH")
    browser = driver.Marionette(
        bin=program,
        port=0,
        headless=True,
        workspace=str(tmp_path),
        gecko_log=str(tmp_path / "gecko.log"),
        startup_timeout=PATIENCE,
        prefs={"browser.download.folderList": TO_THE_FOLDER, "browser.download.dir": str(tmp_path)},
    )
    try:
        browser.start_session()
        yield browser
    finally:
        browser.cleanup()


def test_every_activity_draws_and_the_picture_is_saved(firefox, compared, tmp_path):
    from marionette_driver import Wait

    def element(selector):
        return firefox.find_element("css selector", selector)

    def legend():
        wait.until(lambda _: element("#plot").get_attribute("aria-busy") == "false")
        return element("#legend").text

    pa.write_html(compared("binary:2"), page := tmp_path / "page.html")
    wait = Wait(firefox, timeout=PATIENCE)
    firefox.navigate(page.as_uri())
    for activity, entry in {
        "worst": "greedy path",
        "game": "your game",
        "vertex": "its orbit",
        "prism": "the prism",
        "chains": "by chain",
        "iterates": "the iterate",
        "compare": "the paper's set",
    }.items():
        element(f"[value={activity}]").click()
        assert entry in legend()
    element("#save").click()
    picture = tmp_path / "polyabsorb.png"
    wait.until(lambda _: picture.exists() and b"IEND" in picture.read_bytes()[-12:])
    red, _, blue = np.array(Image.open(picture).convert("RGB"), int).T
    assert (blue > red + 30).mean() > 0.1 and (red > blue + 30).mean() > 0.01  # M_T, and K_T.

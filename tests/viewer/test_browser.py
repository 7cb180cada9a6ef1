"""The viewer in a real Chromium: load, zoom, hover and click."""

import io
import os
import shlex
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

import fracbif
from browsing import Tab, chromium, find_chromium, viewer
from fracbif.figures.colours import DISTINCT, rgb
from fracbif.model.files import load_model
from sweeping import invoke

SHORT = {"transient": 400, "steps": 400}
TITLE = "</title><img src=x onerror=window.ran=1><b>$$x^2$$</b>"


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        if os.environ.get("FRACBIF_REQUIRE_BROWSER") == "1":
            pytest.fail("FRACBIF_REQUIRE_BROWSER is set, but there is no chromium on PATH")
        pytest.skip("the viewer's browser tests need chromium on PATH")
    with chromium() as launched:
        yield launched


@contextmanager
def opened(browser, path):
    with viewer(path) as address:
        tab = Tab(browser, address)
        yield tab
        tab.page.close()
    assert tab.errors == []
    assert all(url.startswith((address, "data:", "blob:")) for url in tab.requests)


def test_an_atlas(browser, tmp_path, monkeypatch):
    vary = {"a": "0.1:1.2:23", "b": "0.1:0.3:11", "x": "0.1,50"}
    fracbif.sweep("henon", vary=vary, out=tmp_path / "cube.h5", **SHORT)
    with opened(browser, tmp_path / "cube.h5") as tab:
        assert tab.get("status").startswith("Stored: 23 × 11 points") and "period 2" in tab.get("key")
        screen = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
        assert screen.getpixel(tuple(map(int, tab.point_at(0.7, 0.2)))) == tuple(rgb(DISTINCT[0]))

        # The two-cycle's multipliers are complex here, so its exponent is ln(b) / 2.
        expected = {"a": "0.75", "b": "0.2", "regime": "periodic", "period": "2", "exponent": "-0.8047"}
        assert tab.hover(0.76, 0.203) == expected

        tab.click(0.76, 0.203)
        tab.wait_for("caption", "a = 0.75, b = 0.2: period 2")
        tab.wait_for("portrait", "^[1-9]", "data.x.length")
        cycle = (0.8 + np.array([-1, 1]) * np.sqrt(4 * 0.75 - 3 * 0.8**2)) / (2 * 0.75)
        assert sorted(tab.array("series", "y")[-2:]) == pytest.approx(cycle)
        assert np.unique(np.round(tab.array("portrait", "x"), 9)) == pytest.approx(cycle)

        tab.page.get_by_text("Bifurcation curves").click()
        tab.wait_for("layer key", "flip")
        a, b = (np.array(tab.array("curves", f"{side}s[0]")) for side in "xy")
        assert a == pytest.approx(0.75 * (1 - b) ** 2)
        tab.page.get_by_role("checkbox").uncheck()

        tab.zoom(1.1, 0.25, turns=2)
        tab.wait_until_sharp()
        monkeypatch.chdir(tmp_path)
        words = shlex.split(tab.get("command"))
        assert invoke(*words[1:-2]).exit_code == 0
        again = fracbif.load(words[-3])
        assert again.shape == (tab.get("main", "inner_width"), tab.get("main", "inner_height"))
        assert np.allclose([again["a"][[0, -1]], again["b"][[0, -1]]], tab.limits(), atol=1e-3)
        assert np.array_equal(tab.array("cells", "period[0]"), again["period"].T.ravel())

        tab.set("slider x(0)", value=1)
        tab.wait_for("command", "--set x=50")
        tab.wait_until_sharp()
        assert tab.hover(1.1, 0.25)["regime"] == "diverged"


def test_an_orbit_diagram_of_a_model_with_markup_in_its_title(browser, tmp_path):
    logistic = load_model("logistic")
    model = fracbif.Model(
        map={"x": "r*x*(1 - x)"}, parameters=dict(logistic.parameters), initial={"x": 0.3}, title=TITLE
    )
    fracbif.sweep(model, vary={"r": "log:2.5:4:50"}, out=tmp_path / "line.h5", **SHORT)
    with opened(browser, tmp_path / "line.h5") as tab:
        assert tab.page.get_by_text(TITLE, exact=True).is_visible() and tab.page.title().startswith(TITLE)
        assert tab.page.evaluate("window.ran") is None

        with tab.page.expect_download() as saved:
            tab.page.get_by_role("button", name="Save model.toml").click()
        assert saved.value.path().read_text(encoding="utf-8") == model.text

        tab.zoom(3.5, 0.5)
        tab.wait_until_sharp()
        rows = tab.hover(3.5, 0.5)
        assert rows["period"] == "4" and float(rows["r"]) == pytest.approx(3.5, abs=1e-3)

        tab.page.locator(".bk-tool-icon-reset").click()
        tab.wait_for("status", "^Stored: 50 points")


def test_tick_labels_are_short_and_distinct(browser, tmp_path):
    fracbif.sweep("henon", vary={"x": "-2.5e5:2.5e5:9", "a": "0.1:1:9"}, out=tmp_path / "wide.h5", **SHORT)
    with opened(browser, tmp_path / "wide.h5") as tab:
        assert tab.tick_labels() == ["−2e5", "−1e5", "0", "1e5", "2e5"]
        tab.set("main", "x_range", start=200000.05, end=200000.55)
        tab.wait_until_sharp()
        assert tab.tick_labels() == [f"2.00000{digit}e5" for digit in range(1, 6)]


def test_an_orbit_diagram_makes_room_for_peaks_that_the_stored_samples_missed(browser, tmp_path):
    model = fracbif.Model(map={"x": "-x"}, parameters={}, initial={"x": 1})
    fracbif.sweep(model, vary={"x": "1:2:20"}, samples=1, out=tmp_path / "one.h5", **SHORT)
    assert fracbif.load(tmp_path / "one.h5")["samples"].min() >= 1
    with opened(browser, tmp_path / "one.h5") as tab:
        tab.wait_until_sharp()
        tab.wait_for("main", "^-2", "y_range.start")
        assert tab.limits()[1][1] > 2


def test_a_tiny_fixed_point_is_drawn_on_its_own_scale(browser, tmp_path):
    model = fracbif.Model(map={"x": "a*x + b*1e-9"}, parameters={"a": 0, "b": 1}, initial={"x": 0})
    fracbif.sweep(model, vary={"a": "0:0.5:6", "b": "1:2:6"}, out=tmp_path / "tiny.h5", **SHORT)
    with opened(browser, tmp_path / "tiny.h5") as tab:
        tab.click(0.5, 2)
        tab.wait_for("portrait", "^[1-9]", "data.x.length")
        tab.wait_for("portrait plot", "e-9$", "y_range.start")
        assert 0 < tab.get("portrait plot", "y_range.start") < 4e-9 < tab.get("portrait plot", "y_range.end")

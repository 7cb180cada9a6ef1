"""Orbit diagrams, checked against the logistic map's closed forms."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import fracbif
from fracbif import Regime
from fracbif.figures.canvas import Drawing
from fracbif.figures.colours import DISTINCT, rgb
from fracbif.figures.tracks import Track, drawable
from fracbif.figures.trajectory import draw_orbits
from made_up import colour_at, key, labels, made_up, record_reads, rendered

SMALL = {"dpi": 80}


@pytest.fixture(scope="module")
def logistic():
    return fracbif.sweep("logistic", vary={"r": "2.5:3.4:901"})


def inked(drawing, panel, r):
    """The heights drawn dark in the column of r."""
    image = drawing.axes[panel].images[0]
    cells, (left, right, low, high) = np.asarray(image.get_array()), image.get_extent()
    column = cells[:, int((r - left) / (right - left) * cells.shape[1])]
    return low + (np.flatnonzero(column[:, :3].max(axis=1) < 100) + 0.5) * (high - low) / len(column)


def two_cycle(r):
    root = np.sqrt((r + 1) * (r - 3))
    return np.array([r + 1 - root, r + 1 + root]) / (2 * r)


def assert_branches(heights, expected):
    distances = np.abs(heights[:, None] - np.atleast_1d(expected))
    assert distances.min(axis=1).max() < 0.01 and distances.min(axis=0).max() < 0.01


def test_branches_and_exponent_lie_on_their_formulas(logistic):
    drawing = fracbif.plot(logistic, **SMALL)
    assert_branches(inked(drawing, 0, 2.8), 1 - 1 / 2.8)
    assert_branches(inked(drawing, 0, 3.3), two_cycle(3.3))
    r, exponent = drawing.axes[1].lines[-1].get_data()
    assert exponent[r < 2.9] == pytest.approx(np.log(r[r < 2.9] - 2), abs=1e-6)
    assert colour_at(rendered(drawing), drawing.axes[-1], 3.3, 0.5) == key(drawing)["period 2"]


def test_equilibria_are_dashed_past_the_flip(logistic):
    drawing = fracbif.plot(logistic, equilibria=True, **SMALL)
    lines = [line for line in drawing.ax.lines if np.min(line.get_ydata()) > 0.1]
    styles = {line.get_linestyle(): line.get_xydata() for line in lines}
    assert styles["-"][:, 0].max() == pytest.approx(3) == styles["--"][:, 0].min()
    assert styles["--"][:, 1] == pytest.approx(1 - 1 / styles["--"][:, 0])
    assert styles["None"] == pytest.approx(np.array([[3, 2 / 3]]))
    assert {"stable equilibrium", "unstable equilibrium", "flip"} <= set(labels(drawing))


def test_curves_and_resonances_are_drawn_over_an_atlas():
    flip = fracbif.plot(
        made_up({"a": "0.1:1:9", "b": "0:0.5:9"}, period=1), curves=True, max_period=1, **SMALL
    )
    a, b = np.concatenate([line.get_xydata() for line in flip.ax.lines]).T
    assert a == pytest.approx(0.75 * (1 - b) ** 2) and "flip" in labels(flip)

    fixed = {"Lambda": 1.5, "mu": 0.2, "r": 0.3, "alpha": 0.95}
    plane = made_up({"h": "6.5:10:9", "R0": "1.3:1.62:9"}, "si", options={"fixed": fixed}, period=1)
    drawing = fracbif.plot(plane, curves=True, max_period=1, **SMALL)
    assert [text.get_text() for text in drawing.ax.texts] == ["1:4"]


def test_curves_of_unstable_orbits_are_drawn_only_on_request():
    plane = made_up({"a": "0.01:0.5:9", "b": "0.5:1.5:9"}, period=1)
    for curves, highest in ((True, 1), ("all", 1.5)):
        drawing = fracbif.plot(plane, curves=curves, max_period=1, **SMALL)
        assert np.concatenate([line.get_ydata() for line in drawing.ax.lines]).max() <= highest
        assert ("faint: already unstable" in labels(drawing)) == (curves == "all")
    for options in ({"curves": "every"}, {"max_period": 3}, {"curves": True, "max_period": 0}):
        with pytest.raises(fracbif.InputError):
            fracbif.plot(plane, **options)


def test_a_short_axis_gives_whole_diagrams_side_by_side():
    result = fracbif.sweep("logistic", vary={"x": "0.2,0.4", "r": "2.5:3.4:901"})
    assert result["samples"].shape[2] == 1
    drawing = fracbif.plot(result, **SMALL)
    assert [ax.get_title() for ax in drawing.axes if ax.get_title()] == ["x(0) = 0.2", "x(0) = 0.4"]
    for panel in (0, 3):
        assert_branches(inked(drawing, panel, 3.3), two_cycle(3.3))


def test_too_few_samples_are_admitted_when_more_would_be_slow():
    result = made_up({"a": "0:1:99", "b": [0.3]}, options={"steps": 10**9}, period=2)
    assert "--samples 256" in fracbif.plot(result, **SMALL).ax.texts[0].get_text()


def test_each_state_has_its_own_panel_and_scale():
    result = made_up({"a": "0:1:500"}, period=1, samples=[0.25, 70.0])
    drawing = fracbif.plot(result, field="samples", state="x,y", range={"x": (0, 1)}, **SMALL)
    assert [ax.get_ylabel() for ax in drawing.axes[:-1]] == ["x", "y"]
    assert_branches(inked(drawing, 0, 0.5), 0.25)
    assert inked(drawing, 1, 0.5) == pytest.approx(70, abs=0.1) and drawing.ax.get_ylim() == (0, 1)


def test_extreme_values_do_not_flatten_the_picture():
    samples, exponents = np.linspace(0, 1, 200)[:, None, None].copy(), np.full(200, -0.5)
    regimes = np.full(200, Regime.FIXED)
    samples[7], regimes[7], exponents[9], exponents[10] = 1e80, Regime.UNDECIDED, -np.inf, -700
    result = made_up({"a": "0:1:200"}, regime=regimes, samples=samples, mle=exponents)
    orbits, exponent, _ = fracbif.plot(result, **SMALL).axes
    assert orbits.get_ylim() == pytest.approx((0, 1), abs=0.05)
    assert -1 < exponent.get_ylim()[0] < -0.5 and exponent.lines[-1].get_ydata()[9] < exponent.get_ylim()[0]


def test_pending_points_and_negative_states_are_marked():
    regimes = np.where(np.arange(100) < 50, Regime.FIXED, Regime.PENDING)
    minimum = np.where(np.arange(100) < 20, -1.0, 1.0)[:, None]
    result = made_up({"h": "1:2:100"}, "si", options={"measure": "range"}, regime=regimes, minimum=minimum)
    drawing = fracbif.plot(result, **SMALL)
    assert colour_at(rendered(drawing), drawing.ax, 1.8, 0.2) == key(drawing)["not yet computed"]
    assert "S or I goes below 0" in labels(drawing)
    (stripes,) = drawing.ax.collections[0].get_paths()
    assert stripes.vertices[:, 0].max() == pytest.approx(result["h"][19])


def test_each_measure_gets_a_panel():
    options = {"measure": "spectrum,range,rotation"}
    drawing = fracbif.plot(made_up({"K": "0:1:9"}, "standard", options=options, period=2), **SMALL)
    assert [ax.get_ylabel() for ax in drawing.axes[:-1]] == [
        "θ",
        "exponents\nper step",
        "range of θ",
        "rotation",
    ]


@pytest.mark.parametrize("field", [None, "mle", "period", "regime"])
def test_one_field_goes_into_the_callers_axes(logistic, field):
    ax = Figure(dpi=50).subplots()
    drawing = fracbif.plot(logistic, ax=ax, field=field, dpi=50)
    assert drawing.axes == drawing.figure.axes == [ax] and ax.has_data() and ax.get_xlabel() == "r"


def test_millions_of_points_are_thinned(monkeypatch):
    result = made_up({"r": "0:1:3000000"}, "logistic", options={"samples": 2}, period=1)
    reads = record_reads(monkeypatch)
    fracbif.plot(result, **SMALL)
    assert sum(size for name, size in reads if name == "samples") <= 1 << 20


@pytest.mark.parametrize("vary", [{}, {"r": [3.3]}])
def test_a_single_point_shows_its_cycle(vary):
    drawing = fracbif.plot(fracbif.sweep("logistic", vary=vary, fixed={} if vary else {"r": 3.3}), **SMALL)
    assert drawing.ax.get_title().startswith("period 2, exponent λ = −0.6189")
    assert_branches(drawing.ax.lines[-1].get_ydata(), two_cycle(3.3))


def test_an_orbit_is_drawn_up_to_its_blow_up(tmp_path):
    growing = [1, 1.1, 0.9, 1.2, 2, 4, 16, 256, 65536, 4e9, 1e19, 1e300, np.inf, np.nan]
    states = np.column_stack([growing, growing])
    assert drawable(states)[-1, 0] == 65536 and len(drawable(states[:11])) == 11
    for rows in (states, states[:1], states[-1:]):
        draw_orbits(figure := Figure(), "xy", [Track(np.arange(len(rows)), rows)], "n", ["pairs"])
        Drawing(figure).save(tmp_path / "orbit.svg")
        assert ("Diverges" in (tmp_path / "orbit.svg").read_text(encoding="utf-8")) == (len(rows) > 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("span", ["log:1e-300:1e300:40", "log:1e-308:1e308:40", "log:1e300:1e308:40"])
def test_a_log_axis_may_reach_the_ends_of_the_floats(span, tmp_path):
    result = fracbif.sweep("logistic", vary={"x": span})
    ax = fracbif.plot(result, out=tmp_path / "wide.png", **SMALL).ax
    low, high = ax.get_xlim()
    assert low <= result["x"][0] and result["x"][-1] <= high
    assert len(ax.get_xticks()) >= 3 and all(low <= tick <= high for tick in ax.get_xticks())


@pytest.mark.parametrize("span", ["0:1e308:40", "0:1e-300:40"])
def test_an_even_axis_that_cannot_be_drawn_is_refused(span):
    with pytest.raises(fracbif.InputError, match="log: range"):
        fracbif.plot(fracbif.sweep("logistic", vary={"x": span}), **SMALL)


def test_the_dots_of_a_long_time_series_are_solid(tmp_path):
    fracbif.orbit("logistic", fixed={"r": 4}, steps=4000, plot=tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert (np.asarray(image.convert("RGB")) == rgb(DISTINCT[0])).all(axis=2).sum() > 4000


@pytest.mark.parametrize(("section", "notes"), [("x=1000", ["No orbit crosses the section."]), ("x=0", [])])
def test_an_empty_diagram_says_that_its_section_is_never_crossed(section, notes):
    result = fracbif.sweep("rossler", vary={"c": "4:6:3"}, section=section, transient=2000, steps=4000)
    assert [text.get_text() for text in fracbif.plot(result, **SMALL).ax.texts] == notes

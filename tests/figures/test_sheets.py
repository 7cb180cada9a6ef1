"""Slices, sheets, animations and posters."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import fracbif
from fracbif.figures import poster
from made_up import colour_at, colours_of, key, made_up, rendered

SMALL = {"dpi": 50}
PERIODS = [20, 3, 40]


@pytest.fixture(scope="module")
def cube():
    """Period 30 at small h throughout; elsewhere a period for each order."""
    periods = np.empty((12, 3, 10), int)
    periods[:], periods[:6] = np.array(PERIODS)[:, None], 30
    return made_up({"h": "1:2:12", "alpha": "0.8,0.9,1", "R0": "1:2:10"}, "si", period=periods)


def test_a_slice_says_where_it_is(cube):
    drawing = fracbif.plot(cube, at={"α": 0.901}, **SMALL)
    assert list(key(drawing)) == ["period 3", "period 30"]
    assert "α = 0.9" in [text.get_text() for text in drawing.figure.texts]


def test_a_sheet_runs_through_the_shortest_axis_in_one_set_of_colours(cube):
    drawing = fracbif.plot(cube, **SMALL)
    picture, colours = rendered(drawing), key(drawing)
    assert [ax.get_title() for ax in drawing.axes] == ["α = 0.8", "α = 0.9", "α = 1"]
    for ax, period in zip(drawing.axes, PERIODS, strict=True):
        assert colour_at(picture, ax, 1.2, 1.5) == colours["period 30"]
        assert colour_at(picture, ax, 1.8, 1.5) == colours[f"period {period}"]


def test_panels_can_be_chosen(cube):
    assert [ax.get_title() for ax in fracbif.plot(cube, at={"h": "2,1"}, **SMALL).axes] == ["h = 2", "h = 1"]
    assert len(fracbif.plot(cube, through="R0", range={"R0": (1, 1.45)}, **SMALL).axes) == 5


def test_a_fourth_axis_is_held_at_its_middle_and_named():
    vary = {"h": "1:2:9", "R0": "1:2:9", "alpha": "0.9,1", "mu": "0.1,0.2,0.3"}
    drawing = fracbif.plot(made_up(vary, "si", period=np.array([2, 3, 4])), **SMALL)
    assert list(key(drawing)) == ["period 3"] and drawing.figure.texts[1].get_text() == "μ = 0.2"


def test_an_animation_keeps_its_colours(cube, tmp_path):
    first = fracbif.plot(cube, out=tmp_path / "a.gif", **SMALL)
    rendered(first)
    colours = key(first)
    with Image.open(tmp_path / "a.gif") as animation:
        frames = [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(animation)]
    for frame, period in zip(frames, PERIODS, strict=True):
        assert colour_at(frame, first.ax, 1.2, 1.5) == colours["period 30"]
        assert colour_at(frame, first.ax, 1.8, 1.5) == colours[f"period {period}"]


def test_a_poster_has_one_pixel_for_each_point(tmp_path, monkeypatch):
    monkeypatch.setattr(poster, "_BAND", 1000)
    periods = np.random.default_rng(2).integers(2, 9, (131, 57))
    result = made_up({"a": "0:1:131", "b": "1:0:57"}, period=periods)
    colours = key(fracbif.plot(result, out=tmp_path / "a.png", poster=True))
    with Image.open(tmp_path / "a.png") as image:
        pixels, description = np.array(image.convert("RGB")), image.text["Description"]
    # b descends in the file, as do the rows of a picture.
    expected = [[colours[f"period {period}"] for period in row] for row in periods.T]
    assert np.array_equal(pixels, expected)
    assert (
        len(colours_of(pixels)) == 7
        and "#{:02x}{:02x}{:02x} period 5".format(*colours["period 5"]) in description
    )

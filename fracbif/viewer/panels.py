"""The main plot of the page: an atlas, or an orbit diagram between its regimes and its exponent."""

from collections.abc import Sequence
from typing import Any

from bokeh import models
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.layouts import column
from bokeh.plotting import figure

from fracbif.figures.axis import Axis, Limits
from fracbif.figures.colours import INK, REGIME_NAMES, hex_colour
from fracbif.figures.text import axis_label
from fracbif.model.model import Model
from fracbif.viewer.painting import Painting
from fracbif_kernels.regime import Regime

_FINEST = 1e-11  # of a value: pixels any closer would be the same floating-point number
_USUAL_PIXELS = 700
_LEFT = 90  # pixels for tick labels, so that long ones do not resize the view
_HOVER = """
const cell = special_vars.image_index
const at = (column) => source.data[column][0][cell.flat_index]
const short = (x, digits) => Number.isNaN(x) || x === undefined ? "none" : String(+x.toPrecision(digits))
if (format == "xs" || format == "ys") {
    const values = source.data[format][0], value = values[format == "xs" ? cell.i : cell.j]
    const step = Math.abs(values[1] - values[0])
    const digits = Math.ceil(Math.log10(Math.abs(value) / step)) + 2
    return short(value, Math.min(16, Math.max(6, Number.isFinite(digits) ? digits : 6)))
}
if (format == "regime") return regimes[at("regime")]
if (format == "period") return at("period") > 0 ? String(at("period")) : "none"
return short(at(format), 4).replace("Infinity", "∞")
"""
_TICK = """
const largest = Math.max(...ticks.map(Math.abs)), value = +tick.toPrecision(14)
if (Math.abs(value) <= 1e-9 * largest) return "0"
const words = largest >= 1e5 || largest < 1e-3 ? value.toExponential() : String(value)
return words.replace("+", "").replaceAll("-", "−")
"""


def shorten_ticks(plot: Any) -> None:
    """Bokeh would write a population as 3.000e+5, which overlaps its neighbours."""
    for axis in plot.axis:
        if not isinstance(axis, models.LogAxis):
            axis.formatter = models.CustomJSTickFormatter(code=_TICK)


def plain(words: str) -> Any:
    """Bokeh would read text between dollar signs as TeX."""
    return models.PlainText(text=words)


def empty(*names: str) -> Any:
    return models.ColumnDataSource({name: [] for name in names})


def _range(limits: Limits, log: bool = False) -> Any:
    finest = None if log else _FINEST * max(map(abs, limits))
    return models.Range1d(start=limits[0], end=limits[1], min_interval=finest)


def _scale(axis: Axis) -> Any:
    return "log" if axis.log else "linear"


class Panels:
    def __init__(self, model: Model, axes: Sequence[Axis], heights: Limits | None) -> None:
        self.line = len(axes) == 1
        self._places = [
            (axis_label(model, axis.name), f"@codes{{{side}}}")
            for axis, side in zip(axes, ("xs", "ys"), strict=False)
        ]
        self.cells = empty("x", "y", "dw", "dh", "codes", "regime", "period", "mle", "value", "xs", "ys")
        self.cells.name = "cells"
        self.mapper = models.LinearColorMapper(palette=["white"] * 256, low=-0.5, high=255.5)
        zoom = models.WheelZoomTool(maintain_focus=False)
        main: Any = figure(
            name="main",
            x_range=_range(axes[0].limits, axes[0].log),
            y_range=_range(heights or axes[-1].limits, not self.line and axes[1].log),
            x_axis_type=_scale(axes[0]),
            y_axis_type="linear" if self.line else _scale(axes[1]),
            tools=["pan", "box_zoom", zoom, "reset"],
            active_scroll=zoom,
            toolbar_location="right",
            sizing_mode="stretch_both",
            min_height=320,
            min_width=420,
            min_border_left=_LEFT,
        )
        self.main = main
        self.main.toolbar.logo = None
        self.main.grid.visible = False
        shorten_ticks(main)
        box: dict[str, Any] = {"x": "x", "y": "y", "dw": "dw", "dh": "dh"}
        if self.line:
            self.orbits = empty(*box, "image")
            self.main.image_rgba(image="image", source=self.orbits, **box)
        # On an orbit diagram the cells are unseen, and only answer the hover.
        shown = self.main.image(
            image="codes",
            source=self.cells,
            color_mapper=self.mapper,
            global_alpha=0 if self.line else 1,
            **box,
        )
        names = [REGIME_NAMES[regime] for regime in Regime]
        formatter = models.CustomJSHover(args={"source": self.cells, "regimes": names}, code=_HOVER)
        self._hover = models.HoverTool(renderers=[shown], formatters={"@codes": formatter}, visible=False)
        self.main.add_tools(self._hover)
        self.report(None)
        self.layout = self._with_strip_and_exponent(axes[0]) if self.line else self.main
        (self.below if self.line else self.main).xaxis.axis_label = plain(axis_label(model, axes[0].name))
        if not self.line:
            self.main.yaxis.axis_label = plain(axis_label(model, axes[1].name))

    def _with_strip_and_exponent(self, axis: Axis) -> Any:
        shared: dict[str, Any] = {
            "x_range": self.main.x_range,
            "x_axis_type": _scale(axis),
            "sizing_mode": "stretch_width",
            "min_border_left": _LEFT,
            "min_border_right": 40,
            "toolbar_location": None,
            "tools": [],
        }
        self.main.min_border_right = 40
        strip: Any = figure(height=30, y_range=_range((0, 1)), **shared)
        strip.image(image="codes", x="x", y=0, dw="dw", dh=1, source=self.cells, color_mapper=self.mapper)
        strip.axis.visible = strip.grid.visible = self.main.xaxis.visible = False
        self.exponents = empty("x", "y")
        self.below: Any = figure(height=170, y_range=_range((-1, 1)), **shared)
        self.below.hspan(y=[0], line_color="#999999")
        self.below.line("x", "y", source=self.exponents, color=INK)
        self.below.yaxis.axis_label = plain("exponent λ")
        self.below.grid.visible = False
        shorten_ticks(self.below)
        return column(strip, self.main, self.below, sizing_mode="stretch_both")

    def report(self, extra: str | None) -> None:
        """Choose what a hover lists. `extra` names the field drawn, where that is a further number."""
        rows = [("regime", "@codes{regime}"), ("period", "@codes{period}"), ("exponent", "@codes{mle}")]
        self._hover.tooltips = [*self._places, *rows, *([(extra, "@codes{value}")] if extra else [])]

    def show(self, painting: Painting) -> None:
        palette = [hex_colour(tone) for tone in painting.colouring.palette]
        if palette != list(self.mapper.palette):
            self.mapper.palette = palette
        self.cells.data = painting.cells
        if painting.orbits and painting.exponents and painting.exponent_limits:
            self.orbits.data, self.exponents.data = painting.orbits, painting.exponents
            self.below.y_range.start, self.below.y_range.end = painting.exponent_limits

    def limits(self) -> list[Limits]:
        """What is on screen, across and up."""
        ranges = self.main.x_range, self.main.y_range
        return [(float(min(each.start, each.end)), float(max(each.start, each.end))) for each in ranges]

    def pixels(self, most: int) -> tuple[int, int]:
        try:
            width, height = self.main.inner_width, self.main.inner_height
        except UnsetValueError:  # until the browser has laid the page out
            width = height = _USUAL_PIXELS
        return min(max(width, 64), most), min(max(height, 64), most)

"""Figures of one axis: an orbit diagram under a strip of regimes, with further fields in panels below."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fracbif.expressions.names import symbol
from fracbif.figures import coexisting
from fracbif.figures.atlas import fit_colouring
from fracbif.figures.axis import Floats, Limits
from fracbif.figures.canvas import Drawing, add_note, add_raster, dress
from fracbif.figures.colouring import WITHOUT_VALUE, Codes, Colouring, counting, spread
from fracbif.figures.colours import DISTINCT, INK, NEGATIVE_TONE
from fracbif.figures.density import BACKDROPS, orbit_picture, read_samples, with_samples
from fracbif.figures.fields import Field, below_zero, overview_field
from fracbif.figures.legend import Entries, legend_beside, swatches
from fracbif.figures.overlays import BranchOverlay
from fracbif.figures.request import Request
from fracbif.figures.section import Reader, Section
from fracbif.figures.text import PLAIN, SYMBOL, equations, number

_MOST_SAMPLES = 1 << 23
_MOST_VERTICES = 1 << 13
_STRIP_CELLS = 2048
_COLUMNS = 4
_CROWDED = 0.7  # decades, from which a logarithmic axis has no room to name each of its ticks
CURVE_TONES = (INK, *DISTINCT)
_STRIP, _TALL = 0.13, 2.6  # heights, against that of a lesser panel


def padded(limits: Limits) -> Limits:
    margin = 0.04 * (limits[1] - limits[0])
    return limits[0] - margin, limits[1] + margin


def exponent_limits(exponents: Floats) -> Limits:
    """Always holds zero. The dips at superstable cycles are bottomless, so the deepest few are cut."""
    finite = exponents[np.abs(exponents) < 1e300]
    if not finite.size:
        return -1.0, 1.0
    high = max(float(finite.max()), 0.0)
    low = min(max(float(finite.min()), 1.5 * min(float(np.quantile(finite, 0.03)), -high)), 0.0)
    low = min(low, float(np.median(finite)))
    return padded((low, high)) if high - low > 1e-12 else (-1.0, 1.0)


def curves_of(field: Field, read: Reader, states: int) -> Floats:
    """A column for each line that the field draws, with NaN where there is nothing to draw."""
    quantity = field.quantity
    if quantity.each == "exponent":
        curves = np.array(read(field.name, slice(0, states)))
    elif quantity.kind == "band":
        curves = field.scaled(np.stack([read(name, field.index) for name in quantity.datasets], axis=1))
    else:
        curves = np.array(field.values(read))[:, None]
    if field.quantity.kind in ("periods", "labels"):
        curves[curves == 0] = np.nan
    curves[np.isin(read("regime"), field.without_value)] = np.nan
    return curves


def fitted_heights(field: Field, curves: Floats, regimes: Codes) -> Limits:
    if field.quantity.kind == "exponent":
        return exponent_limits(curves)
    return padded(spread(curves, counting(regimes, field.without_value)))


class Diagram:
    """Scales and colours are fitted to every section, so that panels and frames can be compared."""

    def __init__(self, request: Request, animated: bool) -> None:
        self.request, self.model = request, request.result.model
        (self.axis,) = request.axes
        self.count = 1 if animated else len(request.sections)
        self.columns = self.count if self.count <= _COLUMNS else 3 if self.count in (5, 6, 9) else _COLUMNS
        self.fields = [field for field in request.fields if field.name != "regime"]
        tall = [place == 0 or field.quantity.kind == "samples" for place, field in enumerate(self.fields)]
        self.ratios = [_STRIP, *(_TALL if each else 1.0 for each in tall)]
        self.indices = self.axis.points(_MOST_VERTICES)
        self.readers = [section.reader(self.indices) for section in request.sections]
        strip = "attractors" if any(map(self._is_census, self.fields)) else overview_field(request.result)
        self.colouring = fit_colouring(request, Field(strip if self.fields else "regime"))
        self.palette = self.colouring.palette
        self.cells = self.axis.cells(_STRIP_CELLS)
        self.strips = [
            self.colouring.paint(section.reader(self.cells.indices)) for section in request.sections
        ]
        self.masks = [below_zero(request.result, read) for read in self.readers]
        self.branches = BranchOverlay(request.sections) if request.overlay else None
        self.pictures: dict[Field, list[Any]] = {}
        self.heights: dict[Field, Limits] = {}
        self.clipped: set[Field] = set()  # by a logarithmic scale
        self.samples = request.result.settings["samples"]

    @property
    def size(self) -> tuple[float, float]:
        blocks = math.ceil(self.count / self.columns)
        if self.count == 1:
            return 7.6, 1.5 + max(sum(self.ratios), 1.2)
        width = 2.0 + (3.6 if self.columns == 2 else 2.8) * self.columns
        return width, 0.7 + blocks * (0.8 + 0.75 * sum(self.ratios))

    def prepare(self, pixels: Sequence[float]) -> None:
        """Read and paint for a figure of this many pixels."""
        regimes = np.concatenate([read("regime") for read in self.readers])
        for field in self.fields:
            if field.quantity.kind == "samples":
                self._paint_orbits(field, pixels)
                continue
            if self._is_census(field):
                self.heights[field] = field.limits(self.request.ranges) or (0.0, 1.0)
                continue
            curves = np.concatenate([curves_of(field, read, len(self.model.states)) for read in self.readers])
            self.heights[field] = field.limits(self.request.ranges) or fitted_heights(field, curves, regimes)

    @cached_property
    def sampled(self) -> list[Section]:
        return [with_samples(section) for section in self.request.sections]

    def _paint_orbits(self, field: Field, pixels: Sequence[float]) -> None:
        most = _MOST_SAMPLES // len(self.readers)
        most = max(most, 1 << 17)
        several = [
            coexisting.Coexisting(each, field, most) for each in self.sampled if self._is_census(field)
        ]
        lines = [each.line for each in several] or [read_samples(each, field, most) for each in self.sampled]
        self.samples = min(samples.shape[1] for _, _, samples in lines)
        bounded = [
            spread(samples, regimes)
            for _, regimes, samples in lines
            if not np.isin(regimes, WITHOUT_VALUE).all()
        ]
        if field.log and any(np.isnan(s[~np.isin(r, WITHOUT_VALUE)]).all(axis=1).any() for _, r, s in lines):
            self.clipped.add(field)
        lows, highs = zip(*bounded or [(0.0, 1.0)], strict=True)
        heights = field.limits(self.request.ranges) or padded((min(lows), max(highs)))
        self.heights[field] = heights
        blocks = math.ceil(self.count / self.columns)
        width = int(np.clip(0.7 * pixels[0] / self.columns, 300, 2400))
        height = int(np.clip(0.8 * pixels[1] / blocks * _TALL / sum(self.ratios), 200, 1400))
        self.pictures[field] = [each.picture(heights, (width, height)) for each in several] or [
            orbit_picture(self.axis, *line, heights, (width, height)) for line in lines
        ]

    def _is_census(self, field: Field) -> bool:
        """Whether it is drawn for each attractor, and not for the model's own start."""
        return bool(self.request.result.settings["starts"]) and field.name in ("samples", "share")

    def draw(self, drawing: Drawing, shown: Sequence[int]) -> None:
        """Fill the figure with the sections of these indices."""
        depth, blocks = len(self.ratios), math.ceil(self.count / self.columns)
        grid = drawing.figure.add_gridspec(
            depth * blocks, self.columns, height_ratios=self.ratios * blocks, hspace=0
        )
        entries: Entries = {}
        for place, index in enumerate(shown):
            block, column = divmod(place, self.columns)
            strip, *panels = (
                drawing.figure.add_subplot(grid[block * depth + row, column]) for row in range(depth)
            )
            for ax in panels:
                ax.sharex(strip)
            for ax in [strip, *panels][:-1]:
                ax.tick_params(which="both", labelbottom=False)
                ax.xaxis.offsetText.set_visible(False)
            for ax, field in zip(panels, self.fields, strict=True):
                entries |= self._panel(drawing, ax, index, field, label=column == 0)
            self._strip(drawing, strip, index)
            dress([strip, *panels][-1], "x", self.axis, self.model)
            if through := self.request.through:
                value = {through: self.request.sections[index].position[through]}
                strip.set_title(equations(self.model, value), **PLAIN)
        drawing.figure.align_ylabels()
        drawing.legends += legend_beside(drawing.figure, swatches(self.colouring, self._negative()) | entries)

    def draw_into(self, drawing: Drawing, ax: Axes) -> None:
        if self.fields:
            entries = self._panel(drawing, ax, 0, self.fields[0], label=True)
            backdrop = Colouring()  # there is no strip here, so only the tones behind the orbits need a key
            if self.fields[0].quantity.kind == "samples":
                backdrop.seen[list(BACKDROPS)] = self.colouring.seen[list(BACKDROPS)]
            entries |= swatches(backdrop, self._negative())
        else:
            self._strip(drawing, ax, 0)
            entries = swatches(self.colouring)
        dress(ax, "x", self.axis, self.model)
        drawing.legends += legend_beside(ax, entries)

    def _is_uncrossed(self, index: int) -> bool:
        section = self.request.result.settings["section"]
        return bool(section and np.isnan(self.readers[index]("samples", -1, 0)).all())

    def _negative(self) -> list[str]:
        return [
            name for name in self.model.states if self.fields and any(name in masks for masks in self.masks)
        ]

    def _strip(self, drawing: Drawing, ax: Axes, index: int) -> None:
        codes = self.strips[index][:, None]
        ax.set(ylim=(0, 1), yticks=[])
        ax.tick_params(which="both", bottom=not self.fields)
        drawing.axes.append(ax)
        drawing.images.append(
            add_raster(ax, codes, self.palette, self.cells.extent, (0, 1), log=self.axis.log)
        )

    def _panel(self, drawing: Drawing, ax: Axes, index: int, field: Field, *, label: bool) -> Entries:
        drawing.axes.append(ax)
        values = self.axis.stored[self.indices]
        entries: Entries = {}
        if field.log:
            ax.set_yscale("log", nonpositive="mask")
            if _CROWDED < np.ptp(self.heights[field]) < 2:
                ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
                ax.yaxis.set_minor_formatter(ticker.NullFormatter())
        if field.quantity.kind == "samples":
            low, high = self.axis.scaled(self.axis.limits)
            picture, heights = self.pictures[field][index], self.heights[field]
            drawing.images.append(
                add_raster(ax, picture, None, (low, high), heights, log=self.axis.log or field.log)
            )
            found = self._is_census(field) and self.readers[index]("attractors").any()
            if np.isin(self.readers[index]("regime"), WITHOUT_VALUE).all() and not found:
                add_note(ax, "No bounded orbit to show.")
            elif self._is_uncrossed(index) and not found:
                add_note(ax, "No orbit crosses the section.")
            elif field in self.clipped:
                add_note(ax, "Values of 0 or less are left out.")
            elif self.samples < 8:
                add_note(ax, f"Only {self.samples} of each orbit's states kept: sweep with --samples 256.")
        elif self._is_census(field):
            coexisting.draw_shares(drawing, ax, self.sampled[index])
        else:
            curves = curves_of(field, self.readers[index], len(self.model.states))
            entries |= self._lines(ax, field, values, curves)
        if self._is_census(field):
            entries |= coexisting.key(self.sampled, with_shares=field.name == "share")
        ax.set_ylim(field.unscaled(self.heights[field]))
        if field.state:
            if masks := self.masks[index]:
                where = np.logical_or.reduce(list(masks.values()))
                stripes: dict[str, Any] = {"facecolor": "none", "hatch": "///", "linewidth": 0, "alpha": 0.45}
                full = ax.get_xaxis_transform()
                ax.fill_between(values, 0, 1, where=where, transform=full, edgecolor=NEGATIVE_TONE, **stripes)
            if self.branches:
                self.branches.draw(ax, index, field.index, field.state)
                entries |= self.branches.entries()
        if label and field.quantity.kind == "samples":
            ax.set_ylabel(symbol(field.state or field.name), **SYMBOL)
        elif label:
            ax.set_ylabel(field.short_label, size="medium", **PLAIN)
        return entries

    def _lines(self, ax: Axes, field: Field, values: Floats, curves: Floats) -> Entries:
        low, high = self.heights[field]
        curves = field.unscaled(
            np.clip(curves, 2 * low - high, 2 * high - low)
        )  # −∞ leaves through the bottom
        style: dict[str, Any] = {"linewidth": 0.6, "color": INK, "marker": "." if len(values) <= 64 else ""}
        if field.quantity.kind in (
            "periods",
            "labels",
            "counts",
        ):  # whole numbers: nothing lies between two points
            style |= {"linestyle": "", "marker": ".", "markersize": 2.5, "rasterized": True}
            ax.yaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
        if field.quantity.kind == "exponent":
            ax.axhline(0, color="#999999", linewidth=0.5)
        if field.quantity.kind == "band":
            band = ax.fill_between(values, curves[:, 0], curves[:, 1], color="#9cc7f0", linewidth=0.6)
            return {"minimum to maximum": band, "mean": ax.plot(values, curves[:, 2], **style)[0]}
        if field.quantity.each != "exponent":
            ax.plot(values, curves[:, 0], **style)
            return {}
        entries: Entries = {}
        for place, (curve, tone) in enumerate(zip(curves.T, CURVE_TONES * curves.shape[1], strict=False)):
            ax.plot(values, curve, **(style | {"color": tone}))
            if place < 6:
                entries[Field(field.name, index=place).label.removeprefix("Lyapunov ")] = Line2D(
                    [], [], color=tone
                )
        return entries

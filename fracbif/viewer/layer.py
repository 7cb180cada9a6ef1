"""Analysis as a layer: bifurcation curves over an atlas, equilibria over an orbit diagram."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fracbif.figures.axis import Axis, Floats
from fracbif.figures.colours import BIFURCATIONS, STABLE_TONE, UNSTABLE_TONE
from fracbif.figures.overlays import find_branches, find_curves, runs
from fracbif.viewer.painting import swatch
from fracbif.viewer.panels import empty
from fracbif.viewer.view import View

_LINES = ("xs", "ys", "colour", "width", "halo", "dashes")
_MARKS = ("x", "y", "words")


@dataclass
class Marks:
    lines: list[tuple[Any, ...]] = field(default_factory=list)
    points: list[tuple[float, float, str]] = field(default_factory=list)
    key: dict[str, str] = field(default_factory=dict)

    def add_line(self, x: Floats, y: Floats, name: str, colour: str, width: float, dashed: bool) -> None:
        self.lines.append(
            (np.array(x), np.array(y), colour, width, width + 2, "dashed" if dashed else "solid")
        )
        self.key[name] = f"border-bottom:3px {'dashed' if dashed else 'solid'} {colour}"

    @property
    def key_html(self) -> str:
        return "".join(swatch(style, name) for name, style in self.key.items()) or "None in this view."


def find_marks(view: View) -> Marks:
    """Computed afresh for each view, as a line of straight pieces would mislead when enlarged."""
    on_screen = tuple(Axis.of(axis.name, np.array(axis.limits), axis.log) for axis in view.axes)
    section = view.section if view.is_whole else replace(view.section, axes=on_screen)
    marks = Marks()
    if len(view.axes) == 2:
        plane = find_curves(section)
        for curve in plane.curves:
            name, colour, dashes, _ = BIFURCATIONS[curve.kind]
            for part, on_edge in runs(curve.on_stable_edge):
                marks.add_line(
                    curve.x[part], curve.y[part], name, colour, 2.5 if on_edge else 1, bool(dashes)
                )
        marks.points = [(point.x, point.y, point.kind) for point in plane.resonances]
        return marks
    diagram = find_branches(section)
    for branch in diagram.branches:
        for part, stable in runs(branch.stable):
            name, colour = ("stable", STABLE_TONE) if stable else ("unstable", UNSTABLE_TONE)
            heights = branch.states[part, view.field.index]
            marks.add_line(branch.values[part], heights, f"{name} equilibrium", colour, 2, not stable)
    marks.points = [
        (point.at, point.state[view.field.state], BIFURCATIONS[point.kind][0])
        for point in diagram.bifurcations
    ]
    return marks


class Layer:
    def __init__(self, plot: Any) -> None:
        self._lines, self._points = empty(*_LINES), empty(*_MARKS)
        self._lines.name = "curves"
        plot.multi_line("xs", "ys", source=self._lines, color="white", line_width="halo")
        plot.multi_line(
            "xs", "ys", source=self._lines, color="colour", line_width="width", line_dash="dashes"
        )
        plot.scatter("x", "y", source=self._points, size=8, fill_color="white", line_color="black")
        label = {"x_offset": 6, "y_offset": -4, "text_font_size": "12px", "background_fill_color": "white"}
        plot.text("x", "y", "words", source=self._points, **label)

    def show(self, marks: Marks) -> None:
        for source, names, rows in ((self._lines, _LINES, marks.lines), (self._points, _MARKS, marks.points)):
            source.data = {name: [row[place] for row in rows] for place, name in enumerate(names)}

"""What analysis adds to a figure: equilibria on an orbit diagram, bifurcation curves on an atlas."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from fracbif.figures.axis import Axis, Limits
from fracbif.figures.colours import BIFURCATIONS, STABLE_TONE, UNSTABLE_TONE
from fracbif.figures.legend import Entries
from fracbif.figures.section import Section
from fracbif.figures.text import PLAIN

if TYPE_CHECKING:
    from fracbif.analysis.overlay import Curves

_EQUILIBRIUM: dict[str, Any] = {"color": STABLE_TONE, "linewidth": 1.1}
_UNSTABLE: dict[str, Any] = _EQUILIBRIUM | {"dashes": (4, 2.5), "color": UNSTABLE_TONE, "linewidth": 0.9}
_RESONANCE: dict[str, Any] = {
    "marker": "o",
    "markersize": 5,
    "color": "black",
    "markerfacecolor": "white",
    "linestyle": "",
}


def _halo(width: float) -> list[patheffects.AbstractPathEffect]:
    """A white edge that keeps a line visible over any colour of the atlas."""
    return [patheffects.withStroke(linewidth=width, foreground="white")]


def swept(axis: Axis) -> tuple[str, float, float]:
    """The part of an axis that is both shown and swept: beyond its last point the model may be invalid."""
    ends: Limits = axis.ascending[0], axis.ascending[-1]
    low, high = np.clip(axis.limits, *ends)
    return axis.name, float(low), float(high)


def runs(flags: NDArray[np.bool_]) -> Iterator[tuple[slice, bool]]:
    """Stretches of a line, and whether each is flagged: a piece is when both of its ends are."""
    pieces = flags[1:] & flags[:-1]
    starts = [0, *(np.flatnonzero(pieces[1:] != pieces[:-1]) + 1).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(pieces)], strict=True):
        if stop > start:
            yield slice(start, stop + 1), bool(pieces[start])


def find_curves(section: Section) -> "Curves":
    from fracbif.analysis.overlay import bifurcation_curves

    x, y = map(swept, section.axes)
    return bifurcation_curves(section.result.model, section.fixed, x, y, section.result.settings["scheme"])


def find_branches(section: Section) -> Any:
    from fracbif.analysis.overlay import equilibrium_branches

    result = section.result
    return equilibrium_branches(
        result.model, section.fixed, *swept(section.axes[0]), result.settings["scheme"]
    )


def _marker(kind: str) -> dict[str, Any]:
    _, colour, _, marker = BIFURCATIONS[kind]
    edge = {"markeredgecolor": "white", "markeredgewidth": 0.6}
    return {
        "marker": marker,
        "markersize": 10 if marker == "*" else 5.5,
        "color": colour,
        "linestyle": "",
        **edge,
    }


def _curve(kind: str, bounds_stability: bool) -> dict[str, Any]:
    _, colour, dashes, _ = BIFURCATIONS[kind]
    width = 1.5 if bounds_stability else 0.6
    return {
        "color": colour,
        "linewidth": width,
        "dashes": dashes or (None, None),
        "path_effects": _halo(width + 1.2),
    }


class BranchOverlay:
    def __init__(self, sections: Sequence[Section]) -> None:
        self.diagrams = [find_branches(section) for section in sections]

    def draw(self, ax: Axes, index: int, state: int, name: str) -> None:
        diagram = self.diagrams[index]
        for branch in diagram.branches:
            for part, stable in runs(branch.stable):
                ax.plot(
                    branch.values[part], branch.states[part, state], **(_EQUILIBRIUM if stable else _UNSTABLE)
                )
        for point in diagram.bifurcations:
            ax.plot(point.at, point.state[name], zorder=4, **_marker(point.kind))

    def entries(self) -> Entries:
        entries: Entries = {}
        flags = [branch.stable for diagram in self.diagrams for branch in diagram.branches]
        if any(stable.any() for stable in flags):
            entries["stable equilibrium"] = Line2D([], [], **_EQUILIBRIUM)
        if any(not stable.all() for stable in flags):
            entries["unstable equilibrium"] = Line2D([], [], **_UNSTABLE)
        kinds = {point.kind for diagram in self.diagrams for point in diagram.bifurcations}
        for kind, (name, *_) in BIFURCATIONS.items():
            if kind in kinds:
                entries[name] = Line2D([], [], **_marker(kind))
        return entries or {"no equilibrium found": Line2D([], [], linestyle="")}


class CurveOverlay:
    def __init__(self, sections: Sequence[Section]) -> None:
        self.planes = [find_curves(section) for section in sections]

    def draw(self, ax: Axes, index: int) -> None:
        plane = self.planes[index]
        for curve in plane.curves:
            for part, on_edge in runs(curve.on_stable_edge):
                ax.plot(curve.x[part], curve.y[part], **_curve(curve.kind, on_edge))
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
        for point in plane.resonances:
            ax.plot(point.x, point.y, zorder=4, **_RESONANCE)
            # The label stands on the side that faces the middle, so that it stays within the panel.
            right, top = (ax.transScale + ax.transLimits).transform((point.x, point.y)) > 0.85
            ax.annotate(
                point.kind,
                (point.x, point.y),
                (-5 if right else 5, -5 if top else 5),
                textcoords="offset points",
                ha="right" if right else "left",
                va="top" if top else "bottom",
                size="small",
                bbox=box,
                in_layout=False,
                **PLAIN,
            )

    def entries(self) -> Entries:
        curves = [curve for plane in self.planes for curve in plane.curves]
        kinds = {curve.kind for curve in curves}
        entries: Entries = {
            name: Line2D([], [], **_curve(kind, True))
            for kind, (name, *_) in BIFURCATIONS.items()
            if kind in kinds
        }
        if any(not curve.on_stable_edge.all() for curve in curves):
            entries["thin: already unstable"] = Line2D([], [], color="#555555", linewidth=0.6)
        if any(plane.resonances for plane in self.planes):
            entries["strong resonance"] = Line2D([], [], **_RESONANCE)
        return entries or {"no bifurcation curve here": Line2D([], [], linestyle="")}

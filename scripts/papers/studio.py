"""The kinds of figure that the papers share, and the table of printed and recomputed values."""

import csv
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fracbif

Values = Mapping[str, float]

SYMBOLS = {"alpha": "α", "beta": "β", "R0": "R₀"}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # Okabe and Ito's, safe for colour-blind readers
DASHES = ("-", "--", "-.", ":")


def endemic(analysis: Any) -> Any:
    return next(each for each in analysis.equilibria if each.location == "interior")


def losses(analysis: Any, kind: str) -> dict[int, Any]:
    """The first bifurcation of this kind that changes stability, for each period."""
    found = [each for each in analysis.bifurcations if each.kind == kind and each.changes_stability]
    return {each.period: each for each in reversed(found)}


def caption(name: str, value: float) -> str:
    return f"{SYMBOLS.get(name, name)} = {value:g}"


@dataclass
class Studio:
    model: str
    folder: Path
    quick: bool
    rows: list[tuple[str, str, str]] = field(default_factory=list)

    @property
    def dpi(self) -> int:
        return 40 if self.quick else 200

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(endemic(fracbif.analyze(self.model)).state)

    def grid(self, low: float, high: float, count: int) -> np.ndarray:
        return np.linspace(low, high, count // 16 if self.quick else count)

    def compare(self, quantity: str, printed: str, ours: Any) -> None:
        if not isinstance(ours, str):
            ours = ", ".join(f"{value if value.imag else value.real:.10g}" for value in np.ravel(ours))
        self.rows.append((quantity, printed, ours))

    def write_values(self) -> None:
        rows = [("quantity", "printed", "fracbif"), *self.rows]
        with (self.folder / "values.csv").open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(rows)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        print("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), end="\n\n")

    def path(self, name: str) -> Path:
        path = self.folder / f"{name}.png"
        print(f"Drawing {path}", file=sys.stderr)
        return path

    def sheet(
        self, title: str, rows: int, columns: int, size: tuple[float, float] = (3.3, 2.6), **options: Any
    ) -> Any:
        figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
        figure.suptitle(title)
        return figure, figure.subplots(rows, columns, squeeze=False, **options)

    def save(self, figure: Figure, name: str) -> None:
        figure.savefig(self.path(name), dpi=self.dpi)

    def regimes(self, fixed: Values, name: str, values: Sequence[float]) -> list[str]:
        """What the orbit does at each value, and which states go below zero on its attractor."""
        result = fracbif.sweep(
            self.model, vary={name: values}, fixed=fixed, measure="range", transient=20_000, steps=20_000
        )
        described = []
        for code, period, minimum in zip(result["regime"], result["period"], result["minimum"], strict=True):
            regime = fracbif.Regime(code)
            words = f"period {period}" if regime == fracbif.Regime.PERIODIC else regime.name.lower()
            negative = [state for state, low in zip(result.model.states, minimum, strict=True) if low < 0]
            described.append(f"{words}, {' and '.join(negative)} < 0" if negative else words)
        return described

    def diagrams(
        self,
        figure: str,
        title: str,
        fixed: Values,
        name: str,
        ends: tuple[float, float],
        states: str,
        **options: Any,
    ) -> None:
        """An orbit diagram of each state, with the equilibria on it and the largest exponent below."""
        vary = {name: self.grid(*ends, 2000)}
        result = fracbif.sweep(self.model, vary=vary, fixed=fixed, measure="range", **options)
        for state in states[:1] if self.quick else states:
            out = self.path(f"{figure}-{state}")
            fracbif.plot(
                result,
                out=out,
                state=state,
                field=["samples", "mle"],
                equilibria=True,
                title=title,
                dpi=self.dpi,
            )

    def attractors(
        self, figure: str, fixed: Values, name: str, values: Sequence[float], columns: int
    ) -> list[str]:
        """The attractor in the (S, I) plane at each value. Returns the regimes."""
        regimes = self.regimes(fixed, name, values)
        sheet, axes = self.sheet(
            "Phase portraits, without the transient",
            len(values) // columns,
            columns,
            sharex=True,
            sharey=True,
        )
        for ax, value, regime in zip(axes.flat, values, regimes, strict=True):
            orbit = fracbif.orbit(self.model, fixed={**fixed, name: value}, steps=40_000)[20_000:]
            ax.set(title=f"{caption(name, value)}: {regime}", xlabel="S", ylabel="I")
            if regime in ("fixed", "diverged") or regime.startswith("period"):
                ax.plot(*orbit[-256:, :2].T, "o", markersize=3.5, color=COLOURS[0])
            else:
                ax.plot(
                    *orbit[:: 10 if self.quick else 1, :2].T,
                    ".",
                    markersize=0.8,
                    markeredgewidth=0,
                    color=COLOURS[0],
                )
            ax.title.set_fontsize("medium")
            ax.label_outer()
        self.save(sheet, figure)
        return regimes

    def step_series(
        self, figure: str, fixed: Values, name: str, values: Sequence[float], states: str
    ) -> list[str]:
        """The last steps of an orbit at each value. Returns the regimes."""
        regimes, rows = self.regimes(fixed, name, values), [self.states.index(state) for state in states]
        sheet, axes = self.sheet(
            "Time series, without the transient",
            len(rows),
            len(values),
            (3.3, 1.9),
            sharex=True,
            sharey="row",
        )
        for column, value, regime in zip(axes.T, values, regimes, strict=True):
            orbit = fracbif.orbit(self.model, fixed={**fixed, name: value}, steps=2000)
            for ax, row, colour in zip(column, rows, COLOURS, strict=False):
                ax.plot(np.arange(1940, 2001), orbit[1940:, row], ".-", linewidth=0.5, color=colour)
                ax.axhline(0, color="grey", linewidth=0.5)
            column[0].set_title(f"{caption(name, value)}: {regime}", fontsize="medium")
            column[-1].set_xlabel("n")
        for ax, state in zip(axes[:, 0], states, strict=True):
            ax.set_ylabel(state)
        self.save(sheet, figure)
        return regimes

    def orders(
        self,
        figure: str,
        title: str,
        fixed: Values,
        orders: Sequence[float],
        time: float,
        scheme: str = "piecewise",
    ) -> None:
        """Each state's time series, above its phase portrait against the next, with a line for each order."""
        states = self.states
        sheet, (series, portraits) = self.sheet(title, 2, len(states), (3.6, 2.8))
        for order, colour, dashes in zip(orders, COLOURS, DASHES, strict=False):
            steps = round(time / fixed["h"])
            orbit = fracbif.orbit(self.model, fixed={**fixed, "alpha": order}, steps=steps, scheme=scheme)
            style = {"color": colour, "linestyle": dashes, "linewidth": 1.1}
            for index, state in enumerate(states):
                other = (index + 1) % len(states)
                series[index].plot(
                    fixed["h"] * np.arange(steps + 1), orbit[:, index], label=caption("alpha", order), **style
                )
                series[index].set(xlabel="t", ylabel=state)
                portraits[index].plot(orbit[:, index], orbit[:, other], **style)
                portraits[index].set(xlabel=state, ylabel=states[other])
        series[0].legend(frameon=False)
        self.save(sheet, figure)

"""An axis as it is drawn: ascending, perhaps logarithmic, perhaps uneven, perhaps cut to a range."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Limits: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Cells:
    """Equal cells that cover an axis, each showing the one stored point nearest to its centre."""

    indices: Indices
    extent: Limits  # in scaled coordinates


@dataclass(frozen=True)
class Axis:
    name: str
    log: bool
    stored: Floats
    ascending: Floats
    order: Indices | bool  # the sorting permutation, or whether the stored values merely descend
    cut: Limits | None = None

    @classmethod
    def of(cls, name: str, values: Floats, log: bool) -> "Axis":
        # An axis may hold many millions of values, so the usual two orders are views.
        if np.all(values[1:] >= values[:-1]):
            return cls(name, log, values, values, False)
        if np.all(values[1:] <= values[:-1]):
            return cls(name, log, values, values[::-1], True)
        order = np.argsort(values, kind="stable")
        return cls(name, log, values, values[order], order)

    def scaled(self, values: Any) -> Floats:
        """The coordinate in which the axis is drawn evenly."""
        return np.log10(values) if self.log else np.asarray(values, float)

    def unscaled(self, scaled: Any) -> Floats:
        # Half a cell beyond an end may be beyond the floats.
        return 10.0 ** np.clip(scaled, -323, 308.25) if self.log else np.asarray(scaled, float)

    @property
    def limits(self) -> Limits:
        """What is shown: the chosen range, or every point with half a cell beyond each end."""
        if self.cut is not None:
            return self.cut
        first, second = self.scaled(self.ascending[:2])[[0, -1]]
        before, last = self.scaled(self.ascending[-2:])[[0, -1]]
        if first == last:
            half = 0.05 * abs(first) or 0.5
            low, high = self.unscaled([first - half, last + half])
        else:
            low, high = self.unscaled([first - (second - first) / 2, last + (last - before) / 2])
        return float(low), float(high)

    def _positions(self, values: Any) -> Indices:
        """Where the nearest points stand in ascending order."""
        wanted = np.atleast_1d(values)
        count = len(self.stored)
        # Bisection by hand: searchsorted would copy a descending axis.
        below, above = np.zeros(len(wanted), np.intp), np.full(len(wanted), count - 1)
        for _ in range(count.bit_length()):
            middle = (below + above) // 2
            lower = self.ascending[middle] <= wanted
            below, above = np.where(lower, middle, below), np.where(lower, above, middle)
        halfway = (self.scaled(self.ascending[below]) + self.scaled(self.ascending[above])) / 2
        return np.where(self.scaled(wanted) <= halfway, below, above)

    def _indices(self, positions: Indices) -> Indices:
        if isinstance(self.order, bool):
            return len(self.stored) - 1 - positions if self.order else positions
        return self.order[positions]

    def nearest(self, values: Any) -> Indices:
        """The stored index of the point nearest to each value."""
        return self._indices(self._positions(values))

    @property
    def _span(self) -> tuple[int, int]:
        if self.cut is None:
            return 0, len(self.stored)
        first, last = self._positions(self.cut)
        return int(first), int(last) + 1

    @property
    def count(self) -> int:
        """How many points are shown."""
        start, stop = self._span
        return stop - start

    def points(self, most: int) -> Indices:
        """Stored indices of the points shown, by ascending value, thinned by a stride to at most `most`."""
        return self._indices(np.arange(*self._span, -(-self.count // most)))

    def cells(self, most: int) -> Cells:
        """Cells for a raster at most `most` wide. Even points that fit get exactly one each."""
        indices = self.points(most)
        centres = self.scaled(self.stored[indices])
        if len(indices) > 1:
            even, step = np.linspace(centres[0], centres[-1], len(indices), retstep=True)
            if np.all(np.abs(centres - even) < 0.01 * step):
                return Cells(indices, (float(centres[0] - step / 2), float(centres[-1] + step / 2)))
        low, high = self.scaled(np.clip(self.limits, *replace(self, cut=None).limits))
        if len(indices) == 1:
            return Cells(indices, (float(low), float(high)))
        centres = low + (np.arange(most) + 0.5) * (high - low) / most
        return Cells(self.nearest(self.unscaled(centres)), (float(low), float(high)))

"""The grid as lines along the followed axis. Without --follow each point is a line of its own.

A tile is a stretch of some neighbouring lines, and the lines' next stretch waits for it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fracbif.designs.grid import Grid
from fracbif.designs.scatter import Scatter
from fracbif.orbits.method import Fields
from fracbif_kernels.regime import Regime


@dataclass(frozen=True)
class Tile:
    lines: range
    along: range  # positions on the followed axis
    carried: NDArray[np.float64] | None = None  # (lines, states) before `along`; NaN to start afresh

    @property
    def count(self) -> int:
        return len(self.lines) * len(self.along)


class Lines:
    """The grid seen as lines."""

    def __init__(self, grid: Grid | Scatter, follow: str | None) -> None:
        axis = list(grid.axes).index(follow) if follow else 0
        self.length = grid.shape[axis] if follow else 1
        self.count = grid.size // self.length
        self._stride = math.prod(grid.shape[axis + 1 :])

    def indices(self, lines: range, along: range) -> NDArray[np.int64]:
        """Flat indices, with a row for each position and a column for each line."""
        numbers = np.arange(lines.start, lines.stop, dtype=np.int64)
        if self.length == 1:
            return numbers[np.newaxis]
        starts = numbers + numbers // self._stride * self._stride * (self.length - 1)
        return starts + np.arange(along.start, along.stop, dtype=np.int64)[:, np.newaxis] * self._stride

    def end_of(self, tile: Tile) -> int:
        """One more than its last flat index."""
        return self.indices(tile.lines[-1:], tile.along[-1:]).item() + 1

    def in_grid_order(self, tile: Tile, fields: Fields) -> tuple[NDArray[np.int64] | range, Fields]:
        if self.length == 1:
            return tile.lines, fields
        indices = self.indices(tile.lines, tile.along).ravel()
        if len(tile.along) == 1:
            return indices, fields
        order = np.argsort(indices, kind="stable")
        return indices[order], {name: values[order] for name, values in fields.items()}


def carried_state(fields: Fields) -> NDArray[np.float64]:
    """Where each point ended, as a row. It comes from stored datasets alone, so a resume finds the same."""
    lost = (fields["regime"] == Regime.DIVERGED) | (fields["regime"] == Regime.INVALID)
    return np.where(lost[:, np.newaxis], np.nan, fields["samples"][:, -1])

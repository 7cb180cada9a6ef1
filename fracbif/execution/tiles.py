"""Cut the points that are still pending into tiles.

No answer depends on the tiling, so a resumed sweep is free to tile differently.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fracbif.designs.lines import Tile, carried_state
from fracbif.disk import PAGE
from fracbif.orbits.method import Fields
from fracbif.results.header import Header
from fracbif.results.layout import point_bytes
from fracbif.results.store import Store
from fracbif.schemes.base.scheme import FlowScheme
from fracbif_kernels.regime import Regime

# Work is counted in steps of one point of a two-state model: about 0.25 ns each with AVX-512.
CALL_WORK = 2e6  # the least overhead of one call of a solver
TILE_WORK = 2e9  # half a second, so that an interruption loses little
# The Python around the kernels, for a tile with every kind of point. It holds the GIL, so threads queue.
TILE_OVERHEAD, FLOW_TILE_OVERHEAD, CLUSTER_TILE_OVERHEAD = 1e7, 2e8, 2.5e7
EFFICIENT_TILE = 8  # times its overhead

BATCH_POINTS = 65536  # what a solver is fastest on
CLUSTER_POINTS = 8 * BATCH_POINTS  # a Dask task costs about 14 ms
# Up to a seventh of a quick tile holds the GIL, so with this many cores the threads hand tiles to processes.
MANY_CORES = 6
TILE_BYTES = 8 << 20
_WHOLE_PAGES_FROM = 8 * PAGE  # points. Such tiles fill whole pages of every dataset
_SAMPLED = 61  # points, to find how many steps a forcing period has


def point_work(header: Header) -> float:
    """A rough upper estimate, which only sizes tiles."""
    work = header.method.budget * max(1.0, len(header.model.states) / 2) ** 1.5 * header.scheme.cost
    if header.model.forcing:
        steps = header.view.steps_in_each(points := header.points(header.sample(_SAMPLED)))
        work *= steps[points.invalid == 0].max(initial=1)
    return work * math.prod(measure.cost(header.model) for measure in header.measures)


def largest_tile(header: Header, lanes: int, *, sent: bool = False) -> int:
    """In points: whole packs, as a pack costs the same however few of its lanes are used."""
    ceiling, times = (CLUSTER_POINTS, 2) if sent else (BATCH_POINTS, 1)
    points = min(
        ceiling, int(times * TILE_WORK / point_work(header)), times * TILE_BYTES // point_bytes(header)
    )
    unit = PAGE if points >= _WHOLE_PAGES_FROM else lanes
    return min(ceiling, max(lanes, points // unit * unit))


class Tiling:
    def __init__(self, header: Header, *, lanes: int, workers: int, remote: bool = False) -> None:
        self.lines = header.lines
        sent = remote or workers >= MANY_CORES  # one thread hands out every tile, so they must be few
        self.largest = largest_tile(header, lanes, sent=sent)
        self._work, self._lanes = point_work(header), lanes
        self.workers = workers  # a cluster's may change during the sweep
        overhead = FLOW_TILE_OVERHEAD if isinstance(header.scheme, FlowScheme) else TILE_OVERHEAD
        self._overhead = max(overhead, remote * CLUSTER_TILE_OVERHEAD) / self._work  # in points
        # A stretch of a followed line takes one call of the solver for each position.
        self._stretch_points = max(self.largest, min(CLUSTER_POINTS, TILE_BYTES // point_bytes(header)))

    def first_tiles(self, saved: Store | None) -> Iterator[Tile]:
        """The first unfinished stretch of every line. `saved` is None when nothing is finished."""
        for lines in self._groups():
            if saved is None:
                yield self._stretch(lines, 0, None)
                continue
            reached = self._reached(saved, lines)
            for start, stop in pairwise([0, *(np.flatnonzero(np.diff(reached)) + 1), len(lines)]):
                alike, position = lines[start:stop], int(reached[start])
                if position == 0:
                    yield self._stretch(alike, 0, None)
                elif position < self.lines.length:
                    before = self.lines.indices(alike, range(position - 1, position))[0]
                    last = {name: saved.read(name, before) for name in ("regime", "samples")}
                    yield self._stretch(alike, position, carried_state(last))

    def next_tiles(self, tile: Tile, fields: Fields) -> Iterator[Tile]:
        """The lines' next stretch, cut into narrower ones if more workers have come."""
        if tile.along.stop < self.lines.length:
            carried = carried_state({name: values[-len(tile.lines) :] for name, values in fields.items()})
            width = self._width(len(tile.lines))
            for start in range(0, len(tile.lines), width):
                part = slice(start, start + width)
                yield self._stretch(tile.lines[part], tile.along.stop, carried[part])

    def _groups(self) -> Iterator[range]:
        start, total = 0, self.lines.count
        while start < total:
            stop = min(total, start + self._width(total - start))
            yield range(start, stop)
            start = stop

    def _width(self, left: int) -> int:
        return min(self.largest, math.ceil(self._share(left) / self._lanes) * self._lanes)

    def _share(self, left: int) -> float:
        """How many of the lines that are left go into the next tile."""
        even = self.lines.count / self.workers
        if self.lines.length > 1 or self.workers == 1:
            return max(even, 0.5 * CALL_WORK / self._work)  # followed lines are few, so are shared out soon
        # Ever smaller, so that all workers end together, but not so small that they wait for the GIL.
        least = min(EFFICIENT_TILE * self._overhead, max(even, 2 * self._overhead))
        return max(left / (1.5 * self.workers), left / max(1, round(left / least)))

    def _stretch(self, lines: range, position: int, carried: NDArray[np.float64] | None) -> Tile:
        call = CALL_WORK + max(len(lines), self._lanes) * self._work
        length = max(1, min(int(TILE_WORK / call), self._stretch_points // len(lines)))
        return Tile(lines, range(position, min(position + length, self.lines.length)), carried)

    def _reached(self, saved: Store, lines: range) -> NDArray[np.int64]:
        """The position of each line's first pending point, or its length if there is none."""
        reached = np.full(len(lines), self.lines.length)
        tile = Tile(lines, range(0))
        while tile.along.stop < self.lines.length and reached.max() == self.lines.length:
            tile = replace(tile, along=self._stretch(lines, tile.along.stop, None).along)
            indices = self.lines.indices(lines, tile.along)
            order = np.argsort(indices, axis=None, kind="stable")
            pending = np.empty(indices.shape, bool)
            pending.flat[order] = saved.read("regime", indices.ravel()[order]) == Regime.PENDING
            first = np.where(pending.any(axis=0), tile.along.start + pending.argmax(axis=0), reached)
            reached = np.minimum(reached, first)
        return reached

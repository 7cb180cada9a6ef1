"""Frames for a view: first what the file holds there, then ever finer ones computed on the spot."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fracbif.errors import FracbifError
from fracbif.execution.census import CensusTaker
from fracbif.execution.machine import usable_cores
from fracbif.execution.tiles import BATCH_POINTS, largest_tile
from fracbif.figures.axis import Axis, Floats, Limits
from fracbif.figures.density import DIAGRAM_SAMPLES, read_samples, with_samples
from fracbif.figures.section import Section
from fracbif.orbits.method import Cancelled, Fields, Method, Solver
from fracbif.orbits.solvers import make_solver
from fracbif.results.header import Header
from fracbif.results.result import Result, header_of, load
from fracbif.viewer.recipe import Recipe, make_recipe
from fracbif.viewer.view import Frame, View, remembering

# By number of axes. Each level keeps the points of the one before, so a coarse picture costs nothing.
_STRIDES = {1: ((4,), (1,)), 2: ((8, 8), (4, 4), (2, 2), (1, 2), (1, 1))}
_SHARP_ENOUGH = 0.75  # stored points for each pixel
_MOST_STORED_SAMPLES = 1 << 21
_MOST_FRESH_SAMPLES = 4096  # a point, when an orbit diagram is enlarged vertically

Report = Callable[[int, int], None]
"""Takes the points computed so far, and their total."""


class Source:
    """Shared by every page of a server."""

    def __init__(self, result: Result, threads: int | None = None) -> None:
        self.result = result
        self._workers = threads or usable_cores()
        self._pool = ThreadPoolExecutor(self._workers, thread_name_prefix="fracbif-view")
        self._solvers: dict[Method, Solver] = {}
        self._takers: dict[int, CensusTaker] = {}
        self._loading = threading.Lock()
        self._closed = threading.Event()

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(wait=False)  # the strips that are waiting cancel themselves

    def is_replaced(self) -> bool:
        """Whether another sweep has taken the file's name."""
        with suppress(FracbifError):
            if self.result.path:
                old, new = header_of(self.result), header_of(load(self.result.path))
                return (old.digest, old.title, old.log_axes) != (new.digest, new.title, new.log_axes)
        return False

    def solver(self, method: Method) -> Solver:
        with self._loading:
            if method not in self._solvers:
                self._solvers[method] = make_solver(self.result.model, method)
            return self._solvers[method]

    def census(self, samples: int) -> CensusTaker:
        with self._loading:
            if samples not in self._takers:
                header = header_of(self.result)
                header = replace(header, settings={**header.settings, "samples": samples})
                self._takers[samples] = CensusTaker(header, BATCH_POINTS, lambda: None)
            return self._takers[samples]

    def warm_up(self) -> None:
        """Load the kernels before the first zoom needs them."""
        with suppress(FracbifError):  # the zoom will meet it again, and show it
            self.solver(replace(header_of(self.result).method, measure=()))

    def obstacle(self, view: View) -> str | None:
        """Why the points of this view cannot be computed one by one."""
        if self.result.settings["follow"]:
            return "With --follow each point depends on those before it, so only stored points are shown."
        if "labels" in (view.field.quantity.kind, view.coloured.quantity.kind):
            return "Attractors are labelled across a whole sweep, so only stored points are shown."
        return None

    def wants_recomputing(self, view: View) -> bool:
        if self.obstacle(view):
            return False
        if len(view.axes) == 1 and self.result.settings["samples"] < self._samples(view) / 2:
            return True
        coarse = any(
            axis.count < _SHARP_ENOUGH * pixels for axis, pixels in zip(view.axes, view.pixels, strict=False)
        )
        return not view.is_whole and (coarse or any(_covered(axis) < 0.98 for axis in view.axes))

    def recipe(self, view: View) -> Recipe | None:
        """The sweep whose result is the last frame of this view, unless the stored points will do."""
        return make_recipe(view, self._samples(view)) if self.wants_recomputing(view) else None

    def _samples(self, view: View) -> int:
        if len(view.axes) == 2:
            return 1
        # A view of a small part of the attractor catches only that part of the samples.
        return min(_MOST_FRESH_SAMPLES, DIAGRAM_SAMPLES * 2 ** int(math.log2(max(1.0, view.enlargement))))

    def frames(
        self, view: View, recipe: Recipe | None, cancelled: threading.Event, report: Report = lambda *_: None
    ) -> Iterator[Frame]:
        """Raises Cancelled soon after the event is set."""
        yield self.stored(view, final=recipe is None)
        if recipe:
            on_screen = all(_covered(axis) >= 0.98 for axis in view.axes)
            to_beat = math.prod(axis.count for axis in view.axes) if on_screen else 0
            yield from self._recomputed(view, recipe.header, to_beat, cancelled, report)

    def stored(self, view: View, *, final: bool = True) -> Frame:
        """Reads only the points that are on screen, and at most about one for each pixel."""
        section = view.section
        cells = [axis.cells(int(1.5 * pixels)) for axis, pixels in zip(view.axes, view.pixels, strict=False)]
        values = tuple(axis.stored[each.indices] for axis, each in zip(view.axes, cells, strict=True))
        read = remembering(section.reader(*(each.indices for each in cells)))
        frame = Frame(view, section, values, tuple(each.extent for each in cells), read, final)
        if not view.orbits:
            return frame
        sampled = with_samples(section) if final else section  # as a figure has them
        return replace(frame, orbits=read_samples(sampled, view.orbits, _MOST_STORED_SAMPLES))

    def _recomputed(
        self, view: View, header: Header, to_beat: int, cancelled: threading.Event, report: Report
    ) -> Iterator[Frame]:
        """Frames of more points than `to_beat`, and in any case the last."""
        self.solver(header.method)  # compiling is no part of the time that points take
        flat: Fields = {}
        done, count = np.zeros(header.shape, bool), 0
        report(0, header.size)
        for strides in _STRIDES[len(view.axes)]:
            level = tuple(slice(0, None, stride) for stride in strides)
            wanted = np.zeros_like(done)
            wanted[level] = True
            if wanted[level].size <= to_beat and max(strides) > 1:
                continue
            for indices, fields in self._solve(header, np.flatnonzero(wanted & ~done), cancelled):
                for name, part in fields.items():
                    if name not in flat:
                        flat[name] = np.empty((done.size, *part.shape[1:]), part.dtype)
                    flat[name][indices] = part
                report(count := count + len(indices), header.size)
            done = wanted
            grids = {name: each.reshape(*done.shape, *each.shape[1:])[level] for name, each in flat.items()}
            thinned = {
                axis.name: header.axes[axis.name][at] for axis, at in zip(view.axes, level, strict=True)
            }
            result = Result(replace(header, axes={**header.axes, **thinned}), grids)
            yield _frame(view, result, final=max(strides) == 1)

    def _solve(
        self, header: Header, indices: NDArray[np.int64], cancelled: threading.Event
    ) -> Iterator[tuple[NDArray[np.int64], Fields]]:
        """The points in strips, on every core."""
        solver = self.solver(header.method)

        def stop() -> bool:
            return cancelled.is_set() or self._closed.is_set()

        def run(strip: NDArray[np.int64]) -> Fields:
            if stop():
                raise Cancelled
            return solver.solve(header.points(strip), stop)

        if stop():
            raise Cancelled
        rounds = math.ceil(len(indices) / largest_tile(header, solver.lanes) / self._workers)
        strips = np.array_split(indices, max(1, min(len(indices), rounds * self._workers)))
        yield from zip(strips, self._pool.map(run, strips), strict=True)


def _frame(view: View, result: Result, *, final: bool) -> Frame:
    """Of all the points of a result in memory, which is read just as a file is."""
    axes = tuple(Axis.of(axis.name, result.axes[axis.name], axis.log) for axis in view.axes)
    section = Section(result, axes, dict.fromkeys(list(result.axes)[len(axes) :], 0))
    values = tuple(axis.stored for axis in axes)
    read = remembering(section.reader(*(np.arange(len(each)) for each in values)))
    orbits = read_samples(section, view.orbits, len(values[0]) * _MOST_FRESH_SAMPLES) if view.orbits else None
    extents = tuple(_extent(axis.scaled(axis.stored)) for axis in axes)
    return Frame(view, section, values, extents, read, final, orbits)


def _extent(centres: Floats) -> Limits:
    half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2
    return float(centres[0] - half), float(centres[-1] + half)


def _covered(axis: Axis) -> float:
    """The share of the screen along this axis that the sweep reaches."""
    low, high = axis.scaled(axis.limits)
    first, last = axis.scaled(replace(axis, cut=None).limits)
    return float(max(0, min(high, last) - max(low, first)) / (high - low))

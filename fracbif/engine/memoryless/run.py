"""Run a crowd through its budget in rounds, dropping each point as soon as it is decided."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.seasons import seasonal_states
from fracbif.engine.method import Method
from fracbif_kernels.memoryless.exponent import BLOCKS, generic_direction
from fracbif_kernels.memoryless.rows import LOST, SEGMENTS
from fracbif_kernels.memoryless.settle import FINAL, NEAR, NOTHING, Answers
from fracbif_kernels.memoryless.underflow import REVIVED
from fracbif_kernels.memoryless.workspace import ROLE, new_workspace

FIRST_SCAN = 64
# The end of the transient, in which the tangent finds the most stretched direction.
ALIGNING_STEPS = 2 * BLOCKS[0]


class Run:
    def __init__(self, crowd: Crowd, method: Method, answers: Answers) -> None:
        self.crowd, self.method, self.answers = crowd, method, answers
        self.kernels, self.rows = crowd.kernels, crowd.rows
        self.end = method.transient + method.steps
        self.longest = min(method.max_period, self.end)
        self.work = new_workspace(self.kernels.system.size, self.longest)
        self.work.vectors[ROLE] = self.kernels.system.roles.at_zero
        self.height = self.rows.before_tangent
        self.time, self.next_scan = 0, FIRST_SCAN
        self.blocks: tuple[int, ...] = BLOCKS
        self.marked_at = 0  # the time of the state in the rows `mark`
        self.revived = np.zeros(len(answers.regime), bool)  # by underflow, for each point of the tile

    def complete(self) -> None:
        """Leave in the crowd the bounded points with no confirmed cycle, and write their samples."""
        crowd, rows, method = self.crowd, self.rows, self.method
        crowd[rows.mark], crowd[rows.lowest] = crowd[rows.state], np.inf
        self._scan(0, keep=False)
        self._skip_to(max(0, method.transient - ALIGNING_STEPS))
        if crowd.count:
            self._start_tangent()
            self._stretch(method.transient - self.time, segment=0)
            self._measure()
        if crowd.count:
            self._weigh()
            self._settle(FINAL)
        self._write_samples()

    def measure_again(self, left_out: NDArray[np.bool_]) -> None:
        """From the origin and step by step, so that the rows `relative` apply.

        `left_out` marks, by state and column, where the tangent starts at zero.
        """
        crowd, rows = self.crowd, self.rows
        self.blocks, self.time, self.next_scan = (1,), self.method.transient, self.end + 1
        crowd[rows.state] = crowd[rows.origin]
        self._start_tangent()
        crowd[rows.tangent] *= np.where(crowd[rows.relative], abs(crowd[rows.state]) * crowd[rows.weight], 1)
        crowd[rows.tangent][left_out] = 0
        self._measure()
        self._weigh()

    def _weigh(self) -> None:
        self._scan(self.longest, keep=False, measured=self.method.steps)
        self.kernels.weigh(self.crowd.bank, self.crowd.count, self.method.steps)

    def _skip_to(self, end: int) -> None:
        while self.crowd.count and self.next_scan + self._window() <= end:
            self._advance(self.next_scan - self.time)
            self._look_for_cycles(keep=True)
        self._advance(end - self.time)

    def _advance(self, steps: int) -> None:
        for done, piece in self.crowd.pieces(steps):
            if done:
                self._settle(NOTHING)
            self._mark()
            self.kernels.advance(self.crowd.bank, self.crowd.count, piece)
            self.time += piece

    def _window(self) -> int:
        """Long cycles take long to reach, so early scans are short."""
        return min(self.longest, max(16, self.next_scan // 16))

    def _look_for_cycles(self, keep: bool) -> None:
        """An exhaustive run keeps the same times, at which the scales are taken, and so the same answers."""
        window = self._window()
        self.next_scan = 2 * (self.time + window * keep)
        self._scan(0 if self.method.exhaustive else window, keep)
        self._settle(NEAR)

    def _scan(self, steps: int, keep: bool, measured: int = 0) -> None:
        self.kernels.scan(self.crowd.bank, self.crowd.count, steps, int(keep), measured)
        self.time += steps * keep

    def _settle(self, looking_for: int) -> None:
        crowd = self.crowd
        if self.kernels.system.denominator_count:
            self.revived[crowd.indices] = (crowd[self.rows.lowest] == REVIVED).any(axis=0)
        crowd.count = self.kernels.settle(
            crowd.bank, crowd.count, self.height, self.kernels.lap, looking_for, *self.work, *self.answers
        )

    def _start_tangent(self) -> None:
        crowd, rows = self.crowd, self.rows
        self._scan(0, keep=False)
        self.height = rows.height
        crowd[rows.weight] = 1 / crowd[rows.scale]
        crowd[rows.tangent] = (
            crowd[rows.scale] * np.array(generic_direction(self.kernels.system.size))[:, None]
        )
        if self.kernels.system.roles.clocks:
            crowd[rows.tangent][seasonal_states(crowd, self.longest)] = 0

    def _measure(self) -> None:
        crowd, rows = self.crowd, self.rows
        crowd[rows.origin] = crowd[rows.state]
        crowd[rows.doublings] = crowd[rows.level] = 0
        crowd[rows.low], crowd[rows.high] = np.inf, -np.inf
        self.kernels.stretch(crowd.bank, crowd.count, 0, self.blocks[0], 0)  # only takes the tangent's length
        crowd[rows.log_lengths.start] = crowd[rows.log_length]
        ends = [self.method.steps * segment // SEGMENTS for segment in range(SEGMENTS + 1)]
        for segment, (start, end) in enumerate(pairwise(ends)):
            self._stretch(end - start, segment)
            crowd[rows.log_lengths.start + segment + 1] = crowd[rows.log_length]

    def _stretch(self, steps: int, segment: int) -> None:
        crowd, block, half = self.crowd, self.blocks[segment % len(self.blocks)], 2 * segment // SEGMENTS
        for _, piece in crowd.pieces(steps):
            self._mark()
            self.kernels.stretch(crowd.bank, crowd.count, piece, block, half)
            mishaps = crowd[self.rows.mishap].max()
            if mishaps and (lost := np.flatnonzero(crowd[self.rows.mishap] == LOST)).size:
                careful = crowd.part(lost)
                self.kernels.stretch(careful.bank, careful.count, piece, 1, half)
                crowd.bank[:, lost] = careful[:]
            self.time += piece
            # Here a scan is extra work, which pays only if much of the run is still to come.
            if self.time >= self.next_scan and self.end - self.time > 20 * self._window():
                self._look_for_cycles(keep=False)
            elif mishaps:
                self._settle(NOTHING)

    def _mark(self) -> None:
        if self.method.samples > 1 and self.time <= self.end - self.method.samples:
            self.crowd[self.rows.mark] = self.crowd[self.rows.state]
            self.marked_at = self.time

    def _write_samples(self) -> None:
        crowd, rows, samples = self.crowd, self.rows, self.method.samples
        if samples == 1:
            indices = crowd.indices
            for of_state, last in zip(self.answers.samples[:, 0].T, crowd[rows.state], strict=True):
                of_state[indices] = last  # several times faster than one transposed assignment
        elif crowd.count:
            crowd[rows.state] = crowd[rows.mark]
            crowd.advance(self.end - samples - self.marked_at)
            path = np.empty((crowd.count, *self.answers.samples.shape[1:]))
            crowd.record(path)
            self.answers.samples[crowd.indices] = path

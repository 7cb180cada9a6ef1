"""The evidence of a map's orbits. They run in its bank, and its experiments replay them."""

from typing import Self

import numpy as np

from fracbif.classify import thresholds as th
from fracbif.classify.evidence import Evidence, Moments
from fracbif.orbits.memoryless.averages import birkhoff_averages
from fracbif.orbits.memoryless.batch import Batch
from fracbif.orbits.memoryless.run import Run
from fracbif_kernels.bank import Array, Chosen, Flags
from fracbif_kernels.memoryless.rows import Rows

_PROBE_STEPS, _STRIDE = 64, 1e3  # at each distance, and from one to the next


class MapEvidence(Batch, Evidence):
    rows: Rows

    def __init__(self, run: Run) -> None:
        vars(self).update(vars(run.batch))
        self._run, self.steps, self.statistics = run, run.method.steps, run.kernels.statistics

    def for_a_glance(self, columns: Chosen) -> Self:
        rows = self.rows
        to_step, found = (
            slice(rows.state.start, rows.constants.stop),
            slice(rows.origin.start, rows.trend + 1),
        )
        return self.part(columns, to_step, rows.weight, found)

    def moments(self, thorough: bool) -> tuple[Moments, Moments]:
        rows, lag = self.rows, self[self.rows.last_lag].astype(np.intp)
        if not thorough:
            window, centre = max(th.FEWEST_ON_A_TORUS // 2, self.steps // 10), self[rows.state].copy()
            late = birkhoff_averages(self, window, centre, self.states_after(lag))[0]
            self[rows.state] = self[rows.origin]
            return birkhoff_averages(self, window, centre, self.states_after(lag))[0], late
        self[rows.state] = centre = self[rows.origin]
        ahead = self.states_after(lag)
        halves = [birkhoff_averages(self, self.steps // 2, centre, ahead, boxing=True) for _ in range(2)]
        (early, late), lows, highs = zip(*halves, strict=True)
        self[rows.low], self[rows.high] = np.vstack(lows), np.vstack(highs)
        self.take_statistics()
        return early, late

    def never_slows(self, growing: Flags, early: Array, late: Array) -> Flags:
        growing[self.kernels.system.dynamic :] = False  # time is no part of the system
        far, pace = self[self.rows.state].copy(), (late - early) / (self.steps / 2)
        limit = np.where(late > th.FAST * early, th.FARTHEST, th.VISIBLE * pace)
        escaping, tested = (
            np.ones(self.count, bool),
            (growing & (abs(far) * _STRIDE >= th.FARTHEST)).any(axis=0),
        )
        trusted = ~(self._still_on_their_way() & ~growing).any(axis=0)
        while (moves := growing & escaping & (abs(far) * _STRIDE < limit) & (far != 0)).any():
            self[self.rows.state] = far = np.where(moves, far * _STRIDE, far)
            self.advance(_PROBE_STEPS)
            gain = (abs(self[self.rows.state]) - abs(far)) / _PROBE_STEPS
            escaping &= (~moves | (np.isfinite(gain) & (gain > th.KEPT_PACE * pace))).all(axis=0)
            tested |= moves.any(axis=0)
            trusted |= (moves & (gain > _STRIDE * pace)).any(axis=0)  # it feeds itself
            limit = np.where(moves, np.clip(th.VISIBLE * gain, limit, th.FARTHEST), limit)
        return escaping & tested & trusted

    def _still_on_their_way(self) -> Flags:
        """States that end at a new extreme. One may feed a running total, as the infected do, and run out."""
        rows, state = self.rows, self[self.rows.state]
        low, high = (self[box].reshape(2, *state.shape) for box in (rows.low, rows.high))
        still = th.STILL / self[rows.weight]
        falling = (state <= low[1]) & (abs(low[1] - low[0]) > still)
        rising = (state >= high[1]) & (abs(high[1] - high[0]) > still)
        moving = (falling | rising) & (high[1] - low[1] > still)
        moving[self.kernels.system.dynamic :] = moving[list(rows.angles)] = False
        return np.asarray(moving)

    def measure_again(self, relative: Flags, left_out: Flags) -> None:
        self[self.rows.relative] = relative
        Run(self, self._run.method, self._run.answers).measure_again(left_out)

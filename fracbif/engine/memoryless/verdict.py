"""Chaotic, quasi-periodic or undecided, for bounded orbits with no confirmed cycle.

Thresholds are on the tangent's total growth in e-folds, so a longer run decides smaller exponents.
"""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.averages import smooth_moments
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.escape import escapes
from fracbif.engine.memoryless.growth import Growth
from fracbif_kernels.linear import Array
from fracbif_kernels.memoryless.settle import Answers
from fracbif_kernels.regime import Regime

Flags = NDArray[np.bool_]

MOST_SHEAR = 4.0  # on a torus of an area-preserving map the tangent grows as t: about three e-folds
MOST_CONTRACTION = 1.5
FLAT = 0.15  # growth so small that boxes which agree show a torus without a second look
SAME_BOX = 0.015
STEADY = 0.02  # how far the two halves' weighted moments may differ, relative to the orbit's spread
STILL = 1e-11  # a state that moves less than this share of its scale is at rest
FEWEST_STEPS = 16
FEWEST_ON_A_TORUS = 500


class Boxes:
    """The range of each state in each half of the run, in units of its scale."""

    def __init__(self, low: Array, high: Array, weight: Array) -> None:
        low, high = low * weight, high * weight
        self.early, self.late = high - low
        self.shared = np.minimum(*high) - np.maximum(*low)
        self.joint = np.maximum(*high) - np.minimum(*low)
        self.moving = self.joint > STILL

    def recur(self) -> Flags:
        """The halves visit much the same box: no state drifts or swells, though some may die out."""
        revisited = self.shared > 0.3 * self.joint
        swelling = self.late > 30 * self.early
        drifting = (self.shared <= 0) & (self.late > 0.9 * self.early)
        return (self.moving & revisited).any(axis=0) & ~(self.moving & (swelling | drifting)).any(axis=0)

    def wherever_moving(self, holds: Flags) -> Flags:
        return self.moving.any(axis=0) & (holds | ~self.moving).all(axis=0)


def judge(crowd: Crowd, steps: int, answers: Answers) -> None:
    growth, indices = Growth(crowd, steps), crowd.indices
    regime = np.full(crowd.count, Regime.UNDECIDED, np.uint8)
    if steps >= FEWEST_STEPS:
        _decide(crowd, steps, growth, regime)
    answers.regime[indices] = regime
    answers.mle[indices] = np.where(regime == Regime.QUASIPERIODIC, growth.trend, growth.total) / steps
    diverged = indices[regime == Regime.DIVERGED]
    answers.mle[diverged] = answers.samples[diverged] = np.nan


def _decide(crowd: Crowd, steps: int, growth: Growth, regime: NDArray[np.uint8]) -> None:
    rows, trend = crowd.rows, growth.trend
    weight = crowd[rows.weight]
    # These boxes hold one state in each block of steps, which is enough for the plain cases.
    boxes = Boxes(
        crowd[rows.low].reshape(2, *weight.shape), crowd[rows.high].reshape(2, *weight.shape), weight
    )
    stretched, recurrent = growth.is_sustained(), boxes.recur()
    # A tangent that points at an absent state measures its invasion rate, and the orbit may be regular.
    invading = ((crowd[rows.state] == 0) & (abs(crowd[rows.tangent]) * weight > 1e-6)).any(axis=0)
    chaotic = stretched & recurrent & ~invading
    neutral = (trend > -MOST_CONTRACTION) & (trend < MOST_SHEAR) & (steps >= FEWEST_ON_A_TORUS)
    circling = (
        neutral & (abs(trend) < FLAT) & boxes.wherever_moving(boxes.shared > (1 - SAME_BOX) * boxes.joint)
    )
    closing_in = (trend < -FLAT) & boxes.wherever_moving(boxes.late < 0.9 * boxes.early)

    doubtful = np.flatnonzero((stretched & ~chaotic) | (neutral & ~circling & ~closing_in))
    if doubtful.size:
        steady, recurrent[doubtful] = _second_look(crowd.restarted(doubtful), steps, trend[doubtful])
        circling[doubtful] = neutral[doubtful] & steady
        chaotic[doubtful] = stretched[doubtful] & recurrent[doubtful] & ~(invading[doubtful] & steady)
    regime[circling] = Regime.QUASIPERIODIC
    regime[chaotic] = Regime.CHAOTIC
    regime[escapes(crowd, ~(recurrent | circling | closing_in), steps)] = Regime.DIVERGED


def _second_look(crowd: Crowd, steps: int, trend: Array) -> tuple[Flags, Flags]:
    """Whether the halves' weighted Birkhoff averages agree, as on a torus, and whether the orbit recurs."""
    centre, weight = crowd[crowd.rows.state].copy(), crowd[crowd.rows.weight]
    ahead = crowd.states_after(crowd[crowd.rows.last_lag].astype(np.intp))
    early, late = (smooth_moments(crowd, steps // 2, centre, weight, ahead) for _ in range(2))
    spread = np.maximum(early.spread, late.spread)
    change = np.maximum(abs(late.mean - early.mean), abs(late.spread - early.spread))
    moving = spread > STILL
    steady = moving.any(axis=0) & (~moving | (change < STEADY * spread)).all(axis=0)
    # A slow approach to a cycle hardly changes the moments. But its returns close in as the tangent does.
    with_the_tangent = (abs(trend) > FLAT) & (np.log(late.apart / early.apart) / trend > 0.1)
    # Near a resonance a torus does the same for a while, but its returns creep right round it.
    creeping = (trend > 0) & (late.apart * steps > spread.max(axis=0))
    steady &= (late.apart > STILL) & (creeping | ~with_the_tangent)
    return steady, Boxes(np.array([early.low, late.low]), np.array([early.high, late.high]), weight).recur()

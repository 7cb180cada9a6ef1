"""Chaotic, quasi-periodic or undecided, for bounded orbits with no confirmed cycle.

Thresholds are on the tangent's total growth in e-folds, so a longer run decides smaller exponents.
"""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.averages import moments
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.escape import escapes
from fracbif.engine.memoryless.run import segment_ends
from fracbif_kernels.linear import Array
from fracbif_kernels.memoryless.rows import SEGMENTS
from fracbif_kernels.memoryless.settle import Answers
from fracbif_kernels.regime import Regime

PLAIN_CHAOS = 30.0  # more than a regular orbit's tangent swings, so no second look is needed
LEAST_CHAOS = 10.0
MOST_SHEAR = 5.0  # on a torus of an area-preserving map the tangent grows as t: about three e-folds
MOST_CONTRACTION = 1.5
STANDARD_ERRORS = 2.4  # Student's t at 97.5%, for the 8 segments
STEADY = 2e-3  # how far the two halves' weighted moments may differ, relative to the orbit's spread
STILL = 1e-11  # a state that moves less than this share of its scale is at rest


def judge(crowd: Crowd, steps: int, answers: Answers) -> None:
    rows, indices = crowd.rows, crowd.indices
    lengths = crowd[rows.log_lengths]
    growth = lengths[-1] - lengths[0]
    weight = crowd[rows.weight]
    low, high = (crowd[box].reshape(2, *weight.shape) for box in (rows.low, rows.high))
    stretched = _grows_steadily(lengths) & (steps >= SEGMENTS)
    # With a state absent, the growth may be its invasion rate while the orbit itself is regular.
    complete = (crowd[rows.state] != 0).all(axis=0)
    chaotic = stretched & (growth > PLAIN_CHAOS) & complete & _recurs(low * weight, high * weight)
    regime = np.where(chaotic, np.uint8(Regime.CHAOTIC), np.uint8(Regime.UNDECIDED))

    doubtful = np.flatnonzero(~chaotic & (growth > -PLAIN_CHAOS) & (steps >= SEGMENTS))
    if doubtful.size:
        steady, recurrent = _second_look(crowd.restarted(doubtful), steps)
        trend = _trend(crowd[rows.level][:, doubtful], steps)
        circling = steady & (trend > -MOST_CONTRACTION) & (trend < MOST_SHEAR)
        regime[doubtful[circling]] = Regime.QUASIPERIODIC
        growth[doubtful[circling]] = trend[circling]
        regime[doubtful[stretched[doubtful] & recurrent & ~steady]] = Regime.CHAOTIC
        adrift = doubtful[~recurrent & ~steady]
        regime[adrift[escapes(crowd, adrift, steps)]] = Regime.DIVERGED

    diverged = regime == Regime.DIVERGED
    answers.regime[indices] = regime
    answers.mle[indices] = np.where(diverged, np.nan, growth / steps)
    answers.samples[indices[diverged]] = np.nan


def _grows_steadily(lengths: Array) -> NDArray[np.bool_]:
    """Beyond the scatter of the segments, and up to the end, where transient chaos would have stopped."""
    growth = lengths[-1] - lengths[0]
    # Summed row by row: NumPy's own sum rounds differently when there is only one column.
    scatter = sum((step - growth / SEGMENTS) ** 2 for step in np.diff(lengths, axis=0))
    error = np.sqrt(scatter * SEGMENTS / (SEGMENTS - 1))
    last_quarter = lengths[-1] - lengths[-1 - SEGMENTS // 4]
    return (growth > LEAST_CHAOS) & (growth > STANDARD_ERRORS * error) & (last_quarter > 0.02 * growth)


def _recurs(low: Array, high: Array) -> NDArray[np.bool_]:
    """The two halves visit much the same box: no state drifts or swells, though some may die out."""
    extent = high - low
    shared = np.minimum(high[0], high[1]) - np.maximum(low[0], low[1])
    joint = np.maximum(high[0], high[1]) - np.minimum(low[0], low[1])
    moving = joint > STILL
    revisited = moving & (shared > 0.3 * joint)
    swelling = extent[1] > 30 * extent[0]
    drifting = (shared <= 0) & (extent[1] > 0.9 * extent[0])
    return revisited.any(axis=0) & ~(moving & (swelling | drifting)).any(axis=0)


def _trend(level: Array, steps: int) -> Array:
    """The growth over the run, from the tangent's mean length in each half, which averages out its swings."""
    first = segment_ends(steps)[SEGMENTS // 2]
    return 2 * np.log(2) * (level[1] / (steps - first) - level[0] / first)


def _second_look(crowd: Crowd, steps: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether the halves' weighted Birkhoff averages agree, as only on a torus, and whether it recurs."""
    centre, weight = crowd[crowd.rows.state].copy(), crowd[crowd.rows.weight]
    early, late = (moments(crowd, steps // 2, centre, weight, smooth=True) for _ in range(2))
    spread = np.sqrt(np.maximum(early.variance, late.variance))
    change = np.maximum(abs(late.mean - early.mean), abs(np.sqrt(late.variance) - np.sqrt(early.variance)))
    moving = spread > STILL
    steady = moving.any(axis=0) & (~moving | (change < STEADY * spread)).all(axis=0)
    return steady, _recurs(
        np.array([early.low, late.low]) * weight, np.array([early.high, late.high]) * weight
    )

"""Chaotic, quasi-periodic or undecided, for bounded orbits with no confirmed cycle.

Thresholds are on the tangent's total growth in e-folds, so a longer run decides smaller exponents.
"""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless import tori
from fracbif.engine.memoryless.boxes import Boxes
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.escape import escapes
from fracbif.engine.memoryless.growth import FLAT, Growth
from fracbif_kernels.memoryless.settle import Answers
from fracbif_kernels.regime import Regime

MOST_SHEAR = 4.0  # on a torus of an area-preserving map the tangent grows as t: about three e-folds
MOST_CONTRACTION = 1.5
FEWEST_STEPS = 16
FEWEST_ON_A_TORUS = 500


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
    circling = neutral & (abs(trend) < FLAT) & boxes.agree()
    closing_in = boxes.shrink_to(np.where(trend < -FLAT, 0.9, 0.75))

    doubtful = neutral & ~circling & ~closing_in
    if (columns := np.flatnonzero(doubtful)).size:
        circling[columns] = tori.glance(crowd.part(columns), steps, trend[columns])
    if (columns := np.flatnonzero((doubtful & ~circling) | (stretched & ~chaotic))).size:
        steady, recurrent[columns] = tori.replay(crowd.part(columns), steps, trend[columns])
        circling[columns] = neutral[columns] & steady
        chaotic[columns] = stretched[columns] & recurrent[columns] & ~(invading[columns] & steady)
    regime[circling] = Regime.QUASIPERIODIC
    regime[chaotic] = Regime.CHAOTIC
    regime[escapes(crowd, ~(recurrent | circling | closing_in), steps)] = Regime.DIVERGED

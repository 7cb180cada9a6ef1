"""Chaotic, quasi-periodic or undecided, for bounded orbits with no confirmed cycle."""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless import tori
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.escape import escapes
from fracbif_kernels.memoryless.settle import Answers
from fracbif_kernels.regime import Regime

FEWEST_STEPS = 16


def judge(crowd: Crowd, steps: int, answers: Answers) -> None:
    rows, indices = crowd.rows, crowd.indices
    regime = np.full(crowd.count, Regime.UNDECIDED, np.uint8)
    if steps >= FEWEST_STEPS:
        _decide(crowd, steps, regime)
    answers.regime[indices] = regime
    on_torus = regime == Regime.QUASIPERIODIC.value
    answers.mle[indices] = np.where(on_torus, crowd[rows.trend], crowd[rows.growth]) / steps
    diverged = indices[regime == Regime.DIVERGED.value]
    answers.mle[diverged] = answers.samples[diverged] = np.nan


def _decide(crowd: Crowd, steps: int, regime: NDArray[np.uint8]) -> None:
    # The run sampled the orbit once in each block of steps, which is enough for the plain cases.
    stretched, recurrent, invading, neutral, circling, closing_in = crowd[crowd.rows.flags] > 0
    chaotic = stretched & recurrent & ~invading
    doubtful = neutral & ~circling & ~closing_in
    if (columns := np.flatnonzero(doubtful)).size:
        circling[columns] = tori.glance(crowd.part(columns), steps)
    if (columns := np.flatnonzero((doubtful & ~circling) | (stretched & ~chaotic))).size:
        steady, recurrent[columns] = tori.replay(crowd.part(columns), steps)
        circling[columns] = neutral[columns] & steady
        chaotic[columns] = stretched[columns] & recurrent[columns] & ~(invading[columns] & steady)
    regime[circling] = Regime.QUASIPERIODIC
    regime[chaotic] = Regime.CHAOTIC
    regime[escapes(crowd, ~(recurrent | circling | closing_in), steps)] = Regime.DIVERGED

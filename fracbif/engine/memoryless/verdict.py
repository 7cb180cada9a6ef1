"""Chaotic, quasi-periodic or undecided, for bounded orbits with no confirmed cycle."""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless import tori
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.escape import escapes
from fracbif.engine.memoryless.run import Run
from fracbif.engine.memoryless.troughs import inflating_states, states_with_troughs, to_measure_again
from fracbif.engine.method import Method
from fracbif_kernels.memoryless.settle import Answers
from fracbif_kernels.regime import Regime

FEWEST_STEPS = 16


def judge(crowd: Crowd, method: Method, answers: Answers) -> None:
    regime = np.full(crowd.count, Regime.UNDECIDED, np.uint8)
    if method.steps < FEWEST_STEPS:
        _answer(crowd, method.steps, regime, answers)
        return
    _decide(crowd, method.steps, regime)
    _answer(crowd, method.steps, regime, answers)
    spoilt = to_measure_again(crowd, regime) | (_is_invaded(crowd) & (regime == Regime.UNDECIDED.value))
    if spoilt.any():
        _judge_again(crowd.part(np.flatnonzero(spoilt)), regime[spoilt], method, answers)


def _is_invaded(crowd: Crowd) -> NDArray[np.bool_]:
    """The tangent grows towards an absent state, which says nothing of the orbit among the others."""
    return np.asarray((crowd[crowd.rows.invading] > 0) & (crowd[crowd.rows.stretched] > 0))


def _judge_again(crowd: Crowd, earlier: NDArray[np.uint8], method: Method, answers: Answers) -> None:
    rows, invaded = crowd.rows, _is_invaded(crowd)
    of_invaders = answers.mle[crowd.indices[invaded]]
    crowd[rows.relative] = states_with_troughs(crowd) | inflating_states(crowd, earlier)
    Run(crowd, method, answers).measure_again(left_out=invaded & (crowd[rows.state] == 0))
    regime = np.full(crowd.count, Regime.UNDECIDED, np.uint8)
    _decide(crowd, method.steps, regime)
    # Only chaos is news: relative to the states, a slow approach to a heteroclinic cycle looks like a torus.
    regime[(regime != earlier) & (regime != Regime.CHAOTIC.value)] = Regime.UNDECIDED
    _answer(crowd, method.steps, regime, answers)
    answers.mle[crowd.indices[invaded]] = of_invaders  # still the largest exponent


def _answer(crowd: Crowd, steps: int, regime: NDArray[np.uint8], answers: Answers) -> None:
    rows, indices = crowd.rows, crowd.indices
    answers.regime[indices] = regime
    on_torus = regime == Regime.QUASIPERIODIC.value
    mle = np.where(on_torus, crowd[rows.trend], crowd[rows.growth]) / steps
    if crowd.kernels.system.roles.clocks:
        mle = np.maximum(mle, 0)  # a clock's own exponent, which the tangent may have left out
    answers.mle[indices] = mle
    diverged = indices[regime == Regime.DIVERGED.value]
    answers.mle[diverged] = answers.samples[diverged] = np.nan


def _decide(crowd: Crowd, steps: int, regime: NDArray[np.uint8]) -> None:
    # The run sampled the orbit once in each block of steps, which is enough for the plain cases.
    stretched, recurrent, invading, neutral, circling, closing_in = crowd[crowd.rows.flags] > 0
    doubtful = neutral & ~circling & ~closing_in
    if (columns := np.flatnonzero(doubtful)).size:
        circling[columns] = tori.glance(crowd.part(columns), steps)
    if (columns := np.flatnonzero((doubtful & ~circling) | (stretched & ~recurrent))).size:
        steady, recurrent[columns] = tori.replay(crowd.part(columns), steps)
        circling[columns] = neutral[columns] & steady
    regime[circling] = Regime.QUASIPERIODIC
    regime[stretched & recurrent & ~invading] = Regime.CHAOTIC
    regime[escapes(crowd, ~(recurrent | circling | closing_in), steps)] = Regime.DIVERGED

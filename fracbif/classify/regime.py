"""Chaotic, quasi-periodic, diverged or undecided, for bounded orbits with no confirmed cycle."""

import numpy as np
from numpy.typing import NDArray

from fracbif.classify.escape import escapes
from fracbif.classify.evidence import Evidence
from fracbif.classify.thresholds import FEWEST_STEPS
from fracbif.classify.tori import is_steady
from fracbif_kernels.bank import Array, Flags
from fracbif_kernels.regime import Regime

_TORUS, _CHAOTIC, _DIVERGED, _UNDECIDED = map(
    int, (Regime.QUASIPERIODIC, Regime.CHAOTIC, Regime.DIVERGED, Regime.UNDECIDED)
)


def classify(evidence: Evidence) -> tuple[NDArray[np.uint8], Array]:
    """The regime and the largest exponent of each column, whose statistics have been taken.

    A tangent shrinks with a state in each of its troughs. That hides its lasting growth, or feigns some
    if it starts there. Relative to the state it does neither, and has the same exponent. A tangent that
    grows towards an absent state says nothing of the orbit among the others. Both are measured again.
    """
    rows, (regime, exponent) = evidence.rows, _judged(evidence)
    troughs, inflating = evidence[rows.troughs] > 0, (evidence[rows.inflating] > 0) & (regime == _CHAOTIC)
    invaded = (evidence[rows.invading] > 0) & ((evidence[rows.stretched] > 0) | (exponent == np.inf))
    misled = ((troughs.any(axis=0) | invaded) & (regime == _UNDECIDED)) | inflating.any(axis=0)
    again = np.flatnonzero((misled | (evidence[rows.underflowing] > 0)) & (regime != _DIVERGED))
    if again.size and evidence.steps >= FEWEST_STEPS:
        part, invaded = evidence.part(again), invaded[again]
        part.measure_again((troughs | inflating)[:, again], left_out=invaded & (part[rows.state] == 0))
        second, second_exponent = _judged(part)
        # Only chaos is news: relative to the states, the approach to a heteroclinic cycle looks like a torus.
        regime[again] = np.where((second == regime[again]) | (second == _CHAOTIC), second, _UNDECIDED)
        exponent[again] = np.where(invaded, exponent[again], second_exponent)  # an invader's is the largest
    return regime, exponent


def _judged(evidence: Evidence) -> tuple[NDArray[np.uint8], Array]:
    rows, regime = evidence.rows, np.full(evidence.count, _UNDECIDED, np.uint8)
    if evidence.steps >= FEWEST_STEPS:
        # The run's own statistics decide the plain cases, and most other tori need only short windows.
        stretched, recurrent, invading, neutral, circling, closing_in = evidence[rows.flags] > 0
        circling &= evidence.memory()[1] == 0  # or else the returns creep because the orbit drifts
        doubtful = neutral & ~circling & ~closing_in
        if (columns := np.flatnonzero(doubtful)).size:
            circling[columns] = is_steady(evidence.for_a_glance(columns), thorough=False)
        if (columns := np.flatnonzero((doubtful & ~circling) | (stretched & ~recurrent))).size:
            circling[columns] = neutral[columns] & is_steady(part := evidence.part(columns), thorough=True)
            recurrent[columns] = part[rows.recurrent] > 0
        regime[circling] = _TORUS
        regime[stretched & recurrent & ~invading] = _CHAOTIC
        if (columns := np.flatnonzero(~(recurrent | circling | closing_in))).size:
            regime[columns[escapes(evidence.part(columns))]] = _DIVERGED
    return regime, exponent_of(evidence, regime == _TORUS)


def exponent_of(evidence: Evidence, on_torus: Flags | bool = False) -> Array:
    growth, trend = evidence[evidence.rows.growth], evidence[evidence.rows.trend]
    return np.where((on_torus | evidence.averaged) & np.isfinite(growth), trend, growth) / evidence.steps

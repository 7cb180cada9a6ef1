"""The exponent, and the regime of an orbit that tends to no cycle."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memory.evidence import PARTS, Evidence
from fracbif.engine.memory.weights import Array
from fracbif_kernels.regime import Regime

FEWEST_STEPS = 64  # below which nothing is claimed
# A tangent on an invariant circle wavers, and grows as a power of n while the frequency drifts. Over half
# of the measured steps, its logarithm gains less than this.
REGULAR_GROWTH = 4.0


@dataclass(frozen=True)
class Growth:
    """Of the tangent's logarithm."""

    exponent: Array
    parts: Array  # (PARTS, points): the gain over each part of the measured steps


def tangent_growth(evidence: Evidence, initial_log_length: float) -> Growth:
    first, middle, last = evidence.measured[:: PARTS // 2]
    before = [tally.log_length for tally in evidence.within(0, first).values()]
    removed = np.zeros(evidence.last.shape[2])
    logs = {first: removed + (before[-1] if before else initial_log_length)}
    halves = np.zeros((2, len(removed)))
    for (start, end), tally in evidence.within(first, last).items():
        halves[int(start >= middle)] += tally.level + (end - start) * removed
        removed = removed + tally.removed
        logs[end] = removed + tally.log_length
    exponent = (logs[last] - logs[first]) / (last - first)
    if last - first >= FEWEST_STEPS:
        # Mean levels, unlike two end points, do not depend on where in its cycle the orbit is.
        exponent = (halves[1] / (last - middle) - halves[0] / (middle - first)) / ((last - first) / 2)
    parts = np.array([logs[end] - logs[start] for start, end in pairwise(evidence.measured)])
    return Growth(np.where(removed == -np.inf, -np.inf, exponent), parts)


def is_unbounded(evidence: Evidence, initial: Array) -> NDArray[np.bool_]:
    """Whether a state is still growing, no slower than before, far beyond where any state began."""
    sizes = np.log([abs(evidence.eighths(part, part + 1)).max(axis=0) for part in range(PARTS)])
    gains = np.diff(sizes, axis=0)
    steady = (gains > 0).all(axis=0) & (gains[-1] > 0.9 * gains[PARTS // 2])
    far = (sizes[-1] - sizes[0] > np.log(1e12)) & (sizes[-1] > np.log(1e12 * abs(initial).max(axis=1)))
    return (steady & far).any(axis=0)


def aperiodic_regime(evidence: Evidence, growth: Growth, orders: Array) -> NDArray[np.uint8]:
    """Chaotic, quasi-periodic or undecided."""
    first, middle, last = evidence.measured[:: PARTS // 2]
    if last - first < FEWEST_STEPS:
        return np.full(len(orders), Regime.UNDECIDED, np.uint8)
    before, after, both = evidence.box(first, middle), evidence.box(middle, last), evidence.box(first, last)
    extent = both[1] - both[0]
    overlap = np.minimum(before[1], after[1]) - np.maximum(before[0], after[0])
    # A slow escape from a repelling state also stretches the tangent, but it never comes back.
    recurrent = (overlap > extent / 2).any(axis=0)
    recurrent &= (abs(after).max(axis=0) <= 8 * abs(before).max(axis=0)).all(axis=0)

    gain, error = growth.parts.mean(axis=0), growth.parts.std(axis=0, ddof=1) / np.sqrt(PARTS)
    halves = growth.parts.reshape(2, PARTS // 2, -1).sum(axis=1)
    chaotic = (gain > 3 * error) & (halves > REGULAR_GROWTH).all(axis=0) & (growth.exponent > 0)
    chaotic &= growth.parts[-1] > gain / 8  # or else the chaos was a transient, and is over

    # What is left of a drift that fades as n^(−α) must be small, or the circle may yet shrink to a point.
    early, late = evidence.eighths(2, 4), evidence.eighths(4, 8)
    widths = np.diff(early, axis=0)[0], np.diff(late, axis=0)[0]
    to_come = abs(widths[1] - widths[0]) / (2 ** orders.min(axis=1) - 1)
    steady = ((to_come <= 0.1 * widths[1]) | (overlap <= extent / 2)).all(axis=0)
    level = abs(growth.exponent) * (last - first) / 2
    neutral = (level < REGULAR_GROWTH / 2) & (abs(halves) < REGULAR_GROWTH).all(axis=0)
    choices = [recurrent & chaotic, recurrent & steady & neutral]
    return np.select(choices, [Regime.CHAOTIC, Regime.QUASIPERIODIC], Regime.UNDECIDED).astype(np.uint8)

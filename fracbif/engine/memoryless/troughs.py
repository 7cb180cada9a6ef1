"""Orbits that boom and bust, where a state keeps falling by many orders of magnitude and recovering.

The tangent shrinks with the state in each trough. That hides its lasting growth, and in the deepest
troughs it underflows. Measured relative to the state it does neither, and has the same exponent.
"""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.averages import plain_moments
from fracbif.engine.memoryless.crowd import Crowd
from fracbif_kernels.linear import Array

Flags = NDArray[np.bool_]

_DEEP = 1e3  # from peak to trough
_UNDERFLOWING = 1e100


def _sizes(crowd: Crowd) -> tuple[Array, Array]:
    """Troughs and peaks by half of the run, state and column. No trough is positive if the sign changes."""
    low, high = (crowd[box].reshape(2, -1, crowd.count) for box in (crowd.rows.low, crowd.rows.high))
    return np.maximum(low, -high), np.maximum(high, -low)


def _recurring(crowd: Crowd, trough: Array, peak: Array) -> Flags:
    """Both halves must span the same sizes, unlike those of a state that dies out or invades."""
    found: Flags = (np.minimum(*trough) > 0) & (np.minimum(*peak) > _DEEP * np.maximum(*trough))
    found[list(crowd.kernels.system.angles)] = False
    return found


def states_with_troughs(crowd: Crowd) -> Flags:
    """By state and column, for a crowd that has been measured."""
    return _recurring(crowd, *_sizes(crowd))


def cycle_troughs(crowd: Crowd, period: int) -> Flags:
    """The same for a crowd on cycles."""
    rows, lap = crowd.rows, crowd.part(np.arange(crowd.count))
    seen = plain_moments(lap, period, crowd[rows.state])
    lap[rows.low], lap[rows.high] = np.tile(seen.low, (2, 1)), np.tile(seen.high, (2, 1))
    return states_with_troughs(lap)


def to_measure_again(crowd: Crowd, undecided: Flags) -> Flags:
    """The columns whose troughs may have spoilt their answers."""
    trough, peak = _sizes(crowd)
    spoilt = undecided | (np.maximum(*peak) > _UNDERFLOWING * np.minimum(*trough))
    return np.asarray((_recurring(crowd, trough, peak) & spoilt).any(axis=0))

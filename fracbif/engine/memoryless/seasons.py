"""Clocks that come round in a whole number of steps.

A clock's own exponent is zero, which hides any contraction of the response. Under such a clock a
contracting response is on its way to a cycle, so the tangent leaves the clock out. Under any other,
it is a torus.
"""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.crowd import Crowd
from fracbif_kernels.linear import Array

_WHOLE = 1e-11  # in turns, over one season


def seasonal_states(crowd: Crowd, longest: int) -> NDArray[np.bool_]:
    """By state and column: the clocks, where all of them come round within `longest` steps."""
    state, clocks = crowd[crowd.rows.state], list(crowd.kernels.system.clocks)
    following = crowd.states_after(np.ones(crowd.count, np.intp))
    turns = ((following - state) / crowd[crowd.rows.modulus])[clocks] % 1
    seasonal = np.zeros(state.shape, bool)
    seasonal[clocks] = _come_round(turns, longest).all(axis=0)
    return seasonal


def _come_round(turns: Array, longest: int) -> NDArray[np.bool_]:
    """Tries the denominators of the continued fraction, which grow at least as Fibonacci's numbers do."""
    found, rest = np.zeros(turns.shape, bool), turns
    before, steps = np.zeros_like(turns), np.ones_like(turns)
    while (trying := ~found & (steps <= longest)).any():
        found |= trying & (abs(steps * turns - np.rint(steps * turns)) < _WHOLE)
        whole, rest = np.divmod(1 / rest, 1)
        before, steps = steps, whole * steps + before
    return found

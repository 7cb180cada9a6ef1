"""Clocks that come round in a whole number of steps.

A clock's own exponent is zero, which hides any contraction of the response. Under such a clock a
contracting response is on its way to a cycle, so the tangent leaves the clock out. Under any other,
it is a torus.
"""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.crowd import Crowd

_RETURNED = 1e-11  # of the clock's scale
_LONGEST_SEASON = 4096  # steps, each of which is a call from Python


def seasonal_states(crowd: Crowd, longest: int) -> NDArray[np.bool_]:
    """By state and column: the clocks, where all of them come round together within `longest` steps."""
    rows, clocks = crowd.rows, list(crowd.kernels.system.roles.clocks)
    ahead = crowd.part(np.arange(crowd.count))
    start, returned = crowd[rows.state], np.zeros(crowd.count, bool)
    anchor, modulus, near = start[clocks], crowd[rows.modulus][clocks], _RETURNED * crowd[rows.scale][clocks]
    for _ in range(min(longest, _LONGEST_SEASON)):
        ahead.advance(1)
        gap = abs(ahead[rows.state][clocks] - anchor)
        returned |= (np.minimum(gap, abs(modulus - gap)) <= near).all(axis=0)
        if returned.all():
            break
    seasonal = np.zeros(start.shape, bool)
    seasonal[clocks] = returned
    return seasonal

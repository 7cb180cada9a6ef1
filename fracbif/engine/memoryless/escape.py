"""Orbits that grow without bound, but too slowly to overflow within the budget."""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.crowd import Crowd

_PROBE_STEPS = 64
_FARTHEST = 1e150  # products of two such states still fit in a double


def escapes(crowd: Crowd, columns: NDArray[np.intp], steps: int) -> NDArray[np.bool_]:
    """Which columns have a state that grew throughout the run, and goes on growing from far out.

    An epidemic that starts from 1e-30 grows just as steadily, so the run alone proves nothing. The
    growing states are therefore multiplied by ever larger factors, and must never slow down.
    """
    rows = crowd.rows
    part = crowd.part(columns)
    state, origin = part[rows.state].copy(), part[rows.origin]
    reach = np.maximum(abs(part[rows.low]), abs(part[rows.high])).reshape(2, *state.shape)
    pace = (reach[1] - reach[0]) / (steps / 2)
    growing = (reach[1] - reach[0] >= 0.9 * (reach[0] - abs(origin))) & (reach[1] > 1.2 * reach[0])
    growing &= (part[rows.modulus] == 0) & (reach[0] > abs(origin))
    escaping = growing.any(axis=0)
    # Steady drift is lost in rounding beyond 1e16 of its steps, so only faster growth is followed that far.
    limit = np.where(reach[1] > 3 * reach[0], _FARTHEST, 1e12 * pace)
    far, probed = state, np.zeros_like(escaping)
    while True:
        moves = growing & escaping & (abs(far) * 1e3 < limit) & (far != 0)
        if not moves.any():
            return escaping & (probed | (abs(state) * 1e3 >= _FARTHEST).any(axis=0))
        part[rows.state] = far = np.where(moves, far * 1e3, far)
        part.advance(_PROBE_STEPS)
        gained = abs(part[rows.state]) - abs(far)
        kept_pace = np.isfinite(gained) & (gained > 0.5 * _PROBE_STEPS * pace)
        escaping &= (~moves | kept_pace).all(axis=0)
        probed |= moves.any(axis=0)

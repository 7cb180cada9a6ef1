"""Where a state goes below zero: one rule for the summary and the figures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A state that has died out is zero only to the rounding of the states that have not.
_ROUNDING = 4 * np.finfo(np.float64).eps


def below_zero(minimum: NDArray[Any], maximum: NDArray[Any]) -> NDArray[np.bool_]:
    """For arrays whose last dimension is the state. False where the range is NaN."""
    largest = np.maximum(np.abs(minimum), np.abs(maximum)).max(axis=-1, keepdims=True)
    return minimum < -np.maximum(_ROUNDING * largest, np.finfo(np.float64).tiny)

"""The range of each state in each half of a run."""

import numpy as np
from numpy.typing import NDArray

from fracbif_kernels.linear import Array

Flags = NDArray[np.bool_]

STILL = 1e-11  # a state that moves less than this share of its scale is at rest


class Boxes:
    """In units of each state's scale. `low` and `high` have the axes half, state and point."""

    def __init__(self, low: Array, high: Array, weight: Array) -> None:
        low, high = low * weight, high * weight
        self.early, self.late = high - low
        self.shared = np.minimum(*high) - np.maximum(*low)
        self.joint = np.maximum(*high) - np.minimum(*low)
        self.moving = self.joint > STILL

    def recur(self) -> Flags:
        """The halves visit much the same box: no state drifts or swells, though some may die out."""
        revisited = self.shared > 0.3 * self.joint
        swelling = self.late > 30 * self.early
        drifting = (self.shared <= 0) & (self.late > 0.9 * self.early)
        return (self.moving & revisited).any(axis=0) & ~(self.moving & (swelling | drifting)).any(axis=0)

    def _wherever_moving(self, holds: Flags) -> Flags:
        return self.moving.any(axis=0) & (holds | ~self.moving).all(axis=0)

    def agree(self) -> Flags:
        """As well as a torus's do when it is sampled once a block. A spiral's differ in size."""
        same_size = abs(self.late - self.early) < 0.025 * self.joint
        return self._wherever_moving(same_size & (self.shared > 0.965 * self.joint))

    def shrink_to(self, share: Array) -> Flags:
        return self._wherever_moving(self.late < share * self.early)

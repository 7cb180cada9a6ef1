"""What the tangent's length did over the measured steps, in e-folds."""

import numpy as np
from numpy.typing import NDArray

from fracbif.engine.memoryless.crowd import Crowd
from fracbif_kernels.memoryless.rows import SEGMENTS

LEAST_CHAOS = 10.0
FLAT = 0.15  # the trend of most tori is smaller


def segment_ends(steps: int) -> list[int]:
    return [steps * segment // SEGMENTS for segment in range(SEGMENTS + 1)]


class Growth:
    def __init__(self, crowd: Crowd, steps: int) -> None:
        self._lengths = crowd[crowd.rows.log_lengths]
        self.total = self._lengths[-1] - self._lengths[0]
        self.last_segment = self._lengths[-1] - self._lengths[-2]
        early, late = crowd[crowd.rows.level]
        half = segment_ends(steps)[SEGMENTS // 2]
        # The same as the total, but from the mean length in each half, which averages out its swings.
        self.trend = 2 * np.log(2) * (late / (steps - half) - early / half)

    def is_sustained(self) -> NDArray[np.bool_]:
        """Positive beyond the run's error, which is how far a regular orbit's tangent could have swung."""
        lengths, total = self._lengths, self.total
        peak, deepest_fall = lengths[0], np.zeros_like(total)
        for length in lengths[1:]:
            peak = np.maximum(peak, length)
            deepest_fall = np.maximum(deepest_fall, peak - length)
        beyond_swings = (total > np.maximum(LEAST_CHAOS, 3 * deepest_fall)) & (self.trend > 0.25 * total)
        # Transient chaos that has ended leaves the end of the run flat.
        second_half, last_quarter = (lengths[-1] - lengths[-1 - SEGMENTS // part] for part in (2, 4))
        flat = (second_half < 0.4 * LEAST_CHAOS) | (last_quarter < np.minimum(0.02 * total, 4))
        return beyond_swings & ~flat & (self.last_segment > np.minimum(0.03 * total - 5, 3))

"""Watching for orbits that underflow has kept from extinction.

As x and y die out, x·y becomes zero long before x·y/(x + y) is negligible beside x. A loss term then
vanishes, and x recovers when it should not. The sign of that is a denominator that sinks and rises again.
"""

from collections.abc import Sequence

from fracbif_kernels.pack import Pack, maximum, minimum, where

SUNK = 1e-80  # products fail from 1e-154 down, and the margin lets a look once in a block catch the dip
WATCHED_BLOCK = 60  # steps, where there is no tangent to set the blocks
REVIVED = -1.0

_FALL = 1e-40  # from its peak, or else it is small only for its units
_RISE = 2.0
_ABSENT = 1e-290  # zero, or a guard such as 1e-300: states that arrive from there have lost nothing


def extremes_so_far(extremes: Sequence[Pack], denominators: Sequence[Pack]) -> list[Pack]:
    """The least size of each denominator, then the greatest. The least turns REVIVED for good."""
    lowest, highest = [], []
    for index, size in enumerate(map(abs, denominators)):
        low, high = extremes[index], extremes[len(denominators) + index]
        revived = (low < minimum(high * _FALL, SUNK)) & (size > low * _RISE)
        lowest.append(where(revived, REVIVED, where(size > _ABSENT, minimum(low, size), low)))
        highest.append(maximum(high, size))
    return lowest + highest

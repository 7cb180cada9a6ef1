"""Walk a grid of any size in bounded memory."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracbif.results.layout import fields_of
from fracbif.results.result import Result, header_of


def box_shape(shape: Sequence[int], limit: int) -> tuple[int, ...]:
    """The largest box of at most `limit` entries whose entries are consecutive in row-major order."""
    lengths = []
    for length in reversed(shape):
        lengths.append(max(1, min(length, limit)))
        limit //= length
    return tuple(reversed(lengths))


def boxes(shape: Sequence[int], box: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    """Boxes of that size, cut at the edges, that cover `shape` in row-major order."""
    counts = [math.ceil(length / side) for length, side in zip(shape, box, strict=True)]
    for number in range(math.prod(counts)):
        corner = map(int, np.unravel_index(number, counts))
        yield tuple(
            slice(place * side, min((place + 1) * side, length))
            for place, side, length in zip(corner, box, shape, strict=True)
        )


def blocks(
    result: Result, names: Sequence[str], limit_bytes: int = 4 << 20
) -> Iterator[tuple[int, dict[str, NDArray[Any]]]]:
    """The named datasets a row for each point, in blocks, each with the flat index of its first point.

    They are read in the order given. With `regime` first, a point that it calls finished is whole
    in the others, even while the file is being written.
    """
    fields = fields_of(header_of(result))
    limit = limit_bytes // sum(fields[name].point_bytes for name in names)
    first = 0
    for box in boxes(result.shape, box_shape(result.shape, limit)):
        yield first, {name: result.read(name, box).reshape(-1, *fields[name].shape) for name in names}
        first += math.prod(side.stop - side.start for side in box)

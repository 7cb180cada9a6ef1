"""The bank: a column of numbers for each point that is still running, in named groups of rows."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fracbif_kernels.pack import Pack, Real, emitter
from fracbif_kernels.tracing import Index, Memory, repeat

Array: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Chosen: TypeAlias = NDArray[np.intp]  # some columns or points
Kernel: TypeAlias = Callable[..., None]

WIDEST_PACK = 64


class Layout:
    """Hands out rows. Subclasses name them."""

    height = 0

    def rows(self, count: int) -> slice:
        self.height += count
        return slice(self.height - count, self.height)

    def row(self) -> int:
        return self.rows(1).start


def new_bank(height: int, count: int, *, cleared: bool = True) -> Array:
    """Zeros unless not `cleared`, with room for whole packs and every row aligned to a cache line."""
    # The extra line keeps rows from being a power of two apart, where they would evict each other.
    width = -(-count // WIDEST_PACK) * WIDEST_PACK + 8
    raw = (np.zeros if cleared else np.empty)(height * width + 8)
    first = -raw.ctypes.data % 64 // 8
    return raw[first : first + height * width].reshape(height, width)


class Table:
    """A bank from outside the kernels: indexed by rows, it gives the columns that are in use."""

    def __init__(self, height: int, count: int) -> None:
        self.bank, self.count = new_bank(height, count), count

    def __getitem__(self, rows: int | slice) -> Array:
        return self.bank[rows, : self.count]

    def __setitem__(self, rows: int | slice, values: Any) -> None:
        self.bank[rows, : self.count] = values

    @property
    def indices(self) -> Chosen:
        """Each column's place in the tile, which the first row holds."""
        return self[0].astype(np.intp)

    def part(self, columns: Chosen, *only: slice) -> Self:
        """A copy of some columns. If some rows are named, the others are left undefined."""
        part = copy(self)
        part.bank, part.count = new_bank(len(self.bank), len(columns), cleared=False), len(columns)
        padded = np.zeros(part.bank.shape[1], np.intp)
        padded[: part.count] = columns
        for rows in only or [slice(None)]:
            self.bank[rows].take(padded, axis=1, out=part.bank[rows], mode="wrap")  # which needs no buffer
        part.bank[:, part.count :] = 0
        return part


class Columns:
    """The columns of one pack."""

    def __init__(self, bank: Memory, first: Index) -> None:
        self.bank, self.first = bank, first

    def _offset(self, row: Index | int) -> Index:
        return self.first + self.bank.row_length * row

    def get(self, row: Index | int) -> Pack:
        return self.bank.load(self._offset(row))

    def put(self, row: Index | int, value: Real) -> None:
        self.bank.store(self._offset(row), value)

    def load(self, rows: slice, shift: Index | int = 0) -> list[Pack]:
        return [self.get(shift + row) for row in range(rows.start, rows.stop)]

    def store(self, rows: slice, values: Sequence[Real], shift: Index | int = 0) -> None:
        for row, value in zip(range(rows.start, rows.stop), values, strict=True):
            self.put(shift + row, value)


class OneColumn(Columns):
    """One point, read into every lane."""

    def get(self, row: Index | int) -> Pack:
        return self.bank.load_one(self._offset(row))


@contextmanager
def each_pack(bank: Memory, count: Index) -> Iterator[Columns]:
    """Lanes past `count` compute on leftovers, which no one reads."""
    with repeat((count + (emitter.lanes - 1)) // emitter.lanes) as pack:
        yield Columns(bank, pack * emitter.lanes)


def carrying(packs_per_state: int) -> Callable[[Kernel], Kernel]:
    """Says how many packs a kernel's loop keeps for each state, which sets how wide they can be."""

    def mark(kernel: Kernel) -> Kernel:
        vars(kernel)["packs_per_state"] = packs_per_state
        return kernel

    return mark

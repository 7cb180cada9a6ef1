"""Tall columns, stored pack by pack. A bank's rows lie pages apart, and these fit the first-level cache."""

from typing import Any

from fracbif_kernels.bank import Array, Chosen, Columns, new_bank
from fracbif_kernels.pack import emitter
from fracbif_kernels.tracing import Memory


class Packed:
    """From outside the kernels, which take `data`."""

    def __init__(self, height: int, count: int, lanes: int) -> None:
        packs, self.lanes = -(-count // lanes), lanes
        self.data = new_bank(1, size := packs * height * lanes)[0, :size].reshape(packs, height * lanes)
        self.rows = self.data.reshape(packs, height, lanes)

    def take(self, columns: Chosen, rows: Any = slice(None)) -> Array:
        """(columns, rows)."""
        return self.rows[columns // self.lanes, rows, columns % self.lanes]

    def move(self, source: Chosen, target: Chosen) -> None:
        self.rows[target // self.lanes, :, target % self.lanes] = self.take(source)

    def places(self, columns: Chosen) -> Chosen:
        """Of their first row, in the flat data."""
        return columns // self.lanes * self.data.shape[1] + columns % self.lanes


def pack_of(packed: Memory, columns: Columns) -> Columns:
    """The part of a `Packed` that goes with these columns of a bank."""
    return Columns(Memory(packed.data, emitter.lanes), columns.first // emitter.lanes * packed.row_length)

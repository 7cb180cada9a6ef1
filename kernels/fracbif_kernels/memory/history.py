"""The past of one pack of vectors, as running sums that decay at fixed rates.

Once in a block the sums take in its increments, and after each give their part of the step one block
later. The nearer lags are summed directly, so the sums need only be right beyond, which takes fewer rates.
"""

from collections.abc import Sequence
from typing import Any

from fracbif_kernels.bank import Columns
from fracbif_kernels.memory.lines import LineRows, Lines
from fracbif_kernels.memory.rows import BLOCK, System
from fracbif_kernels.pack import Pack, emitter, fma, narrowed
from fracbif_kernels.tracing import Index, Variables, repeat


class HistoryRows(LineRows):
    """The weights follow the last rate's line."""

    def __init__(self, system: System, vectors: int, with_excess: bool) -> None:
        tables, self.orders = system.counts[0], max(system.order_of) + 1
        self.line = system.size * vectors
        self.lasting = self.rows(tables)  # never decays, and holds the start. At order 1 it is the whole past
        self.ahead = self.rows(tables * BLOCK)  # what the earlier blocks give to each step of this one
        self.start = slice(0, self.height)
        self.recent = self.rows(BLOCK)  # the increments, by their place in their block
        self.integral = self.rows(system.integrating)  # of the increments, which an order above 1 sums again
        self.decaying = self.height
        self.tables, self.with_excess = tables, with_excess and bool(system.counts[2])
        self.weights = self.orders * (tables + self.with_excess)  # rows for each near lag, and for each rate

    def first_weight(self, rates: Any) -> Any:
        return (rates + self.decaying) * self.line


class History(Lines):
    """Its table has a row for each power of the decays from 1 to BLOCK. The first decay is 1."""

    rows: HistoryRows
    _pushed: Sequence[list[Pack]] = ()  # in an unrolled block, where they need not wait for memory

    def _weight(self, index: Index | int, table: int, order: int) -> Index | int:
        """Its row. The near weights come before those of the rates."""
        rows = self.rows
        return rows.first_weight(self.rates) + index * rows.weights + (table * rows.orders + order)

    def newest(self) -> list[Pack]:
        """At the end of a block."""
        return self._line(self.rows.recent.stop - 1)

    def pasts(self, place: Index | int) -> list[list[Pack]]:
        """For each table, at this place in the block. Plain integers must come in order, from 0."""
        rows, tables = self.rows, range(self.rows.tables)
        pasts = [Variables(self._line(place + (rows.ahead.start + table * BLOCK))) for table in tables]

        def add(slot: Any, increment: list[Pack]) -> None:
            for table, past in enumerate(pasts):
                near = [self.own.get(self._weight(place - 1 - slot, table, order)) for order in self.order_of]
                past.set(list(map(fma, near, increment, past.get())))

        if isinstance(place, int):
            for earlier in range(place):
                add(earlier, self._pushed[earlier])
        else:
            with repeat(place) as slot:
                add(slot, self._line(slot + rows.recent.start))
        return [past.get() for past in pasts]

    def excess(self, place: Index | int) -> list[Pack]:
        """For each order. It stands where its table's near weights would."""
        orders = range(self.rows.orders * self.rows.with_excess)
        return [self.own.get(self._weight(place, self.rows.tables, order)) for order in orders]

    def push(self, place: Index | int, increment: list[Pack], above_one: list[Pack]) -> None:
        if self.system.integrating:
            carried = above_one * (self.rows.line // self.system.size)
            increment = list(map(fma, carried, self._line(self.rows.integral.start), increment))
            self._set_line(self.rows.integral.start, increment)
        self._set_line(place + self.rows.recent.start, increment)
        self._pushed = [*self._pushed[:place], increment] if isinstance(place, int) else []

    def _power(self, exponent: int, rate: Index) -> Pack:
        return self.table.load_one(rate + self.rates * (exponent - 1))

    def end_block(self) -> None:
        rows, size, width = self.rows, self.system.size, self.system.width
        # A register at a time, so that a block's increments and results all stay in registers.
        with repeat(emitter.lanes // width) as part, narrowed(width), repeat(rows.line // size) as vector:
            own = Columns(self.own.bank, self.own.first + part * width)
            for state, order in enumerate(self.system.order_of):
                self._fold(own, vector * size + state, order)
        for order in range(rows.orders * rows.with_excess):
            self._fade_excess(order)

    def _fold(self, own: Columns, row: Index, order: int) -> None:
        rows, line, tables = self.rows, self.rows.line, range(self.rows.tables)
        increments = [own.get(row + slot * line) for slot in range(rows.recent.start, rows.recent.stop)]
        ahead = []
        for table in tables:
            weight, place = (
                own.get(self._weight(BLOCK, table, order)),
                row + (rows.lasting.start + table) * line,
            )
            lasting = own.get(place)
            given = [lasting := fma(weight, increment, lasting) for increment in increments]
            own.put(place, lasting)
            for lag in range(BLOCK, 0, -1):
                near = [own.get(self._weight(lag - 1, table, order))] * lag
                given[:lag] = map(fma, near, increments[-lag:], given)
            ahead.append(Variables(given))
        with repeat(self.rates - 1) as before:
            total, decay = own.get(place := row + (before + rows.decaying) * line), self._power(1, before + 1)
            totals = [total := fma(total, decay, increment) for increment in increments]
            own.put(place, total)
            for table in tables:
                weight = own.get(self._weight(before + (1 + BLOCK), table, order))
                ahead[table].set(list(map(fma, [weight] * BLOCK, totals, ahead[table].get())))
        for step, value in enumerate((x for each in ahead for x in each.get()), rows.ahead.start):
            own.put(row + step * line, value)

    def _fade_excess(self, order: int) -> None:
        own, ahead = self.own, Variables([0.0] * BLOCK)
        with repeat(self.rates) as rate:
            part = own.get(place := self._weight(rate + BLOCK, self.rows.tables, order))
            now, *later = ahead.get()
            ahead.set([now + part, *(fma(part, self._power(k, rate), x) for k, x in enumerate(later, 1))])
            own.put(place, part * self._power(BLOCK, rate))
        for step, value in enumerate(ahead.get()):
            own.put(self._weight(step, self.rows.tables, order), value)

"""One pack of orbits with memory, and their tangents, each of which has a memory of its own."""

from collections.abc import Callable, Iterator
from functools import reduce
from math import nan
from typing import Any

from fracbif_kernels.bank import Columns
from fracbif_kernels.memory.history import History, HistoryRows
from fracbif_kernels.memory.rows import BLOCK, Known, Pair, Rows, System
from fracbif_kernels.memory.varying import VaryingHistory, VaryingRows
from fracbif_kernels.pack import Mask, Pack, fma, where
from fracbif_kernels.tracing import Counter, Index, Memory, Variables, as_long_as, when

_COSTLIEST_UNROLLED = 60  # the steps of a dearer model gain nothing, and only take longer to compile


def history_rows(system: System, tangents: int) -> tuple[Any, Any]:
    """Of the states, and of the tangents."""
    if system.varying:
        return VaryingRows(system, 1, 1), VaryingRows(system, tangents, 2)
    return HistoryRows(system, 1, True), HistoryRows(system, tangents, False)


class Orbits:
    """`sums` and `powers` are those of the states, and then of the tangents."""

    of_states: Any
    of_tangents: Any

    def __init__(
        self,
        system: System,
        tangents: int,
        columns: Columns,
        sums: tuple[Memory, Memory],
        powers: tuple[Memory, Memory],
    ) -> None:
        self.system, self.columns, self.count = system, columns, tangents
        self.rows = rows = Rows(system, tangents)
        kind = VaryingHistory if system.varying else History
        self.of_states, self.of_tangents = map(
            kind, [system] * 2, history_rows(system, tangents), [columns] * 2, sums, powers
        )
        self.vectors, self.first = Variables(columns.load(rows.vectors)), Variables(columns.load(rows.first))
        self.excess = Variables(columns.load(rows.excess))
        self.constants, self.weight = columns.load(rows.constants), columns.load(rows.weight)
        self.latest = [columns.load(each) * 2 for each in rows.latest]
        self.above_one, self.slope = columns.load(rows.above_one), columns.load(rows.slope)

    def save(self) -> None:
        rows = self.rows
        for place, values in (
            (rows.vectors, self.vectors),
            (rows.first, self.first),
            (rows.excess, self.excess),
        ):
            self.columns.store(place, values.get())

    def _pair(self, vectors: list[Pack], tangent: int) -> Pair:
        n = self.system.size
        return vectors[:n] + vectors[n * (tangent + 1) : n * (tangent + 2)]

    def _joined(self, pairs: list[Pair]) -> list[Pack]:
        """The states are the same in each pair, and LLVM computes them once."""
        return pairs[0] + [x for pair in pairs[1:] for x in pair[self.system.size :]]

    def begin(self, number: Pack) -> None:
        vectors, n = self.vectors.get(), self.system.size
        self.of_states.add_start(vectors[:n])
        self.of_tangents.add_start(vectors[n:])
        if self.first.get():
            pairs = (self._pair(vectors, tangent) for tangent in range(self.count))
            self.first.set(self._joined([self.system.increment(p, p, self.constants, number) for p in pairs]))

    def _pasts(self, step: Index, place: Index | int) -> list[list[Pack]]:
        of_states = self.of_states.pasts(place)
        if self.system.integrating:
            times = [(step + 1).as_pack()] * self.system.size
            of_states = [list(map(fma, self.slope, times, each)) for each in of_states]
        return list(map(list.__add__, of_states, self.of_tangents.pasts(place)))

    def _excess(self, place: Index | int) -> Pair:
        order_of, excess = self.system.order_of, self.of_states.excess(place)
        if self.system.integrating:
            above_one = [self.above_one[order_of.index(order)] for order in range(len(excess))]
            excess = list(map(fma, above_one, self.excess.get(), excess))
        self.excess.set(excess)
        return [excess[order] for order in order_of] * 2 if excess else []

    def _varying_step(self, number: Pack) -> list[Pack]:
        """The whole sum takes this step's order. One that is out of range ends the orbit."""
        system, n, columns, strayed = self.system, self.system.size, self.columns, self.rows.strayed
        *orders, log_step = system.orders_at(self.constants, number)
        pairs = (self._pair(self.vectors.get(), tangent) for tangent in range(self.count))
        rates = self._joined([system.increment(pair, pair, self.constants, number) for pair in pairs])
        in_range = reduce(Mask.__and__, [(order > 0.0) & (order <= 2.0) for order in orders])
        with when(~in_range):
            first = ~in_range & columns.get(strayed).equals(0.0)
            columns.put(strayed, where(first, number, columns.get(strayed)))
        prepared = [self.of_states.order(order, log_step) for order in orders]
        states = self.of_states.advance([where(in_range, x, nan) for x in rates[:n]], prepared)
        slopes = [where(orders[k] > 1.0, v, 0.0) for k, v in zip(system.order_of, self.slope, strict=True)]
        states = list(map(fma, slopes, [number + 1.0] * n, states))
        self.vectors.set(states + self.of_tangents.advance(rates[n:], prepared))
        return self.vectors.get()

    def _step(self, step: Index, place: Index | int) -> list[list[Pack]]:
        system, n, number = self.system, self.system.size, step.as_pack()
        if system.varying:
            return [self._varying_step(number)]
        pasts, excess = self._pasts(step, place), self._excess(place)
        increments, stages = [], []
        for tangent in range(self.count):
            own = [self._pair(past, tangent) for past in pasts]

            def increment_at(pair: Pair, later: float = 1.0, past: Pair = own[0]) -> Pair:
                return system.increment(pair, past, self.constants, number + later)

            increments.append(increment_at(self._pair(self.vectors.get(), tangent), 0.0))
            first = self._pair(self.first.get(), tangent)
            stages.append(system.step(Known(increments[-1], own, self.latest, first, excess, increment_at)))
        increment = self._joined(increments)
        self.of_states.push(place, increment[:n], self.above_one)
        self.of_tangents.push(place, increment[n:], self.above_one)
        joined = [self._joined(list(pairs)) for pairs in zip(*stages, strict=True)]
        self.vectors.set(joined[0])
        return joined

    def run(
        self, done: Index, steps: Index, after_block: Callable[[], None]
    ) -> Iterator[tuple[Index, list[list[Pack]]]]:
        """Take steps after the first `done`. The loop's body gets each one's number, and its stages' vectors.

        Blocks count from the run's start, so how it is cut into calls changes nothing.
        """
        taken, end = Counter(done), done + steps
        unrolled = not self.system.varying and self.count * self.system.cost <= _COSTLIEST_UNROLLED
        with as_long_as(lambda: taken.get().is_below(end), likely=True):
            first = taken.get()
            whole = first.within(BLOCK).equals(0) * (first + (BLOCK - 1)).is_below(end) * int(unrolled)
            with when(whole, likely=True):
                for place in range(BLOCK * unrolled):
                    yield first + place, self._step(first + place, place)
                taken.add(BLOCK)
            with when(whole.equals(0), likely=not unrolled):
                yield first, self._step(first, first.within(BLOCK))
                taken.add(1)
            with when(taken.get().within(BLOCK).equals(0), likely=unrolled):
                for history in () if self.system.varying else (self.of_states, self.of_tangents):
                    history.end_block()
                after_block()

    def transform_tangents(self, linear: Callable[[list[Pack]], list[Pack]]) -> None:
        """With all their past."""
        n = self.system.size
        self.of_tangents.transform(linear, self.columns.load(self.rows.fractional))
        for variables in self.vectors, self.first:
            if values := variables.get():
                variables.set(values[:n] + linear(values[n:]))

"""Steps with memory, and the moments of the orbit and of its tangent's length."""

from collections.abc import Sequence
from functools import reduce
from math import inf, log

from fracbif_kernels import maths
from fracbif_kernels.bank import each_pack
from fracbif_kernels.binary import binary_exponent, inverse_scale
from fracbif_kernels.memory.orbits import Orbits
from fracbif_kernels.memory.packed import pack_of
from fracbif_kernels.memory.rows import System
from fracbif_kernels.pack import Mask, Pack, fma, maximum, minimum, where
from fracbif_kernels.tracing import Index, Memory, Variable, Variables, when

LONGEST = 2.0**128  # a tangent is rescaled when it is longer than this, or shorter than its inverse
CANCELLED = 2.0**-60  # of its past: a shorter tangent is rounding


class _Length:
    """The tangent's length. A block's lengths are multiplied, so that no step takes a logarithm."""

    def __init__(self, orbits: Orbits) -> None:
        self.orbits, columns, rows = orbits, orbits.columns, orbits.rows
        self.now, self.least = Variable(1.0), Variable(columns.get(rows.least))
        self.removed = Variable(columns.get(rows.removed.start))
        self.parts = Variables(columns.load(rows.level_parts))

    def _of(self, tangents: Sequence[Sequence[Pack]]) -> Pack:
        first, *others = (each for v in tangents for each in zip(v, self.orbits.weight, strict=True))
        return reduce(lambda total, each: fma(abs(each[0]), each[1], total), others, abs(first[0]) * first[1])

    def count(self, stages: list[list[Pack]]) -> None:
        self.now.set(length := self._of([each[self.orbits.rows.tangent] for each in stages]))
        removed, exponent, mantissa = self.parts.get()
        self.parts.set([removed + self.removed.get(), exponent, mantissa * maximum(length, self.least.get())])

    def keep_in_range(self) -> None:
        """A tangent that has vanished or met an infinite slope begins again."""
        orbits, n, history = self.orbits, self.orbits.system.size, self.orbits.of_tangents
        removed, exponent, mantissa = self.parts.get()
        mantissa = where((mantissa < 1e300) & (mantissa > 1e-300), mantissa, 1.0)
        self.parts.set([removed, exponent + binary_exponent(mantissa), mantissa * inverse_scale(mantissa)])
        # A tangent can be small only because its past cancels, and that past must not overflow.
        size = self.now.get() + self._of([history.lasting(), history.newest()])
        self.least.set(size * CANCELLED)
        bounded = reduce(Mask.__and__, [x.is_finite() for x in orbits.vectors.get()[:n]])
        outside = bounded & ~((size < LONGEST) & (size > 1 / LONGEST))
        with when(outside):
            lost = outside & ~((size < 1e300) & (size > 1e-300))
            change = where(outside & ~lost, size, 1.0)
            factor = inverse_scale(change)
            orbits.transform_tangents(lambda line: [where(lost, 0.0, v * factor) for v in line])
            fresh = [where(lost, v, 0.0) for v in orbits.columns.load(orbits.rows.direction)]
            history.add_start(fresh)
            vectors = orbits.vectors.get()
            orbits.vectors.set(vectors[:n] + list(map(Pack.__add__, vectors[n:], fresh)))
            removed = fma(binary_exponent(change), log(2), self.removed.get())
            self.removed.set(where(lost, where(size < 1.0, -inf, inf), removed))
            self.now.set(where(lost, 1.0, self.now.get() * factor))
            self.least.set(where(lost, CANCELLED, self.least.get() * factor))

    def save(self) -> None:
        columns, rows = self.orbits.columns, self.orbits.rows
        removed, exponent, mantissa = parts = self.parts.get()
        columns.store(rows.level_parts, parts)
        columns.put(rows.level, fma(exponent, log(2), removed) + maths.log(mantissa))
        columns.put(rows.least, self.least.get())
        columns.put(rows.removed.start, self.removed.get())
        length = where(self.now.get().is_finite(), maximum(self.now.get(), self.least.get()), inf)
        columns.put(rows.log_length, maths.log(length))


def advance(
    system: System,
    bank: Memory,
    count: Index,
    done: Index,
    steps: Index,
    sums: Memory,
    powers: Memory,
    tangent_sums: Memory,
    tangent_powers: Memory,
    path: Memory,
    every: Index,
    shift: Index,
) -> None:
    """Take steps after the first `done`, and add them to the moments.

    Unless `every` is 0, step n writes slot (n + shift) // every of `path`, where the last write stays.
    """
    with each_pack(bank, count) as columns:
        orbits = Orbits(system, 1, columns, (sums, tangent_sums), (powers, tangent_powers))
        rows, length, recorded = orbits.rows, _Length(orbits), pack_of(path, columns)
        with when(done.as_pack().equals(0.0)):
            orbits.begin(done.as_pack())
        low, high, total = (Variables(columns.load(each)) for each in (rows.low, rows.high, rows.total))
        for number, stages in orbits.run(done, steps, length.keep_in_range):
            length.count(stages)
            state = stages[0][rows.state]
            low.set(list(map(minimum, state, low.get())))
            high.set(list(map(maximum, state, high.get())))
            total.set(list(map(Pack.__add__, total.get(), state)))
            with when(every):
                states = [x for each in stages for x in each[rows.state]]
                recorded.store(slice(0, rows.recorded), states, (number + shift) // every * rows.recorded)
        orbits.save()
        length.save()
        for place, variables in (rows.low, low), (rows.high, high), (rows.total, total):
            columns.store(place, variables.get())

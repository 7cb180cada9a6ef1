"""Plain iteration: skipping steps, keeping them, and watching for a return."""

from math import inf

from fracbif_kernels.bank import each_pack
from fracbif_kernels.memoryless.dynamics import Dynamics, dot
from fracbif_kernels.memoryless.rows import NEAR_RETURN, Rows
from fracbif_kernels.pack import Pack, fma, maximum, where
from fracbif_kernels.system import System
from fracbif_kernels.tracing import Index, Memory, Variable, Variables, repeat, when

SMALLEST_SCALE = 1e-100  # leaves room for a tangent to shrink before it underflows


def advance(system: System, bank: Memory, count: Index, steps: Index) -> None:
    rows = Rows(system)
    with each_pack(bank, count) as columns:
        dynamics = Dynamics(system, columns)
        state = Variables(columns.load(rows.state))
        with repeat(steps):
            state.set(dynamics.step(state.get()))
        columns.store(rows.state, state.get())


def record(system: System, bank: Memory, count: Index, steps: Index, path: Memory) -> None:
    """Keep every state in `path`, whose axes are step, state and column."""
    rows = Rows(system)
    with each_pack(bank, count) as columns:
        dynamics = Dynamics(system, columns)
        state = Variables(columns.load(rows.state))
        with repeat(steps) as step:
            state.set(dynamics.step(state.get()))
            for index, x in enumerate(state.get()):
                path.store((step * system.size + index) * path.row_length + columns.first, x)
        columns.store(rows.state, state.get())


def scan(
    system: System, bank: Memory, count: Index, steps: Index, keep_steps: Index, only_near: Index
) -> None:
    """Find when the orbit comes back nearest to its present state. That is only a candidate period.

    `only_near` is quicker, and leaves a gap above NEAR_RETURN where there is no return within that.
    """
    rows = Rows(system)
    with each_pack(bank, count) as columns:
        dynamics = Dynamics(system, columns)
        anchor = columns.load(rows.state)
        # Against its size at the scan before, a state that is dying out comes to rest.
        size = dynamics.size(anchor)
        pairs = zip(size, columns.load(rows.last_size), strict=True)
        scale = [maximum(maximum(now, before), SMALLEST_SCALE) for now, before in pairs]
        columns.store(rows.last_size, size)
        columns.store(rows.scale, scale)
        weight = [1.0 / each for each in scale]

        state, lag = Variables(anchor), Variable(0.0)
        to_beat = Variable(where(only_near.as_pack() > 0.0, NEAR_RETURN**2, inf))

        def next_offset() -> list[Pack]:
            state.set(dynamics.step(state.get()))
            return [d * w for d, w in zip(dynamics.difference(state.get(), anchor), weight, strict=True)]

        def compare(offset: list[Pack], step: Index) -> None:
            gap = dot(offset, offset)
            nearer = gap < to_beat.get()
            # A later return must be four times nearer, and above rounding, or multiples would win by chance.
            to_beat.set(where(nearer, fma(gap, 1 / 16, -1e-29), to_beat.get()))
            lag.set(where(nearer, (step + 1).as_pack(), lag.get()))

        with repeat(steps * only_near) as step:
            offset = next_offset()
            with when(offset[0] * offset[0] < to_beat.get()):  # one state rules out nearly every step
                compare(offset, step)
        with repeat(steps - steps * only_near) as step:
            compare(next_offset(), step)
        columns.put(rows.gap, to_beat.get() * 16.0)
        columns.put(rows.lag, lag.get())
        with when(keep_steps):
            columns.store(rows.state, state.get())

"""Plain iteration: skipping steps, keeping them, and watching for a return."""

from math import inf

from fracbif_kernels.bank import each_pack
from fracbif_kernels.memoryless.dynamics import Dynamics, dot
from fracbif_kernels.memoryless.rows import Rows
from fracbif_kernels.pack import fma, maximum, where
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


def scan(system: System, bank: Memory, count: Index, steps: Index, keep_steps: Index) -> None:
    """Find when the orbit comes back nearest to its present state. That is only a candidate period."""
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

        state, to_beat, lag = Variables(anchor), Variable(inf), Variable(0.0)
        with repeat(steps) as step:
            state.set(dynamics.step(state.get()))
            offset = [d * w for d, w in zip(dynamics.difference(state.get(), anchor), weight, strict=True)]
            gap = dot(offset, offset)
            nearer = gap < to_beat.get()
            # A later return must be four times nearer, and above rounding, or multiples would win by chance.
            to_beat.set(where(nearer, fma(gap, 1 / 16, -1e-29), to_beat.get()))
            lag.set(where(nearer, (step + 1).as_pack(), lag.get()))
        columns.put(rows.gap, to_beat.get() * 16.0)
        columns.put(rows.lag, lag.get())
        with when(keep_steps):
            columns.store(rows.state, state.get())

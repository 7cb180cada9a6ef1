"""The growth of one tangent vector, which gives the largest Lyapunov exponent."""

from math import inf, log

from fracbif_kernels import maths
from fracbif_kernels.bank import each_pack
from fracbif_kernels.binary import binary_exponent, inverse_scale
from fracbif_kernels.memoryless.dynamics import Dynamics, dot
from fracbif_kernels.memoryless.rows import DIVERGED, LOST, Rows
from fracbif_kernels.pack import Pack, fma, maximum, minimum, where
from fracbif_kernels.system import System
from fracbif_kernels.tracing import Index, Memory, Variable, Variables, repeat, when

# Steps between rescalings, for each segment in turn. The orbit is sampled at the ends of blocks, and
# several primes keep that from falling into step with a rotation or with the bands of an attractor.
BLOCKS = (61, 59, 67, 53)


def generic_direction(size: int) -> list[float]:
    """Irrational components of both signs, so that no symmetry of a model is likely to hold it."""
    return [(-1) ** index * (0.5 + (index + 1) * 0.6180339887498949 % 1) for index in range(size)]


def stretch(system: System, bank: Memory, count: Index, steps: Index, block: Index, half: Index) -> None:
    """Carry the tangent along, rescaling it after each block of steps.

    Where it overflows or vanishes within a block, the column is left as it was and marked LOST, to
    be run again with blocks of one step. There a tangent that vanishes is truly zero, and the rows
    `relative` apply.
    """
    rows, n = Rows(system), system.size
    first_half = slice(0, n)
    with each_pack(bank, count) as columns:
        dynamics = Dynamics(system, columns)
        state, vector = Variables(columns.load(rows.state)), Variables(columns.load(rows.tangent))
        doublings, level = Variable(columns.get(rows.doublings)), Variable(0.0)
        low = Variables(columns.load(first_half, half * n + rows.low.start))
        high = Variables(columns.load(first_half, half * n + rows.high.start))

        step_by_step = (block - 1).at_most(1) - 1

        def present_weights() -> list[Pack]:
            parts = zip(state.get(), columns.load(rows.relative), columns.load(rows.weight), strict=True)
            return [where(relative > 0.0, 1.0 / maximum(abs(x), 1e-307), w) for x, relative, w in parts]

        with repeat((steps + block - 1) // block) as blocks_done:
            block_steps = (steps - blocks_done * block).at_most(block)
            with repeat(block_steps):
                next_state, next_vector = dynamics.step_with_tangent(state.get(), vector.get())
                state.set(next_state)
                vector.set(next_vector)
            length = Variable(dot([abs(v) for v in vector.get()], columns.load(rows.weight)))
            with when(step_by_step):
                weight = present_weights()
                length.set(dot([abs(v) for v in vector.get()], weight))
                usable = (length.get() > 1e-300) & (length.get() < 1e300)
                doublings.set(where(length.get() <= 1e-300, -inf, doublings.get()))
                parts = zip(vector.get(), generic_direction(n), weight, strict=True)
                vector.set([where(usable, v, fresh / w) for v, fresh, w in parts])
                length.set(where(usable, length.get(), 1.0))
            shrink = inverse_scale(length.get())
            vector.set([v * shrink for v in vector.get()])
            doublings.set(doublings.get() + binary_exponent(length.get()))
            # The mantissa stands in for its logarithm: only differences of the level are used.
            level.set(fma(fma(length.get(), shrink, doublings.get()), block_steps.as_pack(), level.get()))
            low.set(list(map(minimum, state.get(), low.get())))
            high.set(list(map(maximum, state.get(), high.get())))

        last_weights = Variables(columns.load(rows.weight))
        with when(step_by_step):
            last_weights.set(present_weights())
        remaining = dot([abs(v) for v in vector.get()], last_weights.get())
        mishap = where((remaining > 0.0) & remaining.is_finite(), 0.0, LOST)
        for x in state.get():
            mishap = where(x.is_finite(), mishap, DIVERGED)
        columns.put(rows.mishap, mishap)
        lost = mishap.equals(LOST)
        columns.put(rows.log_length, fma(doublings.get(), log(2), maths.log(remaining)))
        updates = [
            (rows.state.start, state.get()),
            (rows.tangent.start, vector.get()),
            (rows.doublings, [doublings.get()]),
            (half + rows.level.start, [columns.get(half + rows.level.start) + level.get()]),
            (half * n + rows.low.start, low.get()),
            (half * n + rows.high.start, high.get()),
        ]
        for first_row, values in updates:
            for index, value in enumerate(values):
                columns.put(first_row + index, where(lost, columns.get(first_row + index), value))

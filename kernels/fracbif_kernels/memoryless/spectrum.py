"""All Lyapunov exponents, from a frame of tangent vectors that Gram–Schmidt keeps orthonormal."""

from math import inf

from fracbif_kernels.bank import Columns, Layout, each_pack
from fracbif_kernels.binary import binary_exponent, inverse_scale
from fracbif_kernels.memoryless.dynamics import Dynamics, dot
from fracbif_kernels.memoryless.rows import Rows
from fracbif_kernels.pack import Pack, fma, maximum, sqrt, where
from fracbif_kernels.system import System
from fracbif_kernels.tracing import Index, Memory, Variables, repeat, when


class Frame(Layout):
    def __init__(self, size: int) -> None:
        self.scale = self.rows(size)  # given, as powers of two: the vectors are in these units
        self.spare = self.rows(size * size)  # given: replaces a vector that the map annihilates
        self.vectors = self.rows(size * size)
        self.doublings = self.rows(size)  # each vector has grown by mantissa * 2**doublings
        self.mantissa = self.rows(size)


def turn_frame(system: System, bank: Memory, count: Index, steps: Index, frames: Memory) -> None:
    rows, layout, n = Rows(system), Frame(system.size), system.size
    one_vector = slice(0, n)
    with each_pack(bank, count) as columns:
        dynamics, frame = Dynamics(system, columns), Columns(frames, columns.first)
        scale = frame.load(layout.scale)
        unit = [1.0 / each for each in scale]

        def orthogonal(vector: list[Pack], earlier: Index) -> tuple[list[Pack], Pack, Pack]:
            """The unit vector across the earlier ones, and its length as a number times a power of two."""
            largest = abs(vector[0])
            for v in vector[1:]:
                largest = maximum(abs(v), largest)
            rest = Variables([v * inverse_scale(largest) for v in vector])
            # Once leaves rounding errors along the earlier vectors when it cancels; twice is enough.
            with repeat(2), repeat(earlier) as other:
                basis = frame.load(one_vector, other * n + layout.vectors.start)
                shadow = -dot(rest.get(), basis)
                rest.set([fma(shadow, q, v) for q, v in zip(basis, rest.get(), strict=True)])
            length = sqrt(dot(rest.get(), rest.get()))
            inverse = 1.0 / length
            return [v * inverse for v in rest.get()], length, binary_exponent(largest)

        state = Variables(columns.load(rows.state))
        with repeat(steps):
            with repeat(n) as k:
                old = frame.load(one_vector, k * n + layout.vectors.start)
                _, image = dynamics.step_with_tangent(
                    state.get(), [v * s for v, s in zip(old, scale, strict=True)]
                )
                direction, length, doublings = orthogonal(
                    [v * u for v, u in zip(image, unit, strict=True)], k
                )
                usable = (length > 1e-25) & length.is_finite()
                new = Variables(direction)
                with when(~usable):
                    spare, _, _ = orthogonal(frame.load(one_vector, k * n + layout.spare.start), k)
                    new.set([where(usable, v, s) for v, s in zip(direction, spare, strict=True)])
                frame.store(one_vector, new.get(), k * n + layout.vectors.start)
                grown = frame.get(k + layout.mantissa.start) * where(usable, length, 1.0)
                doublings = where(
                    usable, doublings + binary_exponent(grown), where(length <= 1e-25, -inf, 0.0)
                )
                frame.put(k + layout.mantissa.start, grown * inverse_scale(grown))
                frame.put(k + layout.doublings.start, frame.get(k + layout.doublings.start) + doublings)
            state.set(dynamics.step(state.get()))
        columns.store(rows.state, state.get())

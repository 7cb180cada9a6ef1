"""A system at the points of one pack."""

from collections.abc import Sequence

from fracbif_kernels.bank import Columns
from fracbif_kernels.memoryless.rows import Rows
from fracbif_kernels.operations import wrapped
from fracbif_kernels.pack import Pack, floor, fma, maximum, where
from fracbif_kernels.system import System
from fracbif_kernels.tracing import Keeper, Variables


def dot(a: Sequence[Pack], b: Sequence[Pack]) -> Pack:
    total = a[0] * b[0]
    for x, y in zip(a[1:], b[1:], strict=True):
        total = fma(x, y, total)
    return total


class Dynamics:
    def __init__(self, system: System, columns: Columns, keep: Keeper = Variables) -> None:
        rows = Rows(system)
        self.system = system
        moduli = [columns.get(rows.modulus.start + index) for index in system.angles]
        self._constants = keep(columns.load(rows.constants))
        self._moduli, self._inverses = keep(moduli), keep([1.0 / modulus for modulus in moduli])

    @property
    def constants(self) -> list[Pack]:
        return self._constants.get()

    @property
    def modulus(self) -> dict[int, Pack]:
        return dict(zip(self.system.angles, self._moduli.get(), strict=True))

    @property
    def inverse(self) -> dict[int, Pack]:
        return dict(zip(self.system.angles, self._inverses.get(), strict=True))

    def wrap(self, state: Sequence[Pack]) -> list[Pack]:
        return [
            wrapped(x, self.modulus[index], self.inverse[index]) if index in self.modulus else x
            for index, x in enumerate(state)
        ]

    def step(self, state: Sequence[Pack]) -> list[Pack]:
        return self.wrap(self.system.step(state, self.constants))

    def step_with_tangent(
        self, state: Sequence[Pack], vector: Sequence[Pack]
    ) -> tuple[list[Pack], list[Pack]]:
        state, vector = self.system.step_with_tangent(state, vector, self.constants)
        return self.wrap(state), vector

    def difference(self, a: Sequence[Pack], b: Sequence[Pack]) -> list[Pack]:
        """a − b, the short way round for angles."""
        gaps = [x - y for x, y in zip(a, b, strict=True)]
        for index, modulus in self.modulus.items():
            gaps[index] = fma(-floor(fma(gaps[index], self.inverse[index], 0.5)), modulus, gaps[index])
        return gaps

    def size(self, state: Sequence[Pack]) -> list[Pack]:
        """The scale of each state's tolerances at the next step."""
        bounds = self.system.rounding(state, self.constants)
        # The bound is NaN where a slope is infinite, as for a root at zero.
        sizes = [where(bound.is_finite(), bound, abs(x)) for bound, x in zip(bounds, state, strict=True)]
        return [maximum(x, self.modulus[i]) if i in self.modulus else x for i, x in enumerate(sizes)]

"""The past of one pack of orbits and their tangents, as running sums that decay at fixed rates."""

from collections.abc import Sequence

from fracbif_kernels.bank import Columns
from fracbif_kernels.memory.rows import Rows, System
from fracbif_kernels.pack import Mask, Pack, Real, emitter, fma, where
from fracbif_kernels.tracing import Index, Memory, Variables, repeat


class History:
    """Works on a copy in `scratch`: the bank's rows lie pages apart, and this fits the first-level cache."""

    def __init__(self, system: System, columns: Columns, decays: Memory, scratch: Memory) -> None:
        rows = Rows(system)
        self.system, self.mode, self.first_row = system, rows.mode, rows.modes
        self.columns, self.decays, self.count = columns, decays, decays.row_length
        self.copy = Columns(Memory(scratch.data, emitter.lanes), Index.of(0))
        with repeat(self.count * self.mode.height) as row:
            self.copy.put(row, columns.get(row + self.first_row))

    def save(self) -> None:
        with repeat(self.count * self.mode.height) as row:
            self.columns.put(row + self.first_row, self.copy.get(row))

    def _for_pair(self, rows: slice, shift: Index | int = 0) -> list[Pack]:
        by_order = self.copy.load(rows, shift)
        return [by_order[order] for order in self.system.order_of] * 2 if by_order else []

    def lasting(self) -> list[Pack]:
        """The sums that never decay. At order 1 they are the whole past."""
        return self.copy.load(self.mode.sums)

    def push(self, increment: Sequence[Pack]) -> tuple[list[Pack], list[Pack], list[Pack]]:
        """Take in an increment, and return the start plus the weighted past, for each of a pair.

        The predictor-corrector also gets the same with the corrector's weights, and the excess.
        """
        mode, copy, corrected = self.mode, self.copy, self.system.corrected
        lasting = list(map(fma, self._for_pair(mode.weights), increment, self.lasting()))
        copy.store(mode.sums, lasting)
        past, corrector = Variables(lasting), Variables(lasting * corrected)
        excess = Variables(copy.load(mode.excess))
        with repeat(self.count - 1) as before:
            shift, decay = (before + 1) * mode.height, self.decays.load_one(before + 1)
            sums = [fma(z, decay, u) for z, u in zip(copy.load(mode.sums, shift), increment, strict=True)]
            past.set(list(map(fma, self._for_pair(mode.weights, shift), sums, past.get())))
            corrector.set(list(map(fma, self._for_pair(mode.corrector, shift), sums, corrector.get())))
            parts = copy.load(mode.excess, shift)
            excess.set([total + part for total, part in zip(excess.get(), parts, strict=True)])
            copy.store(mode.sums, sums, shift)
            copy.store(mode.excess, [part * decay for part in parts], shift)
        excesses = [excess.get()[order] for order in self.system.order_of] * 2 if corrected else []
        return past.get(), corrector.get(), excesses

    def rescale_tangent(self, factor: Pack, lost: Mask, fresh: Sequence[Real]) -> None:
        """Multiply the tangent's past by a factor, or where it is lost begin again from `fresh`."""
        n = self.system.size
        tangent = slice(self.mode.sums.start + n, self.mode.sums.stop)
        lasting = zip(fresh, self.copy.load(tangent), strict=True)
        self.copy.store(tangent, [where(lost, new, z * factor) for new, z in lasting])
        with repeat(self.count - 1) as before:
            shift = (before + 1) * self.mode.height
            parts = zip(
                self.copy.load(tangent, shift), self._for_pair(self.mode.weights, shift)[:n], strict=True
            )
            # At order 1 these sums have no weight, and would overflow as a shrinking tangent is scaled up.
            self.copy.store(tangent, [where(lost | w.equals(0.0), 0.0, z * factor) for z, w in parts], shift)

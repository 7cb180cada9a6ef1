"""The kernel that confirms a limit cycle with memory.

What a run shows is not yet its limit: the pull of the start fades only as n^(−α), and moves every
bifurcation while it lasts. So a period is claimed on three grounds together. Newton's method leads from
the end of the run straight to a cycle of the limit equations, of that least period. The run is closing
in on that cycle. And the cycle attracts.

Where a prediction gives the first increment another weight than the state does, the difference goes as
n^(α − 1). Near order 1 no run comes near its limit, and above there is none. So the run is compared with
the cycle of the difference that it has reached, and that cycle must keep its period and attract through
a far longer run.
"""

from functools import reduce
from math import inf

from fracbif.classify import thresholds as th
from fracbif_kernels.bank import Columns
from fracbif_kernels.masking import Local, every
from fracbif_kernels.memory.limit.equations import Equations
from fracbif_kernels.memory.limit.rows import AT_BUDGET, HALF_WAY, NOW, TIMES, LimitRows
from fracbif_kernels.memory.limit.stability import growing_modes
from fracbif_kernels.memory.rows import System
from fracbif_kernels.pack import Mask, Pack, emitter, maximum, minimum, splat, where
from fracbif_kernels.tracing import Index, Memory, Variable, Variables, as_long_as, repeat, when


def _larger(a: Pack, b: Pack) -> Pack:
    """NaN if either is."""
    return where(a.is_nan(), a, maximum(a, b))


class _Trial:
    """One pack's runs, and the cycles that they may be closing in on."""

    def __init__(self, equations: Equations, path: Memory, lanes: Index, last: Index) -> None:
        self.equations, self.path, self.lanes, self.last = equations, path, lanes, last
        self.columns, self.rows, self.at = equations.columns, equations.rows, equations.at
        self.period, self.n, self.stages = equations.period, equations.n, equations.system.stages
        self.repeating = self.columns.get(self.rows.repeating) > 0.0

    def run(self, slot: Index, stage: int = 0) -> list[Pack]:
        bank, first = self.columns.bank, (slot * self.stages + stage) * self.n
        row = self.columns.first + bank.row_length * self.rows.place
        places = [bank.load_index(row + lane) for lane in range(emitter.lanes)]
        return [self.path.beyond((first + state) * self.lanes).gather(places) for state in range(self.n)]

    def apart(self, one: list[Pack], other: list[Pack]) -> Pack:
        gaps = zip(one, other, self.equations.scale, strict=True)
        return reduce(_larger, [abs(a - b) / scale for a, b, scale in gaps])

    def guess(self) -> None:
        with repeat(self.period) as phase:
            slot = self.last - self.period + 1 + phase
            laps = zip(
                self.run(slot, self.stages - 1), self.run(slot - self.period, self.stages - 1), strict=True
            )
            self.equations.put(
                self.at.ending, phase, [where(self.repeating, a, (a + b) * 0.5) for a, b in laps]
            )
        self.equations.convolve(self.at.operators - 1, self.at.ending, self.at.y)

    def newton(self, wanted: Mask, excess: list[Pack]) -> Mask:
        """Where each step is far smaller than the last. The equations are left linearised at the cycle."""
        equations, unknowns = self.equations, self.equations.unknowns
        going, converged, allowed, stale = (
            Local(wanted),
            Local(every(False)),
            Variable(th.FIRST_STEP),
            Local(every(True)),
        )
        with as_long_as(stale.get):
            equations.linearise(excess)
            stale.overwrite(going.get())
            with when(going.get()):
                matrix = equations.newton_matrix()
                matrix.solve(going.get())
                length = Variable(0.0)
                with repeat(unknowns) as row:
                    (step,), y = matrix[row, unknowns].parts, self.at.y + row
                    length.set(_larger(length.get(), abs(step)))
                    scale = self.columns.get(row % self.n + self.rows.scale.start)
                    equations.room.put(y, equations.room.get(y) - where(going.get(), step * scale, 0.0))
                converged.overwrite(converged.get() | (going.get() & (length.get() <= th.SETTLED)))
                going.overwrite(going.get() & (length.get() > th.SETTLED) & (length.get() <= allowed.get()))
                allowed.set(th.CONTRACTION * length.get())
        return converged.get()

    def state(self, phase: Index | int) -> list[Pack]:
        return self.equations.get(self.at.states, phase)

    def is_least(self) -> Mask:
        least = Local(every(True))
        with repeat(self.period // 2) as before, when((self.period % (before + 1)).as_pack().equals(0.0)):
            gap = Variable(0.0)
            with repeat(self.period) as phase:
                later = self.state((phase + before + 1) % self.period)
                gap.set(maximum(gap.get(), self.apart(self.state(phase), later)))
            least.overwrite(least.get() & (gap.get() > th.DISTINCT))
        return least.get()

    def compare(self, end: Index, turned: Index | int) -> list[Pack]:
        """How far the lap up to a slot strays from the cycle, and then the cycle's extremes."""
        gap, low, high = Variable(0.0), Variables([inf] * self.n), Variables([-inf] * self.n)
        with repeat(self.period) as phase:
            state = self.state(phase)
            gap.set(
                _larger(
                    gap.get(),
                    self.apart(state, self.run(end - (self.period - 1 - phase + turned) % self.period)),
                )
            )
            low.set(list(map(minimum, low.get(), state)))
            high.set(list(map(maximum, high.get(), state)))
        return [gap.get(), *low.get(), *high.get()]

    def is_approached(self, late_cycle: list[Pack], early_cycle: list[Pack]) -> Mask:
        """The run must stray less at its end than half-way: step by step, and in its extremes about then."""

        def between(one: list[Pack], other: list[Pack]) -> Pack:
            return _larger(
                self.apart(one[: self.n], other[: self.n]), self.apart(one[self.n :], other[self.n :])
            )

        drift = between(late_cycle[1:], early_cycle[1:])  # of the cycle itself, which widens the run's boxes
        late, early = (
            _larger(cycle[0], between(cycle[1:], self.columns.load(box)) - drift)
            for cycle, box in ((late_cycle, self.rows.late), (early_cycle, self.rows.early))
        )
        quickly = (late <= th.SETTLED) | ((late <= th.NEAR) & (late <= early * 0.5))
        # Or else only the pull of the start keeps the run away, and the distance fades as that does.
        fading = late <= early * self.columns.get(self.rows.fading)
        return quickly | (self.repeating & fading & (self._is_held() | (late <= th.NEAR)))

    def _is_held(self) -> Mask:
        equations, total = self.equations, Variables([0.0] * self.n)
        constants = self.columns.load(self.rows.constants)
        with repeat(self.period) as phase:
            old, new = (self.run(self.last - each % self.period) for each in (phase + 1, phase))
            number = (equations.number + self.period - 1 - phase).as_pack()
            increment = equations.system.increment_between(old, new, constants, number)
            total.set(list(map(Pack.__add__, total.get(), increment)))
        drives = zip(total.get(), self.columns.load(self.rows.drive), strict=True)
        return reduce(Mask.__and__, [abs(each) <= most * self.period.as_pack() for each, most in drives])

    def keeps_its_prediction(self, excess: list[Pack]) -> Mask:
        """At a large step, a fixed point's prediction can settle beside it. The run must be there already."""
        state, lead = self.state(0), self.equations.get(self.at.lead, 0)
        seen = zip(self.run(self.last, self.stages - 1), self.run(self.last), state, strict=True)
        miss, allowed = self.apart(lead, state), splat(th.DISTINCT)
        if excess:
            first = zip(self.columns.load(self.rows.first), self.equations.system.order_of, strict=True)
            allowed += th.MAGNIFIED * self.apart([u * excess[k] for u, k in first], [splat(0.0)] * self.n)
        there = self.apart([y - x + rest for y, x, rest in seen], lead) <= miss * 0.5
        return (miss <= allowed) | there | (self.period.as_pack() > 1.0)


def confirm_cycles(
    system: System,
    bank: Memory,
    first_pack: Index,
    packs: Index,
    path: Memory,
    path_lanes: Index,
    middle: Index,
    last: Index,
    steps: Index,
    shortfalls: Memory,
    scratch: Memory,
    cycles: Memory,
) -> None:
    """Fill the answers of some packs, and `cycles` by phase and state, ending in step with the run.

    `middle` and `last` are the slots of `path` that hold the states after half of the steps, and after all.
    """
    rows = LimitRows(system)
    with repeat(packs) as pack:
        columns = Columns(bank, (first_pack + pack) * emitter.lanes)
        period, room = (
            Index.first_of(columns.get(rows.period)),
            Columns(Memory(scratch.data, emitter.lanes), Index.of(0)),
        )
        equations = Equations(system, columns, room, period, shortfalls, steps - period)
        trial = _Trial(equations, path, path_lanes, last)
        trial.guess()
        plausible, growing, held = Local(columns.get(rows.wanted) > 0.0), Variable(0.0), Variable(-1.0)
        late = Variables([0.0] * (1 + 2 * system.size))
        any_still = reduce(maximum, columns.load(rows.still)) > 0.0
        with repeat(TIMES if rows.moved else 1) as time, when(plausible.get()):
            excess = columns.load(slice(0, rows.orders * rows.moved), time * rows.orders + rows.excess.start)
            plausible.overwrite(trial.newton(plausible.get(), excess) & trial.is_least())
            with when(time.as_pack().equals(AT_BUDGET * rows.moved)), repeat(equations.unknowns) as row:
                Columns(cycles, columns.first).put(row, room.get(equations.at.states + row))
            with when(time.as_pack().equals(NOW)):
                late.set(trial.compare(last, 0))
                if system.stages > 1:
                    plausible.overwrite(plausible.get() & trial.keeps_its_prediction(excess))
            with when(time.as_pack().equals(HALF_WAY * rows.moved)):
                early = trial.compare(middle, period - (steps - steps // 2) % period)
                plausible.overwrite(plausible.get() & trial.is_approached(late.get(), early))
            with repeat(2) as holding:  # the second pass has work only where a cycle repels
                again, before = holding.as_pack() > 0.0, growing.get()
                # The run has left the cycle of half-way behind.
                wanted = (
                    plausible.get()
                    & ~time.as_pack().equals(HALF_WAY)
                    & (~again | (any_still & (before > 0.0)))
                )
                counted = growing_modes(equations, wanted, holding.as_pack(), th.LARGEST_CHANGE)
                changed = (time.as_pack() > 0.0) & ~minimum(counted, 1.0).equals(minimum(before, 1.0))
                growing.set(where(wanted & ~again, where(changed, -1.0, counted), before))
                held.set(where(wanted & again, counted, held.get()))
            plausible.overwrite(plausible.get() & (growing.get() >= 0.0))
        columns.put(rows.period, where(plausible.get(), period.as_pack(), 0.0))
        columns.put(rows.growing, growing.get())
        columns.put(rows.growing_if_held, held.get())

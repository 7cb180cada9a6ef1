"""Plain iteration: skipping steps, keeping them, and watching for a return."""

from functools import reduce

from fracbif_kernels.bank import Columns, carrying, each_pack
from fracbif_kernels.memoryless.dynamics import Dynamics, dot
from fracbif_kernels.memoryless.rows import Rows
from fracbif_kernels.pack import Pack, fma, largest_lane, maximum, minimum, where
from fracbif_kernels.system import System
from fracbif_kernels.team import Formation, Team, each_team
from fracbif_kernels.tracing import Index, Memory, Variable, Variables, repeat, when

SMALLEST_SCALE = 1e-100  # leaves room for a tangent to shrink before it underflows


@carrying(1)
def advance(system: System, formation: Formation, bank: Memory, count: Index, steps: Index) -> None:
    rows = Rows(system)
    with each_team(bank, count, formation) as team:
        with team.each() as columns:
            dynamics = Dynamics(system, columns, team.variables)
            state = team.variables(columns.load(rows.state))
        for burst in team.bursts(steps):
            state.set(_path(dynamics, state.get(), len(burst))[-1])
        with team.each() as columns:
            columns.store(rows.state, state.get())


def _path(dynamics: Dynamics, state: list[Pack], steps: int) -> list[list[Pack]]:
    return [state := dynamics.step(state) for _ in range(steps)]


@carrying(1)
def advance_each(system: System, bank: Memory, count: Index, steps: Index, ahead: Memory) -> None:
    """`ahead` has the bank's columns: a state, and the steps that it has yet to take. Take up to `steps`."""
    places = slice(0, system.size)
    with each_pack(bank, count) as columns:
        dynamics, own = Dynamics(system, columns), Columns(ahead, columns.first)
        state, left = Variables(own.load(places)), own.get(system.size)
        with repeat(Index.first_of(largest_lane(left)).at_most(steps)) as step:
            pairs = zip(dynamics.step(state.get()), state.get(), strict=True)
            state.set([where(step.as_pack() < left, new, old) for new, old in pairs])
        own.store(places, state.get())
        own.put(system.size, left - steps.as_pack())


@carrying(4)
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


@carrying(3)
def scan(
    system: System, formation: Formation, bank: Memory, count: Index, steps: Index, keep_steps: Index
) -> None:
    """Find when the orbit comes back nearest to its present state. That is only a candidate period."""
    rows = Rows(system)
    with each_team(bank, count, formation) as team:
        with team.each() as columns:
            dynamics = Dynamics(system, columns, team.variables)
            start = columns.load(rows.state)
            # Against its size at the scan before, a state that is dying out comes to rest.
            size = dynamics.size(start, dynamics.step(start))
            pairs = zip(size, columns.load(rows.last_size), strict=True)
            scale = [maximum(maximum(now, before), SMALLEST_SCALE) for now, before in pairs]
            # A stage that is empty at every other step must keep a size too.
            columns.store(
                rows.last_size, [where(s > 0.0, s, abs(x)) for s, x in zip(size, start, strict=True)]
            )
            columns.store(rows.scale, scale)
            state = team.variables(start)
            returns = _Returns(team, start, scale, columns.get(rows.reach))
        for burst in team.bursts(steps):
            path = _path(dynamics, state.get(), len(burst))
            state.set(path[-1])
            returns.look_at([dynamics.difference(each, returns.anchor.get()) for each in path], burst)
        with team.each() as columns:
            columns.put(rows.gap, returns.to_beat.get() * 16.0)
            columns.put(rows.lag, returns.lag.get())
            with when(keep_steps):
                columns.store(rows.state, state.get())


class _Returns:
    """The nearest return to an anchor so far."""

    def __init__(self, team: Team, anchor: list[Pack], scale: list[Pack], reach: Pack) -> None:
        self.anchor, self.weight = team.variables(anchor), team.variables([1.0 / each for each in scale])
        self.to_beat, self.lag = Variable(reach, team.variables), Variable(0.0, team.variables)

    def look_at(self, offsets: list[list[Pack]], steps: list[Index]) -> None:
        scaled = [list(map(Pack.__mul__, offset, self.weight.get())) for offset in offsets]
        gaps, to_beat = [dot(each, each) for each in scaled], self.to_beat.get()
        with when(reduce(minimum, gaps) < to_beat):
            lag = self.lag.get()
            for gap, step in zip(gaps, steps, strict=True):
                # A later return must be four times nearer, and above rounding, or multiples would win.
                to_beat = where(nearer := gap < to_beat, fma(gap, 1 / 16, -1e-29), to_beat)
                lag = where(nearer, (step + 1).as_pack(), lag)
            self.to_beat.set(to_beat)
            self.lag.set(lag)

"""Averages and extremes along an orbit.

Each kernel adds `steps` steps of a run to the sums in `totals`, which has the bank's columns. With
`taper` 1, the run of `length` steps, of which `done` are over, is weighted by a smooth bump. Such a
weighted Birkhoff average converges far faster on an invariant circle than a plain one, but no faster
in chaos (Das and Yorke, Super convergence of ergodic averages for quasiperiodic orbits).
"""

from collections.abc import Sequence

from fracbif_kernels.bank import Columns, Layout, each_pack
from fracbif_kernels.memoryless.dynamics import Dynamics
from fracbif_kernels.memoryless.rows import Rows
from fracbif_kernels.pack import Pack, fma, maximum, minimum, where
from fracbif_kernels.system import System
from fracbif_kernels.tracing import Index, Memory, Variables, repeat


class Totals(Layout):
    def __init__(self, size: int) -> None:
        self.centre = self.rows(size)  # given: offsets are taken from here, to spare the squares' digits
        self.unit = self.rows(size)  # given: offsets are multiplied by this
        self.low = self.rows(size)
        self.high = self.rows(size)
        self.first = self.rows(size)
        self.second = self.rows(size)
        self.turns = self.row()
        self.weight = self.row()


def _bump(step: Index, done: Index, inverse_length: Pack) -> Pack:
    share = ((step + done).as_pack() + 0.5) * inverse_length
    arch = fma(-share, share, share)
    return arch * arch * arch


def moments(
    system: System,
    bank: Memory,
    count: Index,
    steps: Index,
    totals: Memory,
    done: Index,
    length: Index,
    smooth: bool,
) -> None:
    """Extremes, and the first two moments. `smooth` tapers the run, and reads an angle through a wave."""
    rows, sums, n = Rows(system), Totals(system.size), system.size
    with each_pack(bank, count) as columns:
        dynamics, tallied = Dynamics(system, columns), Columns(totals, columns.first)
        centre, unit = tallied.load(sums.centre), tallied.load(sums.unit)
        state = Variables(columns.load(rows.state))
        low, high = Variables(tallied.load(sums.low)), Variables(tallied.load(sums.high))
        first, second = Variables(tallied.load(sums.first)), Variables(tallied.load(sums.second))
        weights = Variables([tallied.get(sums.weight)])
        with repeat(steps) as step:
            now = dynamics.step(state.get())
            state.set(now)
            low.set(list(map(minimum, now, low.get())))
            high.set(list(map(maximum, now, high.get())))
            weight = _bump(step, done, 1.0 / length.as_pack()) if smooth else 1.0
            offset = dynamics.difference(now, centre) if smooth else [now[i] - centre[i] for i in range(n)]
            for i in system.angles if smooth else ():
                offset[i] = offset[i] * fma(abs(offset[i]), dynamics.inverse[i] * -2.0, 1.0)
            offset = [offset[i] * unit[i] for i in range(n)]
            first.set([fma(offset[i], weight, total) for i, total in enumerate(first.get())])
            second.set([fma(offset[i] * offset[i], weight, total) for i, total in enumerate(second.get())])
            weights.set([weights.get()[0] + weight])
        columns.store(rows.state, state.get())
        for place, variables in (
            (sums.low, low),
            (sums.high, high),
            (sums.first, first),
            (sums.second, second),
        ):
            tallied.store(place, variables.get())
        tallied.put(sums.weight, weights.get()[0])


def _bearing(x: Pack, y: Pack) -> Pack:
    """Rises from 0 to 1 once round the origin, like the angle but without an arctangent."""
    quarter = x / maximum(abs(x) + abs(y), 1e-300) * 0.25
    return where(y < 0.0, 0.75 + quarter, 0.25 - quarter)


def winding(
    system: System,
    bank: Memory,
    count: Index,
    steps: Index,
    totals: Memory,
    done: Index,
    length: Index,
    taper: Index,
) -> None:
    """Turns of the first angle, or else turns about the centre in the plane of the first two states."""
    rows, sums = Rows(system), Totals(system.size)
    with each_pack(bank, count) as columns:
        dynamics, tallied = Dynamics(system, columns), Columns(totals, columns.first)
        centre, unit = tallied.load(sums.centre), tallied.load(sums.unit)

        def bearing(state: Sequence[Pack]) -> Pack:
            # A single state is drawn against its own next value.
            x, y = state[:2] if system.size > 1 else (state[0], dynamics.step(state)[0])
            other = min(1, system.size - 1)
            return _bearing((x - centre[0]) * unit[0], (y - centre[other]) * unit[other])

        state = Variables(columns.load(rows.state))
        running = Variables([tallied.get(sums.turns), tallied.get(sums.weight)])
        with repeat(steps) as step:
            before = state.get()
            lifted = system.step(before, dynamics.constants)
            state.set(dynamics.wrap(lifted))
            if system.angles:
                angle = system.angles[0]
                turn = (lifted[angle] - before[angle]) * dynamics.inverse[angle]
            else:
                turn = bearing(lifted) - bearing(before)
                turn = where(turn < 0.0, turn + 1.0, turn)
            weight = where(taper.as_pack() > 0.0, _bump(step, done, 1.0 / length.as_pack()), 1.0)
            turns, weights = running.get()
            running.set([fma(turn, weight, turns), weights + weight])
        columns.store(rows.state, state.get())
        tallied.store(slice(sums.turns, sums.weight + 1), running.get())

"""The extras: range, rotation and spectrum.

They replay the measured steps, or go round the confirmed cycle, so the main run pays nothing for them.
"""

from collections.abc import Iterator

import numpy as np

from fracbif.engine.memoryless.averages import new_totals, plain_moments
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.engine.memoryless.spectra import cycle_spectrum, orbit_spectrum
from fracbif.engine.method import Fields, Method
from fracbif.model.points import Points
from fracbif_kernels.linear import Array
from fracbif_kernels.memoryless.settle import Answers
from fracbif_kernels.regime import Regime


def extras(survivors: Crowd, points: Points, method: Method, answers: Answers) -> Fields:
    per_state = (points.count, survivors.kernels.system.size)
    shapes: dict[str, dict[str, tuple[int, ...]]] = {
        "spectrum": {"spectrum": per_state},
        "range": dict.fromkeys(("minimum", "maximum", "mean"), per_state),
        "rotation": {"rotation": (points.count,)},
    }
    fields = {
        name: np.full(shape, np.nan) for extra in method.measure for name, shape in shapes[extra].items()
    }
    for crowd, period in _groups(survivors, points, answers):
        indices, start, steps = crowd.indices, crowd[crowd.rows.state].copy(), period or method.steps
        if "range" in method.measure or "rotation" in method.measure:
            seen = plain_moments(crowd, steps, start)
            mean = np.clip(start + seen.mean, seen.low, seen.high)
            if "range" in method.measure:
                for name, values in ("minimum", seen.low), ("maximum", seen.high), ("mean", mean):
                    fields[name][indices] = values.T
            if "rotation" in method.measure:
                crowd[crowd.rows.state] = start
                fields["rotation"][indices] = _rotation(crowd, steps, mean, seen.high - seen.low, period)
        if "spectrum" in method.measure:
            crowd[crowd.rows.state] = start
            if period:
                spectrum = cycle_spectrum(crowd, period, answers.monodromy[indices], answers.mle[indices])
            else:
                spectrum = orbit_spectrum(crowd, steps, answers.mle[indices])
            fields["spectrum"][indices] = spectrum
    return fields


def _groups(survivors: Crowd, points: Points, answers: Answers) -> Iterator[tuple[Crowd, int]]:
    """The bounded points by period, with 0 for none, each at the start of what is to be measured."""
    bounded = np.flatnonzero(answers.regime[survivors.indices] != Regime.DIVERGED)
    if bounded.size:
        yield survivors.restarted(bounded), 0
    on_cycles = np.flatnonzero(answers.period)
    if on_cycles.size:
        cycles = Crowd.of(survivors.kernels, points, on_cycles, survivors.cancelled)
        cycles[cycles.rows.state] = answers.samples[on_cycles, -1].T
        periods = answers.period[on_cycles]
        for period in np.unique(periods):
            yield cycles.part(np.flatnonzero(periods == period)), int(period)


def _rotation(crowd: Crowd, steps: int, centre: Array, extent: Array, period: int) -> Array:
    layout, totals = new_totals(crowd, centre, 1 / np.maximum(extent, 1e-300))
    for done, piece in crowd.pieces(steps):
        crowd.kernels.winding(crowd.bank, crowd.count, piece, totals, done, steps, int(not period))
    turns = totals[layout.turns, : crowd.count]
    rotation = np.rint(turns) / period if period else turns / totals[layout.weight, : crowd.count]
    if crowd.kernels.system.angles:
        return rotation + 0.0
    # In a plane, the sense of the turning depends only on the order of the states.
    return np.minimum(rotation, 1 - rotation) if period != 1 else np.zeros(crowd.count)

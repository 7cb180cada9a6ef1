"""Moments and extremes of a crowd's next steps."""

from typing import NamedTuple

import numpy as np

from fracbif.engine.memoryless.crowd import Crowd
from fracbif_kernels.bank import new_bank
from fracbif_kernels.linear import Array
from fracbif_kernels.memoryless.tally import Totals


class Moments(NamedTuple):
    """With a column for each point. The mean and spread are of (state − centre) × unit."""

    low: Array
    high: Array
    mean: Array
    spread: Array
    apart: Array  # the root mean square distance to the second orbit


def new_totals(crowd: Crowd, centre: Array, unit: Array | float) -> tuple[Totals, Array]:
    layout = Totals(len(centre))
    totals = new_bank(layout.height, crowd.count)
    totals[layout.centre, : crowd.count], totals[layout.unit, : crowd.count] = centre, unit
    totals[layout.low], totals[layout.high] = np.inf, -np.inf
    return layout, totals


def plain_moments(crowd: Crowd, steps: int, centre: Array) -> Moments:
    layout, totals = new_totals(crowd, centre, 1.0)
    for _, piece in crowd.pieces(steps):
        crowd.kernels.plain_moments(crowd.bank, crowd.count, piece, totals)
    return _read(layout, totals[:, : crowd.count])


def smooth_moments(crowd: Crowd, steps: int, centre: Array, unit: Array, ahead: Array) -> Moments:
    """Weighted Birkhoff averages. `ahead` is the state of a second orbit, which is advanced in place."""
    layout, totals = new_totals(crowd, centre, unit)
    totals[layout.ahead, : crowd.count] = ahead
    for done, piece in crowd.pieces(steps):
        crowd.kernels.smooth_moments(crowd.bank, crowd.count, piece, totals, done, steps)
    ahead[:] = totals[layout.ahead, : crowd.count]
    return _read(layout, totals[:, : crowd.count])


def _read(layout: Totals, totals: Array) -> Moments:
    weight = totals[layout.weight]
    mean = totals[layout.first] / weight
    spread = np.sqrt(np.maximum(totals[layout.second] / weight - mean * mean, 0))
    return Moments(
        totals[layout.low], totals[layout.high], mean, spread, np.sqrt(totals[layout.apart] / weight)
    )

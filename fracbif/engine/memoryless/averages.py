"""Moments and extremes of a crowd's next steps."""

from typing import NamedTuple

import numpy as np

from fracbif.engine.memoryless.crowd import Crowd
from fracbif_kernels.bank import new_bank
from fracbif_kernels.linear import Array
from fracbif_kernels.memoryless.tally import Totals


class Moments(NamedTuple):
    """Each has a row for each state. The mean and variance are of (state − centre) × unit."""

    low: Array
    high: Array
    mean: Array
    variance: Array


def new_totals(crowd: Crowd, centre: Array, unit: Array | float) -> tuple[Totals, Array]:
    layout = Totals(len(centre))
    totals = new_bank(layout.height, crowd.count)
    totals[layout.centre, : crowd.count], totals[layout.unit, : crowd.count] = centre, unit
    totals[layout.low], totals[layout.high] = np.inf, -np.inf
    return layout, totals


def moments(crowd: Crowd, steps: int, centre: Array, unit: Array | float, *, smooth: bool) -> Moments:
    kernel = crowd.kernels.smooth_moments if smooth else crowd.kernels.plain_moments
    layout, totals = new_totals(crowd, centre, unit)
    for done, piece in crowd.pieces(steps):
        kernel(crowd.bank, crowd.count, piece, totals, done, steps)
    totals = totals[:, : crowd.count]
    mean, square = (totals[rows] / totals[layout.weight] for rows in (layout.first, layout.second))
    return Moments(totals[layout.low], totals[layout.high], mean, np.maximum(square - mean * mean, 0))

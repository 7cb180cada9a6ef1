"""Check planes with memory against plain runs thirty times as long.

The runs sum the printed weights: the nearest lags directly, and the rest by Fourier transforms, as
Hairer, Lubich and Schlichte do. After a chaotic transient two programs can end on different attractors,
so a period counts as false only if no run from a start moved by some rounding errors shows it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from scipy.signal import fftconvolve

import fracbif
from fracbif import Regime
from oracles.direct_sums import adams_weights, binomial_weights

LONG, BLOCK, MAX_PERIOD = 300_000, 1024, 256
NUDGES = 32  # a chaotic transient may end on a cycle in one run of ten, and diverge in the others
HENON = fracbif.Model(
    rates={"x": "1 - a*x^2 + y - x", "y": "0.2*x - y"},
    parameters={"a": 0.5, "alpha": 0.9, "h": 1},
    initial={"x": 0.1, "y": 0.1},
)


@numba.njit
def logistic(x, r):
    return (r * x[0] * (1 - x[0]) - x[0],)


@numba.njit
def henon(x, a):
    return 1 - a * x[0] ** 2 + x[1] - x[0], 0.2 * x[0] - x[1]


@numba.njit
def si(x, beta):
    return 3.5 - 0.145 * x[0] - beta * x[0] * x[1], beta * x[0] * x[1] - 0.265 * x[1]


class Plane(NamedTuple):
    model: object
    rates: Callable
    start: tuple
    scheme: str
    h: float
    orders: tuple
    name: str
    values: tuple


PLANES = {
    "logistic-memory": Plane(
        "fractional-logistic", logistic, (0.3,), "grunwald", 1, (0.2, 0.99), "r", (2, 3.6)
    ),
    "si-memory": Plane("si", si, (3.1, 7.8), "grunwald", 2.6, (0.5, 0.99), "beta", (0.01, 0.13)),
    "henon-memory": Plane(HENON, henon, (0.1, 0.1), "grunwald", 1, (0.3, 0.99), "a", (0, 1.1)),
    "henon-corrector": Plane(
        HENON, henon, (0.1, 0.1), "predictor-corrector", 0.6, (0.6, 0.99), "a", (0.2, 2)
    ),
}


@numba.njit(fastmath={"reassoc", "contract"})
def _block(f, value, first, end, x, rates, far, backwards, of_first, gain, predicted):
    """`far` holds each table's sum over the earlier blocks, and `backwards` its nearest weights."""
    sums = np.empty(far.shape[:2])
    for n in range(first, end):
        for k, rate in enumerate(f(x[n], value)):
            rates[k, n] = rate
            for table in range(len(far)):
                weights, recent, total = (
                    backwards[table, BLOCK - 1 - (n - first) :],
                    rates[k, first : n + 1],
                    0.0,
                )
                for j in range(len(recent)):
                    total += weights[j] * recent[j]
                sums[table, k] = x[0, k] + gain * (far[table, k, n] + total)
            x[n + 1, k] = sums[0, k]
        if len(far) > 1:
            for k, rate in enumerate(f(x[n + 1], value)):
                x[n + 1, k] = sums[1, k] + gain * (predicted * rate + of_first[n] * rates[k, 0])


def long_orbit(plane, order, value, steps=LONG, nudge=0):
    weights, of_first, gain = binomial_weights([order], steps).T, np.zeros(1), plane.h**order
    if plane.scheme == "predictor-corrector":
        rectangle, trapezoid, first = (each[:, 0] for each in adams_weights(np.array([order]), steps))
        weights, of_first, gain = (
            np.array([rectangle, trapezoid]),
            first - trapezoid,
            gain / math.gamma(1 + order),
        )
    x = np.tile(np.array(plane.start) * (1 + nudge * 2.0**-50), (steps + 1, 1))
    rates, far = np.zeros((x.shape[1], steps)), np.zeros((len(weights), x.shape[1], steps))
    backwards = weights[:, BLOCK - 1 :: -1].copy()
    for first in range(0, steps, BLOCK):
        end = min(first + BLOCK, steps)
        _block(plane.rates, value, first, end, x, rates, far, backwards, of_first, gain, 1 / (1 + order))
        if not np.isfinite(x[end]).all():
            return x * np.nan
        if ahead := min(span := end & -end, steps - end):
            later = fftconvolve(
                weights[:, None, 1 : span + ahead], rates[None, :, end - span : end], "valid", axes=2
            )
            far[..., end : end + ahead] += later
    return x


def shown_period(orbit):
    end = orbit[-3 * MAX_PERIOD :]
    end = end / np.maximum(abs(end).max(axis=0), abs(orbit[0]))
    return next((p for p in range(1, MAX_PERIOD + 1) if abs(end[p:] - end[:-p]).max() < 2e-5), 0)


def check(plane, side, steps=LONG):
    """For the whole run and for `asymptotic`: the periods claimed, the false ones, the share undecided."""
    vary = {"alpha": np.linspace(*plane.orders, side), plane.name: np.linspace(*plane.values, side)}
    options = {"vary": vary, "fixed": {"h": plane.h}, "scheme": plane.scheme}
    results = [fracbif.sweep(plane.model, asymptotic=each, **options) for each in (False, True)]
    claims = np.array([np.where(each["regime"] <= Regime.PERIODIC, each["period"], 0) for each in results])
    false = claims > 0
    for i, j in np.argwhere(false.any(axis=0)):
        for nudge in range(NUDGES):
            orbit = long_orbit(plane, vary["alpha"][i], vary[plane.name][j], steps, nudge)
            false[:, i, j] &= claims[:, i, j] != shown_period(orbit)
            if not false[:, i, j].any():
                break
    undecided = [(each["regime"] == Regime.UNDECIDED).mean() for each in results]
    return (claims > 0).sum(axis=(1, 2)), false.sum(axis=(1, 2)), undecided

"""Sweeps with memory against direct sums, against pycaputo, and against themselves at ten times the steps.

    python benchmarks/memory.py [--quick] [--threads N]

Each row checks that the answers agree before it reports a time. fracbif is timed over the whole warm
`sweep` call, with its exponents and its tests of periods.
"""

import argparse
import math
import time
import tracemalloc

import numba
import numpy as np
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.fode.caputo import PECE
from pycaputo.stepping import evolve

import fracbif
from fracbif_kernels.regime import Regime

ALPHA, START, STEPS = 0.5, 0.3, 10_000


def best_time(work, repeats=3):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def sweep(rates, threads, scheme="grunwald", steps=STEPS):
    return fracbif.sweep(
        "fractional-logistic",
        vary={"r": rates},
        fixed={"alpha": ALPHA, "h": 1, "x": START},
        scheme=scheme,
        transient=steps // 2,
        steps=steps // 2,
        samples=1,
        threads=threads,
    )


@numba.njit(fastmath=True)
def convolve(weights, increments, changes):
    """Both sums in one vectorised pass over contiguous arrays."""
    state = tangent = 0.0
    for j in range(len(weights)):
        state += weights[j] * increments[j]
        tangent += weights[j] * changes[j]
    return state, tangent


@numba.njit(parallel=True)
def direct_sums(rates, steps):
    """The last state, and the exponent over the second half of the run."""
    reversed_weights = np.ones(steps)
    for k in range(1, steps):
        reversed_weights[steps - 1 - k] = reversed_weights[steps - k] * (k - 1 + ALPHA) / k
    last, exponents = np.empty(len(rates)), np.empty(len(rates))
    for point in numba.prange(len(rates)):
        r, increments, changes = rates[point], np.empty(steps), np.empty(steps)
        x, v, first_v, removed, halfway = START, 1.0, 1.0, 0.0, 0.0
        for n in range(steps):
            increments[n], changes[n] = r * x * (1 - x) - x, (r * (1 - 2 * x) - 1) * v
            state, tangent = convolve(reversed_weights[steps - 1 - n :], increments, changes)
            x, v = START + state, first_v + tangent
            if abs(v) > 1e100:
                changes[: n + 1] *= 1e-100
                v, first_v, removed = v * 1e-100, first_v * 1e-100, removed + math.log(1e100)
            if n + 1 == steps // 2:
                halfway = removed + math.log(abs(v))
        last[point], exponents[point] = x, (removed + math.log(abs(v)) - halfway) / (steps // 2)
    return last, exponents


def with_pycaputo(r, steps):
    method = PECE(
        ds=(CaputoDerivative(ALPHA),),
        control=make_fixed_controller(1.0, tstart=0.0, nsteps=steps),
        source=lambda _, x: r * x * (1 - x) - x,
        y0=(np.array([START]),),
        corrector_iterations=1,
    )
    return next(event.y[0] for event in evolve(method, dtinit=1.0) if event.iteration == steps)


def check_chaotic_exponents(rates, threads):
    """Beside a window one run's exponent scatters by 0.02, so compare medians over neighbouring rates."""
    neighbours = rates[:, None] + 1e-15 * np.arange(32)
    both = sweep(neighbours.ravel(), threads)["mle"], direct_sums(neighbours.ravel(), STEPS)[1]
    ours, theirs = (np.median(each.reshape(neighbours.shape), axis=1) for each in both)
    np.testing.assert_allclose(ours, theirs, atol=0.02)


def against_direct_sums(count, threads):
    rates = np.linspace(2, 3.35, count)
    some = slice(None, None, 128)  # direct sums cost the same at every point
    sweep(rates[:2], threads), direct_sums(rates[:2], 10)
    ours, result = best_time(lambda: sweep(rates, threads))
    theirs, (last, _) = best_time(lambda: direct_sums(rates[some].copy(), STEPS))
    regime = result["regime"][some]
    regular, chaotic = np.isin(regime, (Regime.FIXED, Regime.PERIODIC)), regime == Regime.CHAOTIC
    # An orbit that drifts through a doubling grows it out of rounding errors, in the direct sums too.
    reproducible = abs(direct_sums(np.nextafter(rates[some], 4), STEPS)[0] - last) < 1e-10
    assert reproducible[regular].mean() > 0.9 and chaotic.any()
    regular &= reproducible
    np.testing.assert_allclose(result["samples"][some][regular, 0, 0], last[regular], atol=1e-8, rtol=0)
    check_chaotic_exponents(rates[some][chaotic], threads)
    return ours / count, theirs / len(last)


def against_pycaputo(count):
    rates = np.linspace(1.2, 1.9, count)
    sweep(rates[:2], 1, "predictor-corrector"), with_pycaputo(rates[0], 10)
    ours, result = best_time(lambda: sweep(rates, 1, "predictor-corrector"))
    theirs, last = best_time(lambda: with_pycaputo(rates[-1], STEPS), repeats=2)
    np.testing.assert_allclose(result["samples"][-1, 0, 0], last, atol=1e-8, rtol=0)
    return ours / count, theirs


def against_itself(count, threads):
    """Seconds and peak bytes a point, for the usual steps and for ten times as many."""
    rates, figures, periods = np.linspace(2, 3.35, count), [], []
    for steps in STEPS, 10 * STEPS:
        seconds, result = best_time(lambda steps=steps: sweep(rates, threads, steps=steps), repeats=2)
        tracemalloc.start()
        sweep(rates[:256], 1, steps=steps)
        figures.append((seconds / count, tracemalloc.get_traced_memory()[1] / 256))
        tracemalloc.stop()
        periods.append(result["period"])
    decided = (periods[0] > 0) & (periods[1] > 0)
    assert decided.mean() > 0.5 and (periods[0] == periods[1])[decided].all()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer points, as a smoke test")
    parser.add_argument("--threads", type=int, default=numba.get_num_threads())
    options = parser.parse_args()
    numba.set_num_threads(options.threads)
    count = 2048 if options.quick else 16384

    print(f"fractional-logistic, {STEPS:,} steps a point, {options.threads} threads\n")
    print("| Against | fracbif, µs a point | The other | Ratio | Target |\n|---|---|---|---|---|")
    for label, (ours, theirs), target in (
        ("Direct sums in parallel Numba", against_direct_sums(count, options.threads), "at least 50×"),
        ("pycaputo, per thread", against_pycaputo(count // 4), "at least 1,000×"),
    ):
        print(f"| {label} | {ours * 1e6:,.0f} | {theirs * 1e6:,.0f} | {theirs / ours:,.0f}× | {target} |")
    (short, small), (long, large) = against_itself(count // 2, options.threads)
    times = f"{short * 1e6:,.0f} | {long * 1e6:,.0f} | {long / short:.1f}×"
    print(f"| Itself at ten times the steps | {times} | at most 15× |")
    print(f"\nPeak KiB a running point: {small / 1024:.1f}, and {large / 1024:.1f} at ten times the steps.")


if __name__ == "__main__":
    main()

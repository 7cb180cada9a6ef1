"""An equilibrium for each point to start beside: an interior one, or else one on the boundary."""

import math

import numpy as np

from fracbif_kernels.linear import Array, copy, larger, solve
from fracbif_kernels.memoryless.lap import go_round
from fracbif_kernels.memoryless.newton import Point, linearise, take_scale
from fracbif_kernels.memoryless.rows import STATE
from fracbif_kernels.memoryless.workspace import (
    CYCLE,
    FINE,
    MATRIX,
    MODULUS,
    ORBIT,
    PIVOTS,
    RESIDUAL,
    STEP,
    Workspace,
)
from fracbif_kernels.scalar import scalar

_LOGARITHMIC_STARTS = (1.0, 0.03, 30.0, 1e-4, 1e4)  # multiples of the initial state


@scalar
def linearise_here(point: Point, work: Workspace) -> float:
    go_round(point, work.vectors[CYCLE], 1, work.path, work.outcome)
    take_scale(work)
    return linearise(work)


@scalar
def find(point: Point, work: Workspace, logarithmic: bool | np.bool_) -> bool:
    """Newton's method from CYCLE, for a fixed point.

    In logarithms, on growth rates per head, the states stay positive and the boundary holds no roots.
    """
    v, matrix, n = work.vectors, work.matrices[MATRIX], work.vectors.shape[1]
    for _ in range(40):
        residual = linearise_here(point, work)
        if not residual > 1e-15:
            return residual <= 1e-15
        for i in range(n if logarithmic else 0):
            matrix[i, i] += v[RESIDUAL, i] * v[FINE, i] / v[CYCLE, i]
        solve(matrix, v[RESIDUAL], v[STEP], v[PIVOTS])
        step = 0.0
        for i in range(n):
            step = larger(step, abs(v[STEP, i]))
            change = v[STEP, i] * v[FINE, i]
            if logarithmic:
                v[CYCLE, i] *= math.exp(max(-1.5, min(1.5, change / v[CYCLE, i])))
            else:
                vanishes = abs(v[CYCLE, i] + change) < 1e-9 * abs(change)
                v[CYCLE, i] = 0.0 if vanishes else v[CYCLE, i] + change
        if not step > 1e-10:
            return residual <= 1e-9
    return False


@scalar
def keep_totals(point: Point, work: Workspace) -> None:
    """On a continuum of equilibria, move to the one with the initial state's conserved totals."""
    v, matrix, n = work.vectors, work.matrices[MATRIX], work.vectors.shape[1]
    for _ in range(4):
        linearise_here(point, work)
        if solve(matrix, v[RESIDUAL], v[STEP], v[PIVOTS]) == n:
            return
        # μ(A + μ)⁻¹ tends to the projection on A's null space along its range.
        linearise(work)
        for i in range(n):
            matrix[i, i] += 1e-9
            v[RESIDUAL, i] = 1e-9 * (v[ORBIT, i] - v[CYCLE, i]) / v[FINE, i]
        solve(matrix, v[RESIDUAL], v[STEP], v[PIVOTS])
        for i in range(n):
            v[CYCLE, i] += v[STEP, i] * v[FINE, i]
        find(point, work, np.False_)


@scalar
def merit(state: Array, nonnegative: Array) -> int:
    """Higher for more positive states. A negative state ranks below all, and is 0 where forbidden."""
    positive, negative = 0, False
    for i in range(len(state)):
        if (state[i] < 0 and nonnegative[i] == 1) or not math.isfinite(state[i]):
            return 0
        positive += state[i] > 0
        negative |= state[i] < 0
    return 1 if negative else 2 + positive


@scalar
def find_equilibria(
    bank: Array,
    count: int,
    lap: int,
    nonnegative: Array,
    typical: Array,
    found: Array,
    vectors: Array,
    matrices: Array,
    outcome: Array,
    path: Array,
    trail: Array,
) -> None:
    """Fill a row of `found` for each column whose equilibrium is found. `typical` is positive."""
    work, n = Workspace(vectors, matrices, outcome, path, trail), vectors.shape[1]
    tries = len(_LOGARITHMIC_STARTS)
    for column in range(count):
        point = lap, np.intp(bank.ctypes.data), bank.shape[1], column
        best = 0
        # After the logarithmic starts: the initial state, then with each state at zero, then with all.
        for attempt in range(tries + n + 2):
            for i in range(n):
                vectors[ORBIT, i] = start = bank[STATE + i, column]
                vectors[MODULUS, i] = bank[STATE + 2 * n + i, column]
                if attempt < tries:
                    start = typical[column, i] * _LOGARITHMIC_STARTS[attempt]
                vectors[CYCLE, i] = 0.0 if attempt == tries + 1 + i or attempt > tries + n else start
            if find(point, work, attempt < tries):
                keep_totals(point, work)
                if merit(vectors[CYCLE], nonnegative) > best:
                    best = merit(vectors[CYCLE], nonnegative)
                    copy(vectors[CYCLE], found[column])
            if best == n + 2:
                break

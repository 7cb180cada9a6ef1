"""Linear algebra on one point's small matrices, where a call to LAPACK would cost more than the work."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fracbif_kernels.scalar import scalar

Array: TypeAlias = NDArray[np.float64]

NEGLIGIBLE_PIVOT = 1e-11  # for matrices scaled so that their entries are of order one


@scalar
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@scalar
def larger(a: float, b: float) -> float:
    """The maximum, and NaN if either is."""
    return b if b > a or b != b else a


@scalar
def solve(matrix: Array, right: Array, solution: Array, pivots: Array) -> int:
    """Gauss–Jordan elimination, which overwrites `matrix` and `right`. Returns the rank.

    Unknowns that a singular matrix leaves free are zero. Diagonal pivots are preferred, so that the
    free unknowns are the states whose own equations are idle.
    """
    n, rank = len(right), 0
    for i in range(n):
        pivots[i], solution[i] = -1.0, 0.0  # the column of each row's pivot; whether a column has one
    for _ in range(n):
        best, row, column = 0.0, 0, 0
        for i in range(n):
            for j in range(n):
                merit = abs(matrix[i, j]) * (1e4 if i == j else 1.0)
                free = pivots[i] < 0 and solution[j] == 0
                if free and merit > best and abs(matrix[i, j]) > NEGLIGIBLE_PIVOT:
                    best, row, column = merit, i, j
        if best == 0:
            break
        pivots[row], solution[column] = column, 1.0
        rank += 1
        for i in range(n):
            if i != row:
                factor = matrix[i, column] / matrix[row, column]
                right[i] -= factor * right[row]
                for j in range(n):
                    matrix[i, j] -= factor * matrix[row, j]
    for i in range(n):
        if pivots[i] >= 0:
            solution[int(pivots[i])] = right[i] / matrix[i, int(pivots[i])]
    return rank


@scalar
def square(matrix: Array, scratch: Array, factor: float) -> float:
    """Replace the matrix by the square of `factor` times it. Returns the sum of the new magnitudes."""
    n, total = len(matrix), 0.0
    for i in range(n):
        for j in range(n):
            scratch[i, j] = matrix[i, j] * factor
    for i in range(n):
        for j in range(n):
            entry = 0.0
            for k in range(n):
                entry += scratch[i, k] * scratch[k, j]
            matrix[i, j] = entry
            total += abs(entry)
    return total


@scalar
def log_spectral_radius(matrix: Array, scratch: Array) -> float:
    """ln of the largest eigenvalue's modulus. It may overwrite the matrix."""
    n, norm = len(matrix), 0.0
    for i in range(n):
        for j in range(n):
            norm += abs(matrix[i, j])
    if n == 1 or norm == 0:
        return math.log(norm)
    if n == 2:
        a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
        middle, spread = (a + d) / 2, (a - d) * (a - d) / 4 + b * c
        return math.log(
            abs(middle) + math.sqrt(spread) if spread >= 0 else math.sqrt(middle * middle - spread)
        )
    # Gelfand's formula, ln ‖A^k‖ / k, at k = 2, 4, 8, ...
    total, share = math.log(norm), 1.0
    for _ in range(44):
        before, norm = norm, square(matrix, scratch, 1.0 / norm)
        share /= 2
        total += share * math.log(norm)
        if abs(norm - before) <= 1e-15 * norm or norm == 0:
            return total + share * math.log(norm)  # every later term is the same
    return total

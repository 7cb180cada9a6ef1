"""Initial states other than the model's own."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fracbif.compiler.memoryless import MapKernels
from fracbif.engine.memoryless.crowd import Crowd
from fracbif.model.model import Model
from fracbif.model.points import Points
from fracbif_kernels.linear import Array
from fracbif_kernels.memoryless.exponent import generic_direction
from fracbif_kernels.memoryless.workspace import new_workspace

NUDGE = 1e-6
BESIDE = 1e-3


def _typical(state: Array) -> Array:
    """A positive size for each state. One that is zero borrows the smallest of the others."""
    size = abs(state)
    smallest = np.where(size > 0, size, np.inf).min(axis=0)
    return np.where(size > 0, size, np.where(np.isfinite(smallest), smallest, 1.0))


def nudged(state: Array, scale: Array, model: Model) -> Array:
    """Just off any invariant set. Each state rises, so that an absent population stays meaningful."""
    direction = np.abs(generic_direction(len(model.states)))[:, None]
    # A state far below its starting size is nudged by its own size: the start says little about it.
    size = np.where(abs(state) > NUDGE * abs(scale), abs(state), abs(scale))
    return state + NUDGE * direction * _typical(size)


class EquilibriumStart:
    """Just off each point's interior equilibrium, or its boundary one. With neither, the initial state."""

    def __init__(self, model: Model, on_compile: Callable[[], None]) -> None:
        self.model = model
        self.kernels = MapKernels(model, on_compile)
        self.lap, self.find = self.kernels.lap, self.kernels.find_equilibria
        self.nonnegative = np.array([state in model.nonnegative for state in model.states], float)

    def __call__(self, points: Points) -> Array:
        valid = np.flatnonzero(points.invalid == 0)
        crowd = Crowd.of(self.kernels, points, valid)
        initial = crowd[crowd.rows.state]
        found = np.full(initial.shape[::-1], np.nan)
        typical = np.ascontiguousarray(_typical(initial).T)
        work = new_workspace(len(initial), 1)
        self.find(crowd.bank, crowd.count, self.lap, self.nonnegative, typical, found, *work)
        start = points.initial.copy()
        start[:, valid] = np.where(np.isnan(found.T), initial, self._beside(found.T, initial))
        return start

    def _beside(self, equilibrium: Array, initial: Array) -> Array:
        """A short way towards the initial state, which keeps any conserved total."""
        towards = initial - equilibrium
        size = np.where(equilibrium != 0, abs(equilibrium), _typical(initial))
        start = equilibrium + towards * (BESIDE / np.maximum((abs(towards) / size).max(axis=0), BESIDE))
        # That way may lie in an invariant set, where a state is absent or two are equal.
        ordered = np.sort(start, axis=0)
        special = (start == equilibrium).any(axis=0) | (ordered[1:] == ordered[:-1]).any(axis=0)
        return np.where(special, nudged(start, initial, self.model), start)


def beside_equilibrium(model: Model, points: Points) -> Array:
    return _equilibrium_start(model)(points)


@lru_cache(maxsize=8)
def _equilibrium_start(model: Model) -> EquilibriumStart:
    return EquilibriumStart(model, lambda: None)

"""A model and a scheme as the kernels with memory see them: an increment, its tangent and a step."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fracbif.compiler.cache import pack_kernel
from fracbif.compiler.exactness import faithful
from fracbif.compiler.lowering import cost, fused
from fracbif.compiler.rescue import Rescue
from fracbif.compiler.target import target
from fracbif.expressions.derivative import directional
from fracbif.expressions.graph import ONE, call, evaluate, listing, name
from fracbif.expressions.hoisting import Hoister
from fracbif.model.model import Model
from fracbif.model.time import STEP_NUMBER, at_step
from fracbif.schemes.base.quadrature import quadrature
from fracbif.schemes.base.scheme import MemoryScheme
from fracbif_kernels.bank import Array
from fracbif_kernels.memory.rows import Known, Pair
from fracbif_kernels.pack import Pack

_CACHED_HISTORIES = 48  # of one state at one point: those that fit a first-level cache


class MemorySystem:
    """Implements `fracbif_kernels.memory.rows.System`."""

    def __init__(self, model: Model, scheme: MemoryScheme, integrating: bool = False) -> None:
        self.size, self.stages, self._scheme = len(model.states), scheme.stages, scheme
        weights = scheme.weights(order := np.full(1, 0.5), rule := quadrature(1))
        self.counts = len(weights.pasts), len(weights.latest), int(weights.excess is not None)
        self.binomial = np.array_equal(weights.pasts, [rule.binomial(order)])
        self.varying, self.integrating = model.order_varies, integrating or model.order_varies
        self.order_of = tuple(map(list(dict.fromkeys(model.orders)).index, model.orders))
        self._strengths = [f"strength of {order}" for order in model.orders]
        pasts, strengths = [f"past of {state}" for state in model.states], list(map(name, self._strengths))
        strengths = [ONE] * self.size if self.varying else strengths
        increments = tuple(scheme.increments(model, strengths, list(map(name, pasts))))
        increments = faithful(at_step(increments, name(STEP_NUMBER), model.step), model.states, pasts)
        changes = {label: f"change of {label}" for label in (*model.states, *pasts)}
        self._inputs = [
            label for group in (model.states, pasts) for label in (*group, *map(changes.__getitem__, group))
        ]
        self._ends = [*model.states, *(f"{state}_next" for state in model.states)]
        tangents = directional(increments, {label: name(change) for label, change in changes.items()})
        rates = at_step(scheme.rates(model), name(STEP_NUMBER), model.step)
        self._driving = tuple(strength * rate for strength, rate in zip(strengths, rates, strict=True))
        varying = {*self._inputs, STEP_NUMBER, *(self._ends if model.nsfd else ())}
        hoist = Hoister(varying)
        self._pair = fused(hoist(increments + tangents))
        self._between = hoist(self._driving)
        orders = [model.order_formulas.get(order, name(order)) for order in dict.fromkeys(model.orders)]
        orders = [*at_step(orders, name(STEP_NUMBER), model.step), call("log", name(str(model.step)))]
        self._orders = fused(hoist(orders)) if self.varying else ()
        self._emit = Rescue((*self._pair, *self._between, *self._orders), hoist.constants)
        self._constants = self._emit.constants
        self.constant_count = len(self._constants)
        self.cost = cost(self._pair)
        self.width = target().width
        # With two registers a step's chain of operations overlaps with another's.
        self.lanes = self.width * (2 if 2 * self.width * self.size <= _CACHED_HISTORIES else 1)

    def _values(self, parameters: Mapping[str, Any], strength: Array) -> dict[str, Any]:
        return {**parameters, **dict(zip(self._strengths, strength.T, strict=True))}

    def constants(self, parameters: Mapping[str, Any], strength: Array) -> list[Any]:
        """Their values, given h^α as (points, states)."""
        return evaluate(list(self._constants), self._values(parameters, strength))

    def increments_at_rest(
        self, parameters: Mapping[str, Any], strength: Array, states: Array, number: int
    ) -> Array:
        """(states, trials, points), where each trial's states would stay as they are."""
        values = dict(zip(self._ends, [*states, *states], strict=True)) | {STEP_NUMBER: float(number)}
        values |= self._values(parameters, strength)
        return np.array(np.broadcast_arrays(states[0], *evaluate(self._driving, values))[1:])

    def increment(
        self, pair: Sequence[Pack], past: Sequence[Pack], constants: Sequence[Pack], number: Pack
    ) -> Pair:
        varying = zip((*self._inputs, STEP_NUMBER), (*pair, *past, number), strict=True)
        return self._emit(self._pair, dict(varying), constants)

    def increment_between(
        self, old: Sequence[Pack], new: Sequence[Pack], constants: Sequence[Pack], number: Pack
    ) -> list[Pack]:
        varying = zip((*self._ends, STEP_NUMBER), (*old, *new, number), strict=True)
        return self._emit(self._between, dict(varying), constants)

    def orders_at(self, constants: Sequence[Pack], number: Pack) -> list[Pack]:
        return self._emit(self._orders, {STEP_NUMBER: number}, constants)

    def step(self, known: Known) -> list[Pair]:
        return self._scheme.step(known)

    def kernel(self, body: Callable[..., None], lanes: int, on_compile: Callable[[], None]) -> Any:
        """`body` takes this system first."""
        formulas = (
            listing([*self._pair, *self._between, *self._orders]),
            self._inputs,
            self.constant_count,
            self._emit.key,
        )
        key = self._scheme.name, formulas, self.order_of, self.integrating
        return pack_kernel(key, partial(body, self), lanes, on_compile)

"""What the kernels know of a model with memory, and what the bank holds for it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from fracbif_kernels.bank import Layout
from fracbif_kernels.pack import Pack

# The running sums are loaded and stored once in this many steps, and as many lags are summed directly.
# A block's increments, and its results for two tables, then just fit sixteen registers.
BLOCK = 4

Pair: TypeAlias = list[Pack]
"""The states followed by the tangent's components. A step is linear in pairs, so it serves both alike."""


class Known(NamedTuple):
    """What a step with memory is made from. An increment is h^α times the rates."""

    increment: Pair  # at the present state
    pasts: list[Pair]  # for each table of weights: the start, plus the weighted earlier increments
    latest: list[Pair]  # the weights that are not in those sums
    first: Pair  # the run's first increment, if its weight is not like the others'
    excess: Pair  # by how much the sums overstate that weight
    increment_at: Callable[[Pair], Pair]  # at the next step's time


class System(Protocol):
    size: int
    constant_count: int
    cost: float  # of an increment and its tangent
    order_of: tuple[int, ...]  # for each state, which of the model's distinct orders it has
    counts: tuple[int, int, int]  # of `pasts`, of `latest`, and 1 if there is a `first`
    stages: int  # pairs that a step returns
    binomial: bool  # whether its one table holds Grünwald's weights
    integrating: bool  # whether an order may lie above 1
    varying: bool  # whether one changes with time. Then an increment is the rates alone
    width: int  # of a register, and of a pack of limit cycles

    def increment(
        self, pair: Sequence[Pack], past: Sequence[Pack], constants: Sequence[Pack], number: Pack
    ) -> Pair:
        """At the step of this number. An implicit scheme solves for the next pair, `past` + increment."""

    def increment_between(
        self, old: Sequence[Pack], new: Sequence[Pack], constants: Sequence[Pack], number: Pack
    ) -> list[Pack]:
        """Of the states alone, where the next ones are known."""

    def orders_at(self, constants: Sequence[Pack], number: Pack) -> list[Pack]:
        """Where they vary: the distinct orders, and then ln h."""

    def step(self, known: Known) -> list[Pair]:
        """The next pair, and then any that led to it."""


class Rows(Layout):
    def __init__(self, system: System, tangents: int = 1) -> None:
        n, (_, latest, first) = system.size, system.counts
        self.size, self.orders = n, max(system.order_of) + 1
        self.vectors = self.rows(n * (1 + tangents))  # the state, and each tangent
        self.state, self.tangent = slice(0, n), slice(n, 2 * n)
        self.removed = self.rows(tangents)  # the logarithm of all that rescaling took out of each
        self.log_length = self.row()  # of the tangent as it is stored
        self.low, self.high = self.rows(n), self.rows(n)  # from here on, of the steps since the last clearing
        self.total = self.rows(n)
        self.level = self.row()  # the sum of the tangent's logarithm over the steps
        self.reported = slice(0, self.height)
        self.level_parts = self.rows(3)  # a sum of what was removed, a binary exponent and a mantissa
        self.moments = slice(self.low.start, self.height)

        self.strayed = self.row()  # the step at which a varying order left its range, or 0
        self.least = self.row()  # the tangent's length counts as this if it is less
        self.first = self.rows(n * (1 + tangents) * first)
        self.excess = self.rows(self.orders * first)  # at the last step
        self.latest = [self.rows(n) for _ in range(latest)]
        self.constants = self.rows(system.constant_count)
        self.weight = self.rows(n)  # of each state in the tangent's length
        self.direction = self.rows(n)  # in which the tangent starts
        self.fractional = self.rows(n)  # 0 where the order is whole, and no decaying sum has any weight
        self.above_one = self.rows(n * system.integrating)  # 1 where the order is
        self.slope = self.rows(n * system.integrating)  # the initial one, times h
        self.recorded = n * system.stages  # numbers in a step of a path

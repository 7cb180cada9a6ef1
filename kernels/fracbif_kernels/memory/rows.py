"""What the kernel knows of a model with memory, and what the bank holds for it."""

from collections.abc import Sequence
from typing import Protocol

from fracbif_kernels.bank import Layout
from fracbif_kernels.pack import Pack


class System(Protocol):
    """A `pair` is the states followed by the tangent's components."""

    size: int
    constant_count: int
    order_of: tuple[int, ...]  # for each state, which of the model's distinct orders it has
    corrected: bool  # whether the scheme is the predictor-corrector

    def increment(self, pair: Sequence[Pack], past: Sequence[Pack], constants: Sequence[Pack]) -> list[Pack]:
        """h^α times the rates, as a pair. An implicit scheme solves for the next pair, `past` + increment."""


class Mode(Layout):
    """The rows of one decay rate."""

    def __init__(self, system: System) -> None:
        orders = max(system.order_of) + 1
        self.sums = self.rows(2 * system.size)  # of past increments. At rate 0: weighted, and with the start
        self.weights = self.rows(orders)  # for the next state, or for its prediction
        self.corrector = self.rows(orders * system.corrected)
        self.excess = self.rows(orders * system.corrected)  # of the first increment's weight; it decays


class Rows(Layout):
    def __init__(self, system: System) -> None:
        n, corrected = system.size, system.corrected
        self.pair = self.rows(2 * n)
        self.state, self.tangent = slice(0, n), slice(n, 2 * n)
        self.pending = self.rows(2 * n)  # the last increment, not yet in the sums
        self.first = self.rows(2 * n * corrected)  # the first increment
        self.latest_rectangle = self.rows(n * corrected)  # the weights that are not in the sums
        self.latest_trapezoid = self.rows(n * corrected)
        self.predicted = self.rows(n * corrected)
        self.constants = self.rows(system.constant_count)
        self.weight = self.rows(n)  # of each state in the tangent's length
        self.direction = self.rows(n)  # in which the tangent starts

        self.tally = self.rows(3 * n + 3)  # of the steps since the engine last cleared it
        self.height = self.tally.start
        self.low, self.high, self.total = self.rows(n), self.rows(n), self.rows(n)
        self.removed = self.row()  # the logarithm of all that rescaling took out of the tangent
        self.log_length = self.row()  # of the tangent as it is stored
        self.level = self.row()  # the sum of those two over the steps

        self.mode = Mode(system)
        self.modes = self.height  # the first row of the first mode; the others follow
        self.recorded = n * (1 + corrected)  # numbers in a step of a path: the state, then its prediction

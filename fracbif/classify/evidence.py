"""What every scheme hands to the classifier: a column for each bounded orbit with no confirmed cycle."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from fracbif_kernels.bank import Array, Chosen, Flags, Table
from fracbif_kernels.evidence import EvidenceRows


class Moments(NamedTuple):
    """Of a stretch of each orbit, in units of scale and with a column for each."""

    mean: Array
    spread: Array
    apart: Array  # the root mean square distance of the returns at the lag `last_lag`
    void: Any = 0.0  # the widest gap that the states leave in their span, where drift may hide it


class Evidence(Table, ABC):
    """The rows of a finished run, and the further experiments that the classifier may ask for."""

    rows: EvidenceRows
    steps: int  # measured
    statistics: Callable[[Array, int, int], None]  # the compiled `take_statistics`
    clocks: Sequence[int] = ()  # the states of a model of rates that stand in for time
    averaged = False  # whether the trend is the better exponent for any orbit

    def take_statistics(self) -> None:
        self.statistics(self.bank, self.count, self.steps)

    def memory(self) -> tuple[Any, Any]:
        """Each state's order, and the weight that the start still has at the end of the run."""
        return 1.0, 0.0

    def for_a_glance(self, columns: Chosen) -> Self:
        """A part that has its trend, and gives moments that are not thorough."""
        return self.part(columns)

    @abstractmethod
    def moments(self, thorough: bool) -> tuple[Moments, Moments]:
        """Early and late in the run. If `thorough`, over whole halves, whose boxes then hold every step."""

    @abstractmethod
    def never_slows(self, growing: Flags, early: Array, late: Array) -> Flags:
        """Whether these states, which reached these sizes in the two halves, keep their pace from far out."""

    @abstractmethod
    def measure_again(self, relative: Flags, left_out: Flags) -> None:
        """With a tangent that is relative to some states' sizes, and zero in others."""

"""Run kernels with subnormal numbers flushed to zero, where the CPU is slow on them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba import types

from fracbif.compiler.cache import compiled
from fracbif.compiler.target import target
from fracbif_kernels.subnormals import FLUSH_TO_ZERO, exchange_flushing


class Flushing:
    def __init__(self, on_compile: Callable[[], None]) -> None:
        self._exchange: Callable[[int], int] = int
        if target().is_x86:
            signature = types.int32(types.int32)
            self._exchange = compiled("flushing", signature, lambda: exchange_flushing, on_compile)

    @contextmanager
    def __call__(self) -> Iterator[None]:
        """For this thread and this block only."""
        before = self._exchange(FLUSH_TO_ZERO)
        try:
            yield
        finally:
            self._exchange(before)

"""Write a new HDF5 file without ever letting HDF5 see a failure.

After a write has failed under it, HDF5 can crash the process. So it writes through a stream that
keeps errors to itself, signals wait meanwhile, and both are raised where it is safe.
"""

import io
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from fracbif.disk import PAGE

_ALIGNED_FROM = 64 * PAGE
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class _UncomplainingStream(io.FileIO):
    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def _held_signals() -> Iterator[Callable[[], None]]:
    """Yields a function that runs the handlers of the signals that have come since."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    current = {number: signal.getsignal(number) for number in _SIGNALS if in_main_thread}
    handlers = {number: handler for number, handler in current.items() if callable(handler)}
    held: list[int] = []

    def release() -> None:
        while held:
            number = held.pop(0)
            handlers[number](number, None)

    try:
        for number in handlers:
            signal.signal(number, lambda number, _frame: held.append(number))
        yield release
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    release()


@contextmanager
def new_hdf5(path: Path, *, aligned: bool = False) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    """The file, and a checkpoint to call between long writes, which raises what was held back.

    If `aligned`, large datasets begin on a page.
    """
    placing = {"alignment_threshold": _ALIGNED_FROM, "alignment_interval": PAGE} if aligned else {}
    with _held_signals() as release, _UncomplainingStream(path, "w+") as stream:

        def checkpoint() -> None:
            release()
            if stream.error is not None:
                raise stream.error

        # Every HDF5 since 1.8 reads this format, MATLAB's and R's included.
        with h5py.File(stream, "w", libver=("earliest", "v108"), track_order=True, **placing) as file:
            yield file, checkpoint
        checkpoint()

"""Make every polite request to stop arrive as one KeyboardInterrupt."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat a batch system's SIGTERM and a closed terminal like Ctrl-C, unless they are ignored (nohup)."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name) and in_main_thread]
    untouched = (signal.SIG_DFL, signal.default_int_handler)
    handlers = {
        number: signal.getsignal(number) for number in numbers if signal.getsignal(number) in untouched
    }
    received: list[int] = []
    report_unraisable = sys.unraisablehook

    def interrupt(number: int, _frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    def raise_again(unraisable: Any) -> None:
        # Python drops an interrupt that lands in a destructor or a callback, of which h5py runs many.
        if received and unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.02, _thread.interrupt_main, [received[-1]]).start()
        else:
            report_unraisable(unraisable)

    for number in handlers:
        signal.signal(number, interrupt)
    sys.unraisablehook = raise_again
    try:
        yield
    except Exception as error:
        if received:  # an extension module that is interrupted while loading raises something else
            raise KeyboardInterrupt from error
        raise
    finally:
        sys.unraisablehook = report_unraisable
        for number, handler in handlers.items():
            signal.signal(number, handler)

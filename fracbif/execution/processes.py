"""Processes that take tiles from the threads, where those would queue for the GIL.

They are only a help: a tile that one of them fails on is run by its thread, which meets any error itself.
`multiprocessing` would run the user's script again in each of them.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from fracbif.designs.lines import Tile
from fracbif.execution.job import Job
from fracbif.execution.machine import available_memory
from fracbif.orbits.method import Fields
from fracbif.results.header import Header

_PROCESS_BYTES = 600 << 20  # twice what one takes, to leave room for the result
_PIPE_BYTES = 256 << 10  # all of a user's pipes together may have 64 MiB
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_FAILURES = OSError, EOFError, ValueError, pickle.PickleError


def _send(message: Any, stream: Any) -> None:
    pickle.dump(message, stream, protocol=5)  # which reads arrays straight into place, without the GIL
    stream.flush()


def _widen(pipe: Any) -> None:
    """Each read from it takes the GIL."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


class Processes:
    """They start in the background, and each joins in when it has loaded its kernels."""

    def __init__(self, header: Header, count: int) -> None:
        self.idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock, self._closed = threading.Lock(), False
        # Inside another program, such as MATLAB, the executable is that program.
        if Path(sys.executable or "").name.lower().startswith("python"):
            for _ in range(min(count, available_memory() // _PROCESS_BYTES)):
                threading.Thread(target=self._start, args=[pickle.dumps(header)], daemon=True).start()

    def _start(self, header: bytes) -> None:
        with suppress(*_FAILURES):
            with self._lock:
                if self._closed:
                    return
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                    env=os.environ
                    | _ONE_THREAD
                    | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
                self._started.append(process)
            _widen(process.stdout)
            self._ask(process, header)

    def _ask(self, process: subprocess.Popen[bytes], question: Any) -> Any:
        assert process.stdout
        _send(question, process.stdin)
        answer = pickle.load(process.stdout)
        self.idle.put(process)
        return answer

    def run(self, tile: Tile) -> Fields | None:
        """None if no process is free, or if it fails."""
        with suppress(Empty, *_FAILURES):
            fields: Fields = self._ask(self.idle.get_nowait(), tile)
            return fields
        return None

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        for process in self._started:
            with suppress(*_FAILURES), process:  # which closes its pipes, and waits for it
                pass


def serve() -> None:
    """Answer tiles until the sweep's process closes the pipe, or dies."""
    questions: SimpleQueue[Any] = SimpleQueue()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr

    def listen() -> None:
        try:
            while True:
                questions.put(pickle.load(asked))
        finally:
            os._exit(0)

    asked = open(os.dup(0), "rb")  # noqa: SIM115 - Python could not exit while a thread reads its own stdin
    threading.Thread(target=listen, daemon=True).start()
    job = Job(pickle.loads(questions.get()))
    _send(None, answers)
    while True:
        _send(job.run(questions.get(), lambda: False), answers)

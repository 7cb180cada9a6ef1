"""The share of a sweep's work that cannot run in parallel, and the scaling that it projects.

python benchmarks/serial.py [--seconds S] [WORK ...]

A timer on the process's CPU time interrupts whichever thread is running, and a compiled handler notes
whether that thread holds the GIL. That time is serial. So is all that of the main thread, which is timed
exactly. It makes every write through the system's cache, and other threads only those straight to the disk.
Two loads whose shares are known check the method.

With many cores the tiles run in processes, each with a GIL of its own. Then only the sweep's own process is
sampled, against the same total of work. The second that they take to start is left out, and so is waiting for
the disk, whose load is given instead. It needs Linux.
"""

import argparse
import ctypes
import signal
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numba
import numpy as np
from numba.extending import intrinsic

import fracbif
from fracbif.execution import threads, tiles

SI_WITH_MEMORY = {"alpha": "0.3:1", "h": "1:5"}
SIRC = {"alpha": "0.8:0.99", "beta": "50:200"}
WORKS = {
    "fractional-logistic": ("fractional-logistic", {"r": "3.25:3.3"}, {"scheme": "grunwald", "samples": 1}),
    "si-grunwald": ("si", SI_WITH_MEMORY, {"scheme": "grunwald"}),
    "si-asymptotic": ("si", SI_WITH_MEMORY, {"scheme": "grunwald", "asymptotic": True}),
    "sirc-predictor-corrector": ("sirc", SIRC, {"scheme": "predictor-corrector"}),
    "sirc-nsfd": ("sirc", SIRC, {"scheme": "nsfd"}),
    "si-atlas": ("si", {"h": "6.5:10", "R0": "1.3:1.62"}, {"study": "atlas"}),
    "si-quick": ("si", {"alpha": "0.7:1", "R0": "0.5:12"}, {"fixed": {"h": 2.6}}),
    "si-chaos": ("si", {"h": "2.94:2.99", "R0": "8.19:8.21"}, {}),
}
CORES = 16, 64
# The best of these counts. A virtual machine pays fourfold for memory that it has not used lately.
WRITES = 4

libc = ctypes.CDLL(None)
holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))
this_thread = ctypes.CFUNCTYPE(ctypes.c_size_t)(("pthread_self", libc))
counts = np.zeros((2, 2), np.int64)  # samples, by whether of the main thread and whether with the GIL
COUNTS, MAIN = counts.ctypes.data, this_thread()


@intrinsic
def pointer(_, address):
    kind = numba.types.CPointer(numba.int64)
    return kind(address), lambda context, builder, _, values: builder.inttoptr(
        values[0], context.get_value_type(kind)
    )


@numba.cfunc("void(intc)")
def take_sample(_):
    pointer(COUNTS)[2 * (this_thread() == MAIN) + holds_gil()] += 1


class Sampling:
    def restart(self):
        counts[:], self.began = 0, (time.process_time(), time.thread_time())

    def __enter__(self):
        libc.signal(signal.SIGPROF, ctypes.c_void_p(take_sample.address))
        signal.setitimer(signal.ITIMER_PROF, 1e-3, 1e-3)
        self.restart()
        return self

    def __exit__(self, *_):
        signal.setitimer(signal.ITIMER_PROF, 0)
        self.seconds, main = time.process_time() - self.began[0], time.thread_time() - self.began[1]
        each = (self.seconds - main) / max(counts[0].sum(), 1)
        self.serial, self.error = main + each * counts[0, 1], each * np.sqrt(max(counts[0, 1], 1))


def check_the_method():
    numbers, shares = np.random.default_rng(0).random(1 << 20), []
    for load in (lambda: sum(range(10**6)), lambda: np.sort(numbers)):
        with Sampling() as sampling:
            while time.process_time() < sampling.began[0] + 1:
                load()
        shares.append(counts[:, 1].sum() / counts.sum())
    print(f"The GIL is held for {shares[0]:.1%} of plain Python, and {shares[1]:.1%} of a NumPy sort.\n")
    if shares[0] < 0.95 or shares[1] > 0.05:
        raise SystemExit("So the samples mean nothing on this system.")


def sampled(work, points, *, processes=False, out=None):
    model, ranges, options = WORKS[work]
    vary = {name: f"{ends}:{round(points ** (1 / len(ranges)))}" for name, ends in ranges.items()}
    prepare = threads.ThreadRunner.prepare
    earlier = out and out.exists() and out.rename(out.with_suffix(".old"))

    def prepare_fully(runner, *arguments):
        lanes = prepare(runner, *arguments)
        runner.check()
        while processes and runner.processes.idle.qsize() < min(2, threads.usable_cores()):
            time.sleep(0.05)
        if earlier:
            earlier.unlink()  # only now, so that the system still has its pages at hand
        sampling.restart()
        return lanes

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(threads.ThreadRunner, "prepare", prepare_fully))
        stack.enter_context(mock.patch.object(tiles, "MANY_CORES", 1 if processes else 3))
        stack.enter_context(mock.patch.object(threads, "PROCESSES_AFTER_SECONDS", 0))
        sampling = stack.enter_context(Sampling())
        fracbif.sweep(model, vary=vary, threads=2, out=out, **options)
    return sampling


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("works", nargs="*", default=list(WORKS))
    parser.add_argument("--seconds", type=float, default=10, help="of CPU time in each sweep")
    arguments = parser.parse_args()
    check_the_method()
    print("| Work | Threads | Processes | To a file | Projected on 16, 64 cores | To a file | MB/s a core |")
    print("|---" * 7 + "|")
    for work in arguments.works:
        sampled(work, points := 256)  # to compile
        while (seconds := sampled(work, points).seconds) < arguments.seconds / 30:
            points *= 4
        points *= arguments.seconds / 4 / seconds  # again, where fixed costs no longer count
        points *= arguments.seconds / sampled(work, points).seconds
        with tempfile.TemporaryDirectory() as folder:
            runs, path = (
                [sampled(work, points), sampled(work, points, processes=True)],
                Path(folder, "result.h5"),
            )
            written = [sampled(work, points, processes=True, out=path) for _ in range(WRITES)]
            runs.append(min(written, key=lambda run: run.serial))
            load = 2 * path.stat().st_size / 1e6 / runs[0].seconds  # each byte is first written as pending
        shares = [run.serial / runs[0].seconds for run in runs]
        cells = [
            f"{share:.1%} ± {run.error / runs[0].seconds:.1%}"
            for share, run in zip(shares, runs, strict=True)
        ]
        cells += [
            ", ".join(f"{1 / (share + (1 - share) / cores):.0f}×" for cores in CORES) for share in shares[1:]
        ]
        print(f"| `{work}` | {' | '.join(cells)} | {load:.0f} |", flush=True)


if __name__ == "__main__":
    main()

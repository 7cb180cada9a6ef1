"""Memory and time for each point as a sweep grows, and its writing speed beside raw h5py.

    python benchmarks/scale.py [--points 1e7 1e8] [--folder FOLDER] [--no-csv] [--json]

Each stage is the real command in a process of its own, whose peak resident memory is recorded.
10^8 points need 3 GB of disk for the result, and 12 GB more for the CSV.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import psutil

from fracbif.execution.pipeline import COMMIT_SECONDS
from fracbif.execution.plan import make_plan
from fracbif.execution.tiles import BATCH_POINTS
from fracbif.results.allocation import allocate
from fracbif.results.layout import fields_of, point_bytes
from fracbif.results.store import FileStore

MOST_MIB = 600
MOST_GROWTH = 1.2

# The child reports its own peak: one that is measured from outside can include its parent's.
MEASURED = """
import atexit, pathlib, sys
from fracbif.cli import main

def peak_bytes():
    if sys.platform == "linux":
        return 1024 * int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    if sys.platform == "win32":
        import psutil
        return psutil.Process().memory_info().peak_wset
    import resource
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

atexit.register(lambda: print(peak_bytes()))
main()
"""


def run(*arguments):
    """Seconds and peak MiB of one command."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", MEASURED, *map(str, arguments)], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, int(done.stdout.split()[-1]) / 2**20


def atlas(side):
    return {"h": f"6.5:10:{side}", "R0": f"1.3:1.62:{side}"}


def sweep_arguments(side, result):
    axes = [word for name, spec in atlas(side).items() for word in ("--vary", f"{name}={spec}")]
    return ["sweep", "si", "--study", "atlas", *axes, "-o", result, "--force"]


def stages(side, folder, csv):
    result = folder / "result.h5"
    outputs = [("figure", "plot", "atlas.png"), ("export .h5", "export", "copy.h5")]
    outputs += [("export .csv", "export", "table.csv")] * csv
    yield "sweep", *run(*sweep_arguments(side, result)), result.stat().st_size
    for stage, command, name in outputs:
        yield stage, *run(command, result, "-o", folder / name), (folder / name).stat().st_size
        (folder / name).unlink()
    result.unlink()


def writing_speeds(side, folder):
    """MB/s for the same datasets in tiles of whole rows, until they are on the disk."""
    header, path = make_plan("si", vary=atlas(side)).header, folder / "written.h5"
    rows, random = max(1, BATCH_POINTS // side), np.random.default_rng(0)
    tile = {
        name: (1 + random.random((rows * side, *field.shape))).astype(field.dtype)
        for name, field in fields_of(header).items()
    }

    def ours():
        with closing(FileStore.of(allocate(path, header), header)) as store:
            committed = time.perf_counter()
            for first in range(0, header.size, rows * side):
                indices = np.arange(first, min(first + rows * side, header.size))
                store.write(indices, {name: values[: len(indices)] for name, values in tile.items()})
                if time.perf_counter() - committed > COMMIT_SECONDS:
                    store.commit()
                    committed = time.perf_counter()
            store.commit()

    def raw():
        with h5py.File(path, "w") as file:
            sets = {
                name: file.create_dataset(name, (side, side, *v.shape[1:]), v.dtype)
                for name, v in tile.items()
            }
            for row in range(0, side, rows):
                for name, values in tile.items():
                    sets[name][row : row + rows] = values.reshape(rows, side, *values.shape[1:])[: side - row]
        with path.open("rb+") as stream:
            os.fsync(stream.fileno())

    speeds = {}
    for name, write in (("fracbif", ours), ("raw h5py", raw)):
        began = time.perf_counter()
        write()
        speeds[name] = header.size * point_bytes(header) / 1e6 / (time.perf_counter() - began)
        path.unlink()
    return speeds


def measure(sizes, folder, csv):
    run(*sweep_arguments(16, folder / "result.h5"))  # fills the kernel cache
    start_up, _ = run(*sweep_arguments(17, folder / "result.h5"))
    rows = []
    for side in (round(math.sqrt(size)) for size in sizes):
        for stage, seconds, mib, size in stages(side, folder, csv):
            # Start-up would flatter the larger sweep.
            per_point = (seconds - start_up * (stage == "sweep")) / side**2 * 1e9
            rows.append(
                {
                    "points": side**2,
                    "stage": stage,
                    "seconds": seconds,
                    "ns": per_point,
                    "MiB": mib,
                    "bytes": size,
                }
            )
            print(f"{side**2:,} points, {stage}: {seconds:.1f} s", file=sys.stderr)
    first, last = ({row["stage"]: row["ns"] for row in order} for order in (rows[::-1], rows))
    return {
        "cores": psutil.cpu_count(),
        "rows": rows,
        "growth": {stage: last[stage] / first[stage] for stage in last},
        "writing_MB_per_s": writing_speeds(round(math.sqrt(sizes[-1])), folder),
    }


def show(report):
    print("| Points | Stage | Seconds | ns a point | Peak MiB | File MB |\n|---|---|---|---|---|---|")
    for row in report["rows"]:
        figures = f"{row['seconds']:.1f} | {row['ns']:.0f} | {row['MiB']:.0f} | {row['bytes'] / 1e6:,.1f}"
        print(f"| {row['points']:,} | {row['stage']} | {figures} |")
    print(
        "\nTime a point, largest over smallest:",
        ", ".join(f"{k} {v:.2f}" for k, v in report["growth"].items()),
    )
    print("Writing, MB/s:", ", ".join(f"{k} {v:,.0f}" for k, v in report["writing_MB_per_s"].items()))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--points", type=float, nargs="+", default=[1e7, 1e8])
    parser.add_argument("--folder", type=Path, default=Path(), help="on the disk to measure [default: here]")
    parser.add_argument("--no-csv", action="store_true", help="skip the slowest stage")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        report = measure(sorted(arguments.points), Path(folder), not arguments.no_csv)
    if arguments.json:
        print(json.dumps(report, indent=2))
    else:
        show(report)
    missed = [f"{row['stage']} took {row['MiB']:.0f} MiB" for row in report["rows"] if row["MiB"] > MOST_MIB]
    missed += [
        f"{stage} slowed {ratio:.2f}x" for stage, ratio in report["growth"].items() if ratio > MOST_GROWTH
    ]
    if missed:
        sys.exit("Missed: " + "; ".join(missed))


if __name__ == "__main__":
    main()

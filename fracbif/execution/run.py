"""Carry out a plan: check that it fits, resume or create its result, and compute what is pending."""

import time
import warnings
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

from fracbif._version import __version__
from fracbif.destination import check_destination
from fracbif.errors import InputError, explaining_memory
from fracbif.execution.pipeline import Pipeline
from fracbif.execution.plan import Plan
from fracbif.execution.progress import Watcher
from fracbif.execution.resources import check_disk, check_memory
from fracbif.execution.resume import earlier_result, resumed, warn_of_edits
from fracbif.execution.threads import Runner, ThreadRunner
from fracbif.execution.tiles import Tiling
from fracbif.measures.base.measure import Stored
from fracbif.results.allocation import allocate
from fracbif.results.header import Header
from fracbif.results.layout import point_bytes
from fracbif.results.lock import writer_lock
from fracbif.results.result import Result, header_of
from fracbif.results.store import FileStore, MemoryStore, Store
from fracbif.results.summary import finished_points, is_labelled

_SPREAD = 1021  # points that show the sizes of the states


@dataclass(frozen=True)
class Outcome:
    result: Result
    computed: int = 0  # points, by this run
    seconds: float = 0.0


def run_plan(plan: Plan, watcher: Watcher, client: Any = None) -> Outcome:
    header, path = plan.header, plan.out
    _check_plan(plan, client)
    advice = "Use fewer samples or threads" + ("." if path else ', or write to a file with out="result.h5".')
    with explaining_memory(advice), ExitStack() as stack:
        earlier = None
        if path is not None:
            # A finished result needs no lock, so it may lie in a read-only folder.
            earlier = earlier_result(path, plan)
            if earlier and finished_points(earlier) == header.size and is_labelled(earlier):
                warn_of_edits(earlier, header)
                return Outcome(earlier)
            stack.enter_context(writer_lock(path))
            earlier = earlier_result(path, plan)  # another writer may have just ended
            if earlier is None:
                check_disk(header, path)
            else:
                warn_of_edits(earlier, header)
        check_memory(header, in_memory=path is None)
        stack.callback(watcher.end)
        return _compute(plan, earlier, stack.enter_context(closing(_runner(plan, client))), watcher, stack)


def _check_plan(plan: Plan, client: Any) -> None:
    if client is not None and plan.scheduler is not None:
        raise InputError("Give either a scheduler's address or a client, not both.")
    if plan.out is not None:
        check_destination(plan.out)


def _runner(plan: Plan, client: Any) -> Runner:
    if client is None and plan.scheduler is None:
        return ThreadRunner(plan.threads)
    from fracbif.execution.cluster import ClusterRunner

    return ClusterRunner(plan.scheduler, client)


def _compute(
    plan: Plan, earlier: Result | None, runner: Runner, watcher: Watcher, stack: ExitStack
) -> Outcome:
    header = plan.header if earlier is None else resumed(plan, earlier)
    saved = None
    if earlier is not None:
        saved = stack.enter_context(closing(FileStore.of(earlier, header)))
        if (version := header_of(earlier).version) != __version__:
            warnings.warn(
                f"{plan.out} was begun by fracbif {version} and is resumed by {__version__}, "
                "whose answers may differ slightly.",
                stacklevel=4,
            )
    lanes = runner.prepare(header, watcher.compiling)
    check_memory(header, in_memory=plan.out is None, points_at_once=lanes * runner.workers)

    began = time.perf_counter()
    tiling = Tiling(header, lanes=lanes, workers=runner.workers, remote=runner.remote)
    pipeline = Pipeline(runner, tiling, tiling.first_tiles(saved), point_bytes(header))
    pipeline.top_up()  # the first tiles run while the file is laid out
    store: Store
    if saved is not None:
        store = saved
    elif plan.out is not None:
        result = allocate(plan.out, header, pipeline.save_finished)
        store = stack.enter_context(closing(FileStore.of(result, header)))
    else:
        store = MemoryStore(header)
    watcher.begin(finished_points(earlier) if earlier else 0, header.size)
    pipeline.drain(store, watcher.advance)
    if header.has_last_pass:
        store.mark_labelled(False)
        for measure in header.measures:
            measure.finish(_stored(header, store))
        store.mark_labelled(True)
    return Outcome(store.result(), pipeline.computed, time.perf_counter() - began)


def _stored(header: Header, store: Store) -> Stored:
    design = header.shape or (1,), header.scatter is None, header.sample(_SPREAD)
    access = header.points, store.read, store.write
    return Stored(header.model, header.method, *design, point_bytes(header), *access)

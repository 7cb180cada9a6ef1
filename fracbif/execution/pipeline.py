"""Keep the workers busy with a bounded number of tiles, and save each as it finishes."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from fracbif.designs.lines import Tile
from fracbif.errors import FracbifError
from fracbif.execution.threads import POLL_SECONDS, Runner
from fracbif.execution.tiles import Tiling
from fracbif.orbits.method import Fields
from fracbif.results.store import MemoryStore, Store

COMMIT_SECONDS = 0.25
LAST_SYNC_BYTES = 1 << 20  # nothing overlaps that sync, so the ones before it are ever smaller
WINDOW_BYTES = 64 << 20


class Pipeline:
    def __init__(self, runner: Runner, tiling: Tiling, tiles: Iterator[Tile], point_bytes: int) -> None:
        self._runner, self._tiling, self._tiles = runner, tiling, tiles
        self._point_bytes, self._exhausted = point_bytes, False
        self._finished: SimpleQueue[tuple[Tile, Future[Fields], bool]] = SimpleQueue()
        self._in_flight = self._submitted = 0  # tiles, and points
        self._shared: Store | None = None  # a store that the workers' threads write to themselves
        self._failure: FracbifError | None = None
        self.computed = 0

    def top_up(self) -> None:
        # Deep enough that the workers do not run dry while this thread waits for the disk.
        workers = self._tiling.workers = self._runner.workers
        window = max(
            2 * workers, min(16 * workers, WINDOW_BYTES // (self._tiling.largest * self._point_bytes))
        )
        while self._in_flight < window and (tile := next(self._tiles, None)):
            self._submit(tile)
        self._exhausted = self._in_flight < window

    def save_finished(self, store: Store, ready: int) -> None:
        """While the store can take only the points below `ready`. Failures are left for `drain`."""
        for _ in range(self._finished.qsize()):
            tile, future, _ = finished = self._finished.get()
            if self._tiling.lines.end_of(tile) <= ready and not future.cancelled() and not future.exception():
                self._save(store, *finished)
            else:
                self._finished.put(finished)
        try:
            if not self._failure:
                self.top_up()
                self._runner.check()
        except FracbifError as error:
            self._failure = error

    def drain(self, store: Store, report: Callable[[int], None]) -> None:
        """Run to the end. `report` hears the points computed so far, several times a second."""
        if isinstance(store, MemoryStore) and not self._runner.remote:
            self._shared = store
        try:
            if self._failure:
                raise self._failure
            self._run(store, report)
            store.commit()
        except BaseException:
            # Whatever stopped the sweep, keep the finished tiles. The first error is the one to tell.
            for _ in range(self._finished.qsize()):
                tile, future, _ = self._finished.get()
                with suppress(Exception):
                    store.write(*self._tiling.lines.in_grid_order(tile, self._runner.collect(future)))
            with suppress(FracbifError):
                store.commit()
            raise

    def _run(self, store: Store, report: Callable[[int], None]) -> None:
        committed, saved = time.monotonic(), 0
        while self._in_flight:
            with suppress(Empty):
                self._save(store, *self._finished.get(timeout=POLL_SECONDS))
            self.top_up()  # also when no tile has ended, for workers that have just come
            ending = self._exhausted and self._submitted - self.computed <= self.computed - saved
            behind = (self.computed - saved) * self._point_bytes >= LAST_SYNC_BYTES
            if time.monotonic() - committed >= COMMIT_SECONDS or (ending and behind):
                store.commit()
                committed, saved = time.monotonic(), self.computed
            report(self.computed)
            self._runner.check()

    def _submit(self, tile: Tile) -> None:
        self._in_flight += 1
        self._submitted += tile.count
        self._runner.submit(tile).add_done_callback(partial(self._finish, tile))

    def _finish(self, tile: Tile, future: Future[Fields]) -> None:
        written = False
        with suppress(Exception):  # `_save` then meets it again
            if self._shared:
                self._shared.write(*self._tiling.lines.in_grid_order(tile, future.result()))
                written = True
        self._finished.put((tile, future, written))

    def _save(self, store: Store, tile: Tile, future: Future[Fields], written: bool) -> None:
        self._in_flight -= 1
        fields = self._runner.collect(future)
        if not written:
            store.write(*self._tiling.lines.in_grid_order(tile, fields))
        self.computed += tile.count
        for following in self._tiling.next_tiles(tile, fields):
            self._submit(following)

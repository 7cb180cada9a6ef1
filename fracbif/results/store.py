"""Where a running sweep puts its points, addressed by flat (row-major) index.

HDF5 only lays the file out, with every dataset contiguous and allocated. After that the sweep
writes plain bytes at known offsets, so no failure can touch HDF5's own structures, and no HDF5
lock keeps readers out. `regime` is the mark of a finished point, and reaches the disk last.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Protocol, Self, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from fracbif.destination import reporting
from fracbif.errors import FracbifError, InputError
from fracbif.results.header import Header
from fracbif.results.layout import LABELLED, fields_of, point_bytes
from fracbif.results.opening import open_file
from fracbif.results.result import Result
from fracbif.results.stream import Placed, Stream

Indices: TypeAlias = NDArray[np.int64] | range  # ascending

_WRITERS = 4
LARGE_FILE = 64 << 20  # a smaller one gains nothing by direct writes, and is read sooner from the cache
SYNC_BYTES = 64 << 20  # a sync cannot be interrupted, so none may have much to do


class Store(Protocol):
    def read(self, name: str, indices: Indices) -> NDArray[Any]: ...

    def write(self, indices: Indices, fields: Mapping[str, NDArray[Any]]) -> None: ...

    def commit(self) -> None:
        """Make what was written last through a crash."""

    def mark_labelled(self, complete: bool) -> None: ...

    def result(self) -> Result: ...


def _runs(indices: Indices) -> list[tuple[int, slice]]:
    """Each stretch of consecutive indices, as its first index and its place in the array."""
    if indices[-1] - indices[0] == len(indices) - 1:
        return [(int(indices[0]), slice(0, len(indices)))]
    edges = [0, *(np.flatnonzero(np.diff(indices) != 1) + 1).tolist(), len(indices)]
    return list(zip(np.take(indices, edges[:-1]).tolist(), map(slice, edges, edges[1:]), strict=True))


class MemoryStore:
    def __init__(self, header: Header) -> None:
        self._header = header
        # No fill is needed: a result in memory is handed out only when every point is written.
        self._arrays = {
            name: np.zeros((header.size, *field.shape), field.dtype)
            for name, field in fields_of(header).items()
        }

    def read(self, name: str, indices: Indices) -> NDArray[Any]:
        return self._arrays[name][indices]

    def write(self, indices: Indices, fields: Mapping[str, NDArray[Any]]) -> None:
        first, last = indices[0], indices[-1]
        rows = slice(first, last + 1) if last - first == len(indices) - 1 else indices
        for name, values in fields.items():
            self._arrays[name][rows] = values

    def commit(self) -> None:
        pass

    def mark_labelled(self, complete: bool) -> None:
        pass

    def result(self) -> Result:
        shape = self._header.shape
        return Result(
            self._header, {name: a.reshape(shape + a.shape[1:]) for name, a in self._arrays.items()}
        )


class FileStore:
    """Its caller holds the file's lock."""

    def __init__(
        self, result: Result, header: Header, offsets: dict[str, int], draft: Path | None = None
    ) -> None:
        """A `draft` is the result's file before it has its name."""
        assert result.path is not None
        self._result, self._path, self._fields = result, result.path, fields_of(header)
        self._offsets, self._resumable = offsets, draft is None
        self._writers = ThreadPoolExecutor(_WRITERS, thread_name_prefix="fracbif-writer")
        self._under_way: deque[tuple[Future[list[Placed]], Indices, NDArray[Any]]] = deque()
        self._unmarked: list[tuple[Indices, NDArray[Any]]] = []
        self._unsynced = 0
        # Followed lines are written in scraps, and outside the cache each would have to read its page first.
        direct = header.size * point_bytes(header) >= LARGE_FILE and header.lines.length == 1
        with reporting(self._path):
            self.stream = Stream(draft or self._path, direct=direct)

    @classmethod
    def of(cls, result: Result, header: Header) -> Self:
        assert result.path is not None
        with open_file(result.path) as file:
            offsets = offsets_in(file, header)
        if None in offsets.values():
            raise InputError(
                f"{result.path} is a compressed copy of an unfinished sweep, which cannot be resumed. "
                "Resume the original, or choose another file with -o."
            )
        return cls(result, header, offsets)

    def close(self) -> None:
        self._writers.shutdown(cancel_futures=True)
        self.stream.close()

    def read(self, name: str, indices: Indices) -> NDArray[Any]:
        """Of points that are committed or still pending."""
        field = self._fields[name]
        values = np.empty((len(indices), *field.shape), field.dtype)
        for first, place in _runs(indices):
            if not self.stream.read_at(self._offset(name, first), values[place]):
                raise FracbifError(f"{self._path} was truncated during the sweep.")
        return values

    def write(self, indices: Indices, fields: Mapping[str, NDArray[Any]]) -> None:
        # A measure may have grown since an old file began.
        data = {name: values for name, values in fields.items() if name != "regime" and name in self._fields}
        self._unsynced += sum(values.nbytes for values in data.values())
        if "regime" in fields and self.stream.is_direct:
            writing = self._writers.submit(self._write_pages, self._placed(indices, data))
            self._under_way.append((writing, indices, fields["regime"]))
        else:
            self._put(self._placed(indices, data))
            if "regime" in fields:
                self._unmarked.append((indices, fields["regime"]))
        if self._unsynced > SYNC_BYTES:
            self.commit()

    def commit(self) -> None:
        self._wait_for_writers()
        if self._unsynced:
            self._sync()
        if self._unmarked:
            for indices, regimes in self._unmarked:
                self._put(self._placed(indices, {"regime": regimes}))
            self._unmarked = []
            self._sync()

    def mark_labelled(self, complete: bool) -> None:
        self.commit()
        self._put([(self._offsets[LABELLED], np.array([complete], np.uint8))])
        self._sync()

    def result(self) -> Result:
        return self._result

    def _offset(self, name: str, index: int) -> int:
        return self._offsets[name] + index * self._fields[name].point_bytes

    def _placed(self, indices: Indices, fields: Mapping[str, NDArray[Any]]) -> Iterator[Placed]:
        runs = _runs(indices)
        for name, given in fields.items():
            field = self._fields[name]
            values = np.ascontiguousarray(given, field.dtype).reshape(len(indices), *field.shape)
            yield from ((self._offset(name, first), values[place]) for first, place in runs)

    def _put(self, pieces: Iterable[Placed]) -> None:
        with reporting(self._path, saved=self._resumable):
            for piece in pieces:
                self.stream.write_at(*piece)

    def _write_pages(self, pieces: Iterable[Placed]) -> list[Placed]:
        with reporting(self._path, saved=self._resumable):
            return [left for piece in pieces for left in self.stream.write_pages(*piece)]

    def _wait_for_writers(self) -> None:
        wait([writing for writing, _, _ in self._under_way])
        while self._under_way:
            writing, indices, regimes = self._under_way.popleft()
            self._put(writing.result())
            self._unmarked.append((indices, regimes))

    def _sync(self) -> None:
        with reporting(self._path, saved=self._resumable):
            try:
                self.stream.sync()
            except OSError:
                self._unmarked = []  # their data may be lost, and a second sync would not say so
                raise
        self._unsynced = 0


def offsets_in(file: h5py.File, header: Header) -> dict[str, int]:
    names = [*fields_of(header), *([LABELLED] if header.has_last_pass else [])]
    return {name: file[name].id.get_offset() for name in names}

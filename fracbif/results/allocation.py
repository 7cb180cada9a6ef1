"""Create a result's whole file with every point pending, so that a full disk strikes now or never."""

import heapq
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from fracbif.destination import replacing, reporting
from fracbif.disk import PAGE
from fracbif.results.creation import new_hdf5
from fracbif.results.header import Header
from fracbif.results.layout import Field, describe_datasets, fields_of, write_header
from fracbif.results.result import Result
from fracbif.results.store import SYNC_BYTES, FileStore, Store, offsets_in
from fracbif.results.stream import PIECE, Stream, placed_for

FILL_BYTES = 1 << 20


def allocate(path: Path, header: Header, meanwhile: Callable[[Store, int], None] = lambda *_: None) -> Result:
    """`meanwhile` is called as the file fills, and may write the points below the index that it is given."""
    result = Result(header, path.absolute(), header.digest)
    with reporting(path), replacing(path, holding_lock=True) as draft:
        with new_hdf5(draft, aligned=True) as (file, checkpoint):
            write_header(file, header, checkpoint)
            for name, field in fields_of(header).items():
                _reserve(file, name, header.shape, field)
            describe_datasets(file, header)
            offsets = offsets_in(file, header)
        with closing(FileStore(result, header, offsets, draft)) as store:
            store.stream.sync()
            for ready in _fill(store.stream, header, offsets):
                meanwhile(store, ready)
            store.commit()
    return result


def _reserve(file: h5py.File, name: str, grid: tuple[int, ...], field: Field) -> None:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    # HDF5 would fill gigabytes in one call, deaf to Ctrl-C, so `_fill` does it.
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    properties.set_obj_track_times(False)
    shape = grid + field.shape
    space = h5py.h5s.create_simple(shape) if shape else h5py.h5s.create(h5py.h5s.SCALAR)
    h5py.h5d.create(file.id, name.encode(), h5py.h5t.py_create(field.dtype), space, dcpl=properties)


def _fill(stream: Stream, header: Header, offsets: dict[str, int]) -> Iterator[int]:
    """All datasets side by side. Yields the number of points that are filled, as it grows."""
    fields, size = fields_of(header), PIECE if stream.is_direct else FILL_BYTES
    longest = min(size, header.size * max(field.point_bytes for field in fields.values()))

    def blocks(name: str) -> Iterator[tuple[int, int, int, str]]:
        """They lie at whole multiples of their size, which a system's cache takes in large pages."""
        offset, each = offsets[name], fields[name].point_bytes
        end = offset + header.size * each
        for start, stop in pairwise(sorted({offset, *range(offset + -offset % size, end, size), end})):
            yield (start - offset) // each, start, stop, name

    @cache
    def pattern(dtype: np.dtype[Any], fill: float, place: int) -> NDArray[np.uint8]:
        block = placed_for(place, longest - longest % PAGE + 2 * PAGE)
        block.view(dtype)[:] = fill
        return block

    unsynced = 0
    for filled, start, stop, name in heapq.merge(*map(blocks, fields)):
        if filled:
            yield filled
        field, offset = fields[name], offsets[name]
        block = pattern(field.dtype if field.fill else np.dtype(np.uint8), field.fill, offset % PAGE)
        stream.write_at(start, block[(start - offset) % PAGE :][: stop - start])
        if (unsynced := unsynced + stop - start) >= SYNC_BYTES:
            stream.sync()
            unsynced = 0

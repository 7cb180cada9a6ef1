"""Arrays as plain bytes in a result's file.

The system's cache takes one write to a file at a time, more slowly than a workstation makes quick results.
So the whole pages of a large file go straight to the disk, where the system can do that.
"""

import io
import os
import threading
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fracbif.disk import PAGE, open_direct, overwrite, overwrite_directly, sync

Placed: TypeAlias = tuple[int, NDArray[Any]]  # an offset, and what belongs there

LARGE_WRITE, PIECE = 256 << 10, 4 << 20
_HUGE_PAGE = 2 << 20  # the disk is handed one of these for the price of a small one


def placed_for(offset: int, length: int) -> NDArray[np.uint8]:
    """Memory whose pages line up with those of a file, from this offset on."""
    boundary = _HUGE_PAGE if length >= _HUGE_PAGE else PAGE
    raw = np.empty(length + boundary, np.uint8)
    return raw[(offset % PAGE - raw.ctypes.data) % boundary :][:length]


class Stream:
    def __init__(self, path: Path, *, direct: bool) -> None:
        self._file = io.FileIO(path, "r+")
        self._direct = open_direct(path) if direct else None
        self.is_direct, self._of_thread = self._direct is not None, threading.local()

    def close(self) -> None:
        if self._direct is not None:
            os.close(self._direct)
        self._direct = None
        self._file.close()

    def sync(self) -> None:
        sync(self._file.fileno())

    def read_at(self, offset: int, values: NDArray[Any]) -> bool:
        """False if the file ends too soon."""
        self._file.seek(offset)
        rest = values.data.cast("B")
        while rest and (count := self._file.readinto(rest)):
            rest = rest[count:]
        return not rest

    def write_at(self, offset: int, values: NDArray[Any]) -> None:
        for place, left in self.write_pages(offset, values):
            overwrite(self._file, place, left.data.cast("B"))

    def write_pages(self, offset: int, values: NDArray[Any]) -> list[Placed]:
        """The part that threads may do at once. Returns what is left for `write_at`.

        That must wait until they have all ended: a reader may have put old and new bytes in one page of
        the cache, which the system cannot drop once it has been written to.
        """
        if self._direct is None or not self.is_direct or values.nbytes < LARGE_WRITE:
            return [(offset, values)]
        data = np.frombuffer(values, np.uint8)
        start, stop = -offset % PAGE, len(data) - (offset + len(data)) % PAGE
        for first in range(start, stop, PIECE):
            pages = self._on_pages(data[first : min(first + PIECE, stop)])
            if not overwrite_directly(self._direct, offset + first, pages.data):
                self.is_direct = False
                return [(offset, values)]
        return [each for each in ((offset, data[:start]), (offset + stop, data[stop:])) if each[1].size]

    def _on_pages(self, data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if data.ctypes.data % PAGE == 0:
            return data
        if not hasattr(self._of_thread, "pages"):
            self._of_thread.pages = placed_for(0, PIECE)
        copy: NDArray[np.uint8] = self._of_thread.pages[: len(data)]
        copy[:] = data
        return copy

"""Locks and lasting writes, which each operating system and file system does its own way."""

import errno
import io
import mmap
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PAGE = 4096

_RETRY_SECONDS = 0.05
_MOUNTS = Path("/proc/self/mounts")
# Mount options of Lustre, NFS and SMB under which a lock succeeds, but other machines do not see it.
_LOCAL_LOCKS = frozenset({"localflock", "nolock", "local_lock=all", "local_lock=flock", "nobrl"})
_UNSUPPORTED = (errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.EINVAL)

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def sync(descriptor: int) -> None:
        os.fsync(descriptor)

else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def sync(descriptor: int) -> None:
        """What was written before this is on the disk before anything that is written after it."""
        # The fsync of macOS leaves data in the drive's cache, which may write it in any order.
        if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
            try:
                fcntl.fcntl(descriptor, full)
                return
            except OSError as error:
                if error.errno not in _UNSUPPORTED:  # as it is on a network share
                    raise
        os.fsync(descriptor)


def overwrite(stream: io.FileIO, offset: int, data: memoryview) -> None:
    """Replace bytes that the file already has."""
    stream.seek(offset)
    rest = data
    try:
        while rest:
            rest = rest[stream.write(rest) :]
    except PermissionError:
        # On Windows the shared lock of an HDF5 reader denies every write, but for those to a mapped view.
        lead = offset % mmap.ALLOCATIONGRANULARITY
        with mmap.mmap(stream.fileno(), lead + len(data), offset=offset - lead) as view:
            view[lead:] = data
            view.flush()


def open_direct(path: Path) -> int | None:
    """A descriptor for writes that go around the system's cache, if the file system has such."""
    with suppress(AttributeError, OSError):
        return os.open(path, os.O_WRONLY | os.O_DIRECT)  # type: ignore[attr-defined]
    return None


def overwrite_directly(descriptor: int, offset: int, pages: memoryview) -> bool:
    """False if they were not all taken, as on a disk with larger sectors."""
    try:
        return os.pwrite(descriptor, pages, offset) == len(pages)  # type: ignore[attr-defined]
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        return False


class Busy(Exception):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, patience: float = 0.0) -> Iterator[bool]:
    """Hold a lock that dies with its process, on a file made for it. False if the file system has none."""
    descriptor, held = _acquire(path, time.monotonic() + patience)
    try:
        yield held
    finally:
        # Removed while still held, so that nobody locks a file that is about to vanish.
        # Windows removes only closed files, and so has no such race.
        if sys.platform == "win32":
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


def is_locked(path: Path) -> bool | None:
    """Whether a process holds that lock, or None if this one cannot tell. It is taken for an instant."""
    try:
        descriptor = os.open(path, os.O_RDWR)
    except OSError as error:
        return False if error.errno == errno.ENOENT else None
    try:
        _take(descriptor)
    except OSError as error:
        return True if error.errno in (errno.EAGAIN, errno.EACCES) else None
    finally:
        os.close(descriptor)
    return None if local_lock_option(path) else False


def _acquire(path: Path, deadline: float) -> tuple[int, bool]:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _take(descriptor)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return descriptor, False
            os.close(descriptor)
            if time.monotonic() >= deadline:
                raise Busy from None
            time.sleep(_RETRY_SECONDS)
            continue
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor, True
        os.close(descriptor)  # the last holder removed it between our opening and locking


def local_lock_option(path: Path) -> str | None:
    """The option, if any, by which Linux keeps the locks on this path to one machine."""
    mounts = {}
    with suppress(OSError, ValueError):
        for line in _MOUNTS.read_bytes().splitlines():
            _, folder, _, options, *_ = line.split()
            folder = re.sub(rb"\\([0-7]{3})", lambda escape: bytes([int(escape[1], 8)]), folder)
            mounts[Path(os.fsdecode(folder))] = os.fsdecode(options).split(",")  # a later mount hides one
    options_here = next((mounts[folder] for folder in path.resolve().parents if folder in mounts), [])
    return next((option for option in options_here if option in _LOCAL_LOCKS), None)

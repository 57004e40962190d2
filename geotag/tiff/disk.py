"""Locking, writing and syncing, on POSIX, macOS and Windows."""

import errno
import os
import stat
import sys
import time

from geotag.errors import EditRefusedError, FileLockedError
from geotag.tiff.source import OPEN_FLAGS, FileSource

LOCK_WAIT_SECONDS = 2.0
_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)

if sys.platform == "win32":
    import msvcrt

    # Windows locks are mandatory, so the locked byte lies far beyond any data.
    _LOCK_BYTE = 2**62

    def _try_lock(descriptor: int) -> None:
        os.lseek(descriptor, _LOCK_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        finally:
            os.lseek(descriptor, 0, os.SEEK_SET)

    def sync(descriptor: int) -> None:
        os.fsync(descriptor)

    def sync_folder(path: str) -> None:
        """Windows cannot open a folder to sync it; NTFS journals the rename."""

else:
    import fcntl

    def _try_lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def sync(descriptor: int) -> None:
        # On macOS, fsync stops at the drive's cache.
        full_sync = getattr(fcntl, "F_FULLFSYNC", None)
        if full_sync is not None:
            try:
                fcntl.fcntl(descriptor, full_sync)
                return
            except OSError as error:
                if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                    raise
        getattr(os, "fdatasync", os.fsync)(descriptor)

    def sync_folder(path: str) -> None:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL):
                raise
        finally:
            os.close(descriptor)


def lock(descriptor: int, wait: float) -> bool:
    """Takes the exclusive lock, which lasts until the descriptor is closed."""
    deadline = time.monotonic() + wait
    while True:
        try:
            _try_lock(descriptor)
            return True
        except OSError as error:
            if error.errno not in _BUSY:
                raise
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.002)


def refuse_read_only(status: os.stat_result) -> None:
    # The system would let root write, but the mode still says what the owner wants.
    if not status.st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise EditRefusedError("the file is read-only; make it writable to change it")


def open_for_edit(path: str, wait: float = LOCK_WAIT_SECONDS) -> FileSource:
    """Opens and locks a file before anything of it is read."""
    if "\0" in path:
        raise EditRefusedError("a file name cannot hold a NUL character")
    deadline = time.monotonic() + wait
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | OPEN_FLAGS)
        except PermissionError:
            raise EditRefusedError("permission denied: the file is read-only for you") from None
        except OSError as error:
            if error.errno == errno.EROFS:
                raise EditRefusedError("the file is on a read-only file system") from None
            raise
        try:
            status = os.fstat(descriptor)
            refuse_read_only(status)
            if not lock(descriptor, deadline - time.monotonic()):
                raise FileLockedError("the file is locked by another geotag or another program")
            # The holder of the lock may have renamed a new world file over this one.
            current = os.path.samestat(status, os.stat(path))
        except BaseException:
            os.close(descriptor)
            raise
        if current:
            return FileSource(descriptor)
        os.close(descriptor)


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        written = os.write(descriptor, rest)
        if not written:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        rest = rest[written:]


def write_at(descriptor: int, offset: int, data: bytes) -> None:
    os.lseek(descriptor, offset, os.SEEK_SET)
    write_all(descriptor, data)

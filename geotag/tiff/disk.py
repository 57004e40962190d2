"""Locking, writing and syncing, on POSIX, macOS and Windows."""

import errno
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from geotag.errors import EditRefusedError, FileAccessError, FileLockedError
from geotag.tiff.source import OPEN_FLAGS, FileSource

LOCK_WAIT_SECONDS = 2.0
_BUSY = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
# How a file system says that it has no locks, or no sync.
_UNSUPPORTED = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


class NoLocksError(EditRefusedError):
    """The file system cannot lock at all."""


if sys.platform == "win32":
    import ctypes
    import msvcrt

    # Windows locks are mandatory, so the locked byte lies past nearly any data, at 2**40. It
    # cannot lie much farther: a file system refuses an offset beyond its largest file.
    _LOCK_BYTE = (0, 2**8)
    _LOCK_ERRORS = {1: errno.ENOTSUP, 33: errno.EAGAIN, 50: errno.ENOTSUP}
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.restype = ctypes.c_ssize_t

    def _held_elsewhere(path: str) -> bool:
        """The C library gives one error for a lack of rights and for a sharing violation."""
        write, share_all, existing, sharing_violation = 0x40000000, 7, 3, 32
        handle = kernel.CreateFileW(path, write, share_all, None, existing, 0, None)
        if handle == -1:
            return ctypes.get_last_error() == sharing_violation
        kernel.CloseHandle(ctypes.c_ssize_t(handle))
        return False

    def _try_lock(descriptor: int) -> None:
        """The C library's own call does not always say why it failed."""
        handle = ctypes.c_ssize_t(msvcrt.get_osfhandle(descriptor))
        if not kernel.LockFile(handle, *_LOCK_BYTE, 1, 0):
            code = ctypes.get_last_error()
            raise OSError(_LOCK_ERRORS.get(code, errno.EIO), ctypes.FormatError(code))

    def _sync(descriptor: int) -> None:
        os.fsync(descriptor)

    def sync_folder(path: str) -> None:
        """Windows cannot open a folder to sync it; NTFS journals the rename."""

else:
    import fcntl

    def _held_elsewhere(path: str) -> bool:
        return False

    def _try_lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _sync(descriptor: int) -> None:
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
            with where_supported():
                os.fsync(descriptor)
        finally:
            os.close(descriptor)


def sync(descriptor: int) -> None:
    _sync(descriptor)


@contextmanager
def where_supported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def require_sync(descriptor: int) -> None:
    """Refuse the edit, before its first write, if the file system cannot sync."""
    with where_supported():
        return _sync(descriptor)
    raise EditRefusedError(
        "its file system cannot sync, so a power cut could damage the file; "
        "--no-sync edits it anyway"
    )


def lock(descriptor: int, wait: float) -> bool:
    """Takes the exclusive lock, which lasts until the descriptor is closed."""
    deadline = time.monotonic() + wait
    while True:
        try:
            _try_lock(descriptor)
            return True
        except OSError as error:
            if error.errno in _UNSUPPORTED:
                raise NoLocksError(
                    "its file system has no locks, so two edits at once could damage the file; "
                    "--no-lock edits it anyway"
                ) from None
            if error.errno not in _BUSY:
                raise
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.002)


def refuse_read_only(status: os.stat_result) -> None:
    # The system would let root write, but the mode still says what the owner wants.
    if not status.st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise EditRefusedError("the file is read-only; make it writable to change it")


def refuse_held(path: str) -> None:
    if _held_elsewhere(path):
        raise FileLockedError("another program has the file open; close it there first")


def open_for_edit(path: str, wait: float = LOCK_WAIT_SECONDS, *, locked: bool = True) -> FileSource:
    """Opens and locks a file before anything of it is read."""
    if "\0" in path:
        raise EditRefusedError("a file name cannot hold a NUL character")
    deadline = time.monotonic() + wait
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | OPEN_FLAGS)
        except PermissionError:
            if os.path.isdir(path):  # as Windows reports a folder
                raise FileAccessError("is a folder") from None
            refuse_held(path)
            raise EditRefusedError("the file is read-only for you: permission denied") from None
        except OSError as error:
            if error.errno == errno.EROFS:
                raise EditRefusedError("the file is on a read-only file system") from None
            raise
        try:
            status = os.fstat(descriptor)
            refuse_read_only(status)
            if locked and not lock(descriptor, deadline - time.monotonic()):
                raise FileLockedError("the file is locked by another geotag or another program")
        except BaseException:
            os.close(descriptor)
            raise
        source, is_current = FileSource(descriptor), False
        try:
            if is_current := not _replaced(path, source, status):
                return source
        finally:
            if not is_current:
                source.close()
        if time.monotonic() >= deadline:
            raise FileLockedError(
                "another program keeps replacing the file; try again when that program has finished"
            )


def _replaced(path: str, source: FileSource, status: os.stat_result) -> bool:
    """Return whether the open file is no longer the one that has this path.

    The holder of the lock may have renamed a new world file over this one.

    Inode numbers alone cannot tell: some mounts give a new one each time, and some give none.
    """
    if status.st_ino and os.path.samestat(status, os.stat(path)):
        return False
    with closing(FileSource.open(path)) as current:
        return current.head != source.head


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

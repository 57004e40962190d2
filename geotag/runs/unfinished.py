"""Marks a run as unfinished until it ends well, so that the same command can continue it.

The mark is a file beside the log. Its name holds the edit's fingerprint and the run's ID, it lists
the paths that the run was given, and it stays locked for as long as any process of the run lives.
"""

import json
import os
import zlib
from contextlib import suppress

from geotag.errors import FileLockedError
from geotag.tiff import disk
from geotag.tiff.source import OPEN_FLAGS

_WAIT_SECONDS = 30.0
_held_here: set[str] = set()


def fingerprint(description: str) -> str:
    data = description.encode(errors="backslashreplace")
    return f".geotag-{zlib.crc32(data):08x}{zlib.crc32(data[::-1]):08x}-"


class Mark:
    def __init__(self, path: str, descriptor: int) -> None:
        self.path, self._descriptor = path, descriptor
        _held_here.add(path)

    @property
    def run(self) -> str:
        return os.path.basename(self.path).split("-", 2)[2].removesuffix(".unfinished")

    @classmethod
    def create(cls, folder: str, edit: str, run: str, paths: list[str]) -> "Mark":
        path = os.path.join(folder, f"{edit}{run}.unfinished")
        mark = cls(path, os.open(path, os.O_RDWR | os.O_CREAT | OPEN_FLAGS, 0o600))
        try:
            mark._lock(_WAIT_SECONDS)
            disk.write_all(mark._descriptor, json.dumps(paths).encode())
            with disk.where_supported():
                os.fsync(mark._descriptor)
        except BaseException:
            mark.remove()
            raise
        return mark

    @classmethod
    def claim(cls, folder: str, edit: str, paths: list[str], *, wait: bool) -> "Mark | None":
        """The latest abandoned run of this edit on these paths."""
        try:
            names = sorted(name for name in os.listdir(folder) if name.startswith(edit))
        except OSError:
            return None
        for path in (os.path.join(folder, name) for name in reversed(names)):
            if path in _held_here or not path.endswith(".unfinished"):
                continue
            try:
                mark = cls(path, os.open(path, os.O_RDWR | OPEN_FLAGS))
            except OSError:
                continue
            if mark._lists(paths):
                # A run that is under way may yet finish, and its workers outlive it by a moment.
                if mark._lock(_WAIT_SECONDS if wait else 0):
                    if mark._lists(paths):
                        return mark
                elif wait:
                    mark.release()
                    raise FileLockedError(
                        "the same command is still running on these files; wait for it, "
                        "or make a second run with --again"
                    )
            mark.release()
        return None

    def _lock(self, wait: float) -> bool:
        with suppress(disk.NoLocksError):
            return disk.lock(self._descriptor, wait)
        return True

    def _lists(self, paths: list[str]) -> bool:
        """A shell's * gives fewer names once the user has removed the file that failed."""
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        with open(self._descriptor, "rb", closefd=False) as file, suppress(ValueError):
            ours, theirs = set(paths), set(json.load(file))
            return bool(ours & theirs) and not any(map(os.path.lexists, ours ^ theirs))
        return False

    def release(self) -> None:
        os.close(self._descriptor)
        _held_here.discard(self.path)

    def remove(self) -> None:
        # Emptied first, for another process may have it open and be waiting for the lock.
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
        self.release()
        with suppress(OSError):
            os.unlink(self.path)

"""Writes the undo log: JSON lines, synced before the files that they describe change."""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Literal

from geotag.errors import EditRefusedError, UndoError, os_reason
from geotag.files import StrPath, real_name
from geotag.tiff import disk
from geotag.tiff.source import OPEN_FLAGS

MARK = "geotag-undo"
VERSION = 3
SUFFIX = ".jsonl"
PROGRESS_SUFFIX = ".unfinished"
_OPENING = f'{{"format": "{MARK}"'.encode()
KEEP_DAYS, KEEP_RUNS = 30, 100
_LOCK_WAIT_SECONDS = 60.0
_MAX_COMMAND_LENGTH = 400


def log_folder() -> str:
    base = os.environ.get("XDG_STATE_HOME", "")
    if not os.path.isabs(base):
        if sys.platform == "win32":
            base = os.environ.get("LOCALAPPDATA") or os.path.expanduser("~")
        elif sys.platform == "darwin":
            base = os.path.expanduser("~/Library/Application Support")
        else:
            base = os.path.expanduser("~/.local/state")
    return os.path.join(base, "geotag")


def own_logs(folder: str) -> list[str]:
    return [os.path.join(folder, name) for name in _log_names(folder)]


def _log_names(folder: str) -> list[str]:
    """Return the names of the logs in a folder, newest first."""
    try:
        names = os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted((n for n in names if n.endswith(SUFFIX) and n[:8].isdecimal()), reverse=True)


def is_log(start: bytes) -> bool:
    """Return whether a file's first bytes are a log's, even if a crash cut its first line short."""
    first_line = start[: len(_OPENING)].partition(b"\n")[0]
    return not start or (bool(first_line) and _OPENING.startswith(first_line))


def _stamp(seconds: float) -> str:
    return time.strftime("%Y%m%dT%H%M%S", time.gmtime(seconds))


def new_run_id() -> str:
    seconds, nanoseconds = divmod(_clock(), 10**9)
    return f"{_stamp(seconds)}.{nanoseconds:09}-{os.urandom(3).hex()}"


_latest = [0]


def _clock() -> int:
    """Return the time in nanoseconds, always later than the last time that it returned.

    Windows' clock can give two runs one time, and their order would be lost.
    """
    _latest[0] = max(time.time_ns(), _latest[0] + 1)
    return _latest[0]


@cache
def _prune(folder: str) -> None:
    """Delete old logs. This is cached, since one process may make thousands of runs."""
    oldest = _stamp(time.time() - KEEP_DAYS * 86400)
    for name in _log_names(folder)[KEEP_RUNS:]:
        if name < oldest:
            with suppress(OSError):
                os.unlink(os.path.join(folder, name))


@dataclass
class RunLog:
    """One run's place in a log. Once it is open, any process may append."""

    path: str
    run: str
    command: str
    in_own_folder: bool
    sync: bool

    @classmethod
    def for_run(cls, where: StrPath | Literal[True], command: str, *, sync: bool = True) -> RunLog:
        run = new_run_id()
        path = os.path.join(log_folder(), run + SUFFIX) if where is True else os.fspath(where)
        command = command[:_MAX_COMMAND_LENGTH] + "..." * (len(command) > _MAX_COMMAND_LENGTH)
        return cls(real_name(path), run, command, where is True, sync)

    def open(self) -> None:
        """Write the run's header."""
        folder = os.path.dirname(self.path)
        started = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        header = {"format": MARK, "version": VERSION, "run": self.run, "time": started}
        line = json.dumps(header | {"command": self.command, "folder": folder}) + "\n"
        with self._explained():
            if self.in_own_folder:
                make_folder(folder)
                _prune(folder)
            # The sync of the run's first records covers its header too.
            append_lines(self.path, line.encode(), sync=False, create=True)
            if self.sync:
                disk.sync_folder(folder)

    def is_empty(self) -> bool:
        with suppress(OSError), open(self.path, "rb") as file:
            return not (file.readline() and file.read(1))
        return False

    def close(self) -> None:
        if self.in_own_folder and self.is_empty():
            with suppress(OSError):
                os.unlink(self.path)

    def append(self, lines: Iterable[bytes]) -> None:
        with self._explained():
            try:
                append_lines(self.path, b"".join(lines), sync=self.sync)
            except FileNotFoundError:
                raise OSError("it is gone") from None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EditRefusedError) as error:
            reason = os_reason(error) if isinstance(error, OSError) else error.reason
            raise UndoError(
                f"cannot write the undo log {self.path} ({reason}), so the edit was not "
                "made; choose another with --undo-log FILE, or do without: --no-undo-log"
            ) from error


def make_folder(folder: str) -> None:
    if not os.path.isdir(folder):
        parent = os.path.dirname(folder)
        if parent != folder and not os.path.lexists(parent):
            make_folder(parent)
        os.makedirs(folder, mode=0o700, exist_ok=True)
        with suppress(PermissionError):
            disk.sync_folder(parent)


def append_lines(path: str, data: bytes, *, sync: bool, create: bool = False) -> None:
    flags = os.O_RDWR | os.O_APPEND | OPEN_FLAGS | (os.O_CREAT if create else 0)
    descriptor = os.open(path, flags, 0o600)
    try:
        with suppress(disk.NoLocksError):
            if not disk.lock(descriptor, _LOCK_WAIT_SECONDS):
                raise OSError(
                    "another program holds its lock; wait for the other run, or give "
                    "--undo-log another name"
                )
        if create and not is_log(os.read(descriptor, len(_OPENING))):
            raise OSError("that file exists and is not an undo log; give --undo-log another name")
        # A crash may have cut the last line short; the next must not join it.
        if os.lseek(descriptor, 0, os.SEEK_END):
            os.lseek(descriptor, -1, os.SEEK_END)
            data = data if os.read(descriptor, 1) == b"\n" else b"\n" + data
        disk.write_all(descriptor, data)
        if sync:
            with disk.where_supported():
                return disk.sync(descriptor)
            raise OSError("its file system cannot sync; --no-sync does without")
    finally:
        os.close(descriptor)

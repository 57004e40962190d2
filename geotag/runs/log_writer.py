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
from typing import Any

from geotag.errors import UndoError, os_reason
from geotag.files import StrPath
from geotag.runs.log_records import Record, record_to_json
from geotag.tiff import disk
from geotag.tiff.source import OPEN_FLAGS

MARK = "geotag-undo"
VERSION = 1
SUFFIX = ".jsonl"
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
    """Newest first: the names start with the time."""
    try:
        names = os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return []
    own = (name for name in names if name.endswith(SUFFIX) and name[:8].isdecimal())
    return [os.path.join(folder, name) for name in sorted(own, reverse=True)]


def is_log(start: bytes) -> bool:
    """A crash may have cut even the first line short."""
    first_line = start[: len(_OPENING)].partition(b"\n")[0]
    return not start or (bool(first_line) and _OPENING.startswith(first_line))


def _stamp(seconds: float) -> str:
    return time.strftime("%Y%m%dT%H%M%S", time.gmtime(seconds))


@cache
def _prune(folder: str) -> None:
    """Once in a process, which may make thousands of runs."""
    oldest = _stamp(time.time() - KEEP_DAYS * 86400)
    for path in own_logs(folder)[KEEP_RUNS:]:
        if os.path.basename(path) < oldest:
            with suppress(OSError):
                os.unlink(path)


@dataclass(eq=False, repr=False)
class RunLog:
    """One run's place in a log. As a context it opens the run; any process may then append."""

    path: str
    run: str
    command: str
    in_own_folder: bool

    @classmethod
    def for_run(cls, where: StrPath | bool, command: str) -> RunLog | None:
        if where is False:
            return None
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        run = f"{_stamp(seconds)}.{nanoseconds:09}-{os.urandom(3).hex()}"
        path = os.path.join(log_folder(), run + SUFFIX) if where is True else os.fspath(where)
        command = command[:_MAX_COMMAND_LENGTH] + "..." * (len(command) > _MAX_COMMAND_LENGTH)
        return cls(os.path.abspath(path), run, command, where is True)

    def __enter__(self) -> None:
        folder = os.path.dirname(self.path)
        started = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        header = {"format": MARK, "version": VERSION, "run": self.run, "time": started}
        with self._explained():
            if self.in_own_folder:
                _make_folder(folder)
                _prune(folder)
            append_lines(self.path, [header | {"command": self.command}], create=True)
            disk.sync_folder(folder)

    def __exit__(self, *_: object) -> None:
        if self.in_own_folder:
            with suppress(OSError):
                with open(self.path, "rb") as file:
                    edited = file.readline() and file.read(1)
                if not edited:
                    os.unlink(self.path)

    def append(self, records: Iterable[Record]) -> None:
        with self._explained():
            try:
                append_lines(self.path, ({"run": self.run, **record_to_json(r)} for r in records))
            except FileNotFoundError:
                raise OSError("it is gone, or is not on storage that the workers share") from None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UndoError(
                f"cannot write the undo log {self.path} ({os_reason(error)}), so the edit was not "
                "made; choose another with --undo-log FILE, or do without: --no-undo-log"
            ) from error


def _make_folder(folder: str) -> None:
    if not os.path.isdir(folder):
        parent = os.path.dirname(folder)
        if parent != folder and not os.path.lexists(parent):
            _make_folder(parent)
        os.makedirs(folder, mode=0o700, exist_ok=True)
        with suppress(PermissionError):
            disk.sync_folder(parent)


def append_lines(path: str, entries: Iterable[dict[str, Any]], *, create: bool = False) -> None:
    data = "".join(json.dumps(entry) + "\n" for entry in entries).encode()
    flags = os.O_RDWR | os.O_APPEND | OPEN_FLAGS | (os.O_CREAT if create else 0)
    descriptor = os.open(path, flags, 0o600)
    try:
        if not disk.lock(descriptor, _LOCK_WAIT_SECONDS):
            raise OSError("another program holds its lock")
        if create and not is_log(os.read(descriptor, len(_OPENING))):
            raise OSError("it exists and is not an undo log")
        # A crash may have cut the last line short; the next must not join it.
        if os.lseek(descriptor, 0, os.SEEK_END):
            os.lseek(descriptor, -1, os.SEEK_END)
            data = data if os.read(descriptor, 1) == b"\n" else b"\n" + data
        disk.write_all(descriptor, data)
        # The sync of a run's first records covers its header too.
        if not create:
            disk.sync(descriptor)
    finally:
        os.close(descriptor)

"""Reads undo logs, whole or cut short."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from geotag.editing.undo_log import FORMAT, OPENING, VERSION, is_log, log_folder, own_logs
from geotag.errors import UndoError, naming
from geotag.files import StrPath

# Far above the largest record: two copies of each sidecar, and of 256 MiB of tags as text.
_MAX_LINE_BYTES = 2**31
_ENTRY = re.compile(rb'\{"run": "([^"]+)", "(?:path": ("(?:[^"\\]|\\.)*")|undone")')


class Run(NamedTuple):
    """One run of edits. `time` is UTC, and `files` counts those that it set out to change."""

    id: str
    log: str
    time: str
    command: str
    files: int = 0
    undone: bool = False

    def to_dict(self) -> dict[str, Any]:
        return self._asdict()


class Entry(NamedTuple):
    """Where one file's record lies in a log."""

    run: str
    path: str
    offset: int


def list_runs(log: StrPath | None = None) -> list[Run]:
    """The runs that edited something, newest first: those in `log`, or all of the user's."""
    return list(runs(log))


def runs(log: StrPath | None) -> Iterator[Run]:
    folder = log_folder()
    if log is None:
        with naming(folder):
            paths = own_logs(folder)
    else:
        paths = [os.fspath(log)]
    for path in paths:
        found: dict[str, Run] = {}
        for item in scan(path, strict=log is not None):
            if isinstance(item, Run):
                found[item.id] = item
            else:
                run = found.setdefault(item.run, Run(item.run, path, "unknown", "unknown"))
                found[item.run] = run._replace(
                    files=run.files + bool(item.path), undone=not item.path
                )
        yield from (run for run in reversed(found.values()) if run.files)


def scan(path: str, *, strict: bool = True) -> Iterator[Run | Entry]:
    """Headers and entries. An entry with no path marks its run as undone."""
    with naming(path), open(path, "rb") as file:
        if strict and not is_log(file.read(len(OPENING))):
            raise UndoError("is not an undo log")
        offset = file.seek(0)
        while line := file.readline(_MAX_LINE_BYTES):
            # A line that a crash cut short or holed was never synced, so its edit never began.
            if _is_whole(line):
                if entry := _ENTRY.match(line):
                    yield Entry(entry[1].decode("latin-1"), json.loads(entry[2] or '""'), offset)
                elif line.startswith(OPENING):
                    yield _header(path, json.loads(line))
            offset += len(line)


def _is_whole(line: bytes) -> bool:
    try:
        return isinstance(json.loads(line), dict)
    except (ValueError, RecursionError):
        return False


def _header(path: str, stored: dict[str, Any]) -> Run:
    if stored.get("version") != VERSION:
        raise UndoError(
            f"this {FORMAT} log has version {stored.get('version')!r}, and this geotag reads "
            f"version {VERSION}; upgrade geotag"
        )
    return Run(str(stored.get("run")), path, str(stored.get("time")), str(stored.get("command")))

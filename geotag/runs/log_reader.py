"""Reads undo logs, whole or cut short."""

import json
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from geotag.errors import UndoError, naming
from geotag.files import StrPath
from geotag.runs.log_writer import MARK, VERSION, is_log, log_folder, own_logs

# Far above the largest record: two copies of each sidecar, and of 256 MiB of tags as text.
_MAX_LINE_BYTES = 2**31
_MAX_HEADER_BYTES = 2**16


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
    """Returns the runs that edited something, newest first: those in `log`, or all of the user's.

    Raises `UndoError` where `log` is no undo log, or is of a newer version.
    """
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
        start = file.readline(_MAX_HEADER_BYTES)
        if strict and not (is_log(start) or _parsed(start).get("format") == MARK):
            raise UndoError("is not an undo log")
        offset = file.seek(0)
        while line := file.readline(_MAX_LINE_BYTES):
            stored = _parsed(line)
            if stored.get("format") == MARK:
                yield _header(path, stored)
            elif "run" in stored:
                yield Entry(str(stored["run"]), str(stored.get("path", "")), offset)
            offset += len(line)


def _parsed(line: bytes) -> dict[str, Any]:
    """A line that a crash cut short or holed was never synced, so its edit never began."""
    try:
        stored = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _header(path: str, stored: dict[str, Any]) -> Run:
    if stored.get("version") != VERSION:
        raise UndoError(
            f"this {MARK} log has version {stored.get('version')!r}, and this geotag reads "
            f"version {VERSION}; upgrade geotag"
        )
    return Run(str(stored.get("run")), path, str(stored.get("time")), str(stored.get("command")))

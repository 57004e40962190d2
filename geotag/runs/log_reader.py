"""Reads undo logs, whole or cut short."""

import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from geotag.errors import UndoError, naming
from geotag.files import StrPath
from geotag.model.tags_json import SHAPE_ERRORS
from geotag.runs.log_writer import MARK, VERSION, is_log, log_folder, own_logs

# Far above the largest record: two copies of each sidecar, and of 32 MiB of tags as text.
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
    """Where one file's record lies in a log, and the sidecars that it names."""

    run: str
    path: str
    offset: int
    sidecars: tuple[str, ...]


class Header(NamedTuple):
    """`folder` is where the log lay when it was written; version 1 does not say."""

    run: Run
    folder: str | None


class Undone(NamedTuple):
    """`under` is the copy of a folder where the run was undone, if not in the original."""

    run: str
    under: str | None


def list_runs(log: StrPath | None = None) -> list[Run]:
    """Returns the runs that edited something, newest first: those in `log`, or all of the user's.

    Raises `UndoError` where `log` is no undo log, or is of a newer version.
    """
    return list(runs(log))


def runs(log: StrPath | None, under: str | None = None) -> Iterator[Run]:
    folder = log_folder()
    if log is None:
        with naming(folder):
            paths = own_logs(folder)
    else:
        paths = [os.fspath(log)]
    for path in paths:
        found: dict[str, Run] = {}
        files: defaultdict[str, set[str]] = defaultdict(set)
        for item in scan(path, strict=log is not None):
            if isinstance(item, Header):
                found.pop(item.run.id, None)
                found[item.run.id] = item.run
                continue
            run = found.setdefault(item.run, Run(item.run, path, "unknown", "unknown"))
            if isinstance(item, Entry):
                files[item.run].add(item.path)
            elif item.under in (None, under):
                found[item.run] = run._replace(undone=True)
        yield from (
            r._replace(files=len(files[r.id])) for r in reversed(found.values()) if files[r.id]
        )


def entries(path: str, run: str) -> Iterator[Entry]:
    return (each for each in scan(path) if isinstance(each, Entry) and each.run == run)


def lines_at(path: str, offsets: Iterable[Sequence[int]]) -> Iterator[tuple[bytes, ...]]:
    with naming(path), open(path, "rb") as file:
        for group in offsets:
            lines = []
            for offset in group:
                file.seek(offset)
                lines.append(file.readline())
            yield tuple(lines)


def scan(path: str, *, strict: bool = True) -> Iterator[Header | Entry | Undone]:
    with naming(path), open(path, "rb") as file:
        start = file.readline(_MAX_HEADER_BYTES)
        if strict and not (is_log(start) or _parsed(start).get("format") == MARK):
            raise UndoError("is not an undo log")
        offset = file.seek(0)
        while line := file.readline(_MAX_LINE_BYTES):
            stored = _parsed(line)
            if stored.get("format") == MARK:
                yield _header(path, stored)
            elif "run" in stored and stored.get("path"):
                sidecars = tuple(_sidecar_paths(stored))
                yield Entry(sys.intern(str(stored["run"])), str(stored["path"]), offset, sidecars)
            elif "run" in stored:
                yield Undone(str(stored["run"]), stored.get("under"))
            offset += len(line)


def _parsed(line: bytes) -> dict[str, Any]:
    """A line that a crash cut short or holed was never synced, so its edit never began."""
    try:
        stored = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _sidecar_paths(stored: dict[str, Any]) -> Iterator[str]:
    with suppress(*SHAPE_ERRORS):
        yield from (str(each["path"]) for each in stored["sidecars"])


def _header(path: str, stored: dict[str, Any]) -> Header:
    if stored.get("version") not in range(1, VERSION + 1):
        raise UndoError(
            f"this {MARK} log has version {stored.get('version')!r}, and this geotag reads "
            f"up to version {VERSION}; upgrade geotag"
        )
    run = Run(str(stored.get("run")), path, str(stored.get("time")), str(stored.get("command")))
    return Header(run, stored.get("folder"))

"""Reads undo logs, whole or cut short."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from geotag.errors import UndoError, naming
from geotag.files import StrPath
from geotag.model.tags_json import SHAPE_ERRORS
from geotag.runs.log_writer import MARK, VERSION, is_log, log_folder, own_logs

# Far above the largest record: two copies of each sidecar, and of 32 MiB of tags as text.
_MAX_LINE_BYTES = 2**31
_MAX_HEADER_BYTES = 2**16


class Run(NamedTuple):
    """One run of edits, as the undo log has it.

    Attributes:
        id: The run's ID, for `undo(run=...)`.
        log: The path of the log file.
        time: When the run started, in UTC.
        command: The command line, or the label that Python gave.
        files: How many files the run set out to change.
        undone: Whether all of them have been restored.
    """

    id: str
    log: str
    time: str
    command: str
    files: int = 0
    undone: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `geotag undo --list --json` prints."""
        return self._asdict()


class Entry(NamedTuple):
    """Where one file's record lies in a log, and the sidecars that it names."""

    path: str
    offset: int
    sidecars: tuple[str, ...]
    inode: str


class Undo(NamedTuple):
    """One undo that has not been redone. `step` sorts by time."""

    step: str
    files: set[str]


@dataclass
class History:
    """All that a log says of one run. `folder` is where the log lay when it was written."""

    header: Run
    folder: str | None = None
    entries: list[Entry] = field(default_factory=list)
    undos: list[Undo] = field(default_factory=list)

    @property
    def standing(self) -> set[str]:
        """The files that still have the run's edit."""
        return {each.path for each in self.entries}.difference(*(u.files for u in self.undos))

    @property
    def run(self) -> Run:
        files = len({each.path for each in self.entries})
        return self.header._replace(files=files, undone=not self.standing)

    def note_undo(self, stored: dict[str, Any]) -> None:
        files = set(stored.get("files") or (each.path for each in self.entries))
        self.undos = [u._replace(files=u.files - files) for u in self.undos if u.files - files]
        if stored.get("undone"):
            self.undos.append(Undo(str(stored.get("step", "")), files))


def list_runs(log: StrPath | None = None) -> list[Run]:
    """List the runs that edited something, newest first.

    Args:
        log: A file that was given as `undo_log`. The default is your own log folder.

    Returns:
        A `Run` for each, whether or not it has been undone.

    Raises:
        UndoError: `log` is not an undo log, or a newer geotag wrote it.
    """
    return [each.run for each in histories(log)]


def histories(log: StrPath | None, under: str | None = None) -> Iterator[History]:
    """Yield each run, newest first. Undos in a copy of a folder count only if it is `under`."""
    with naming(log_folder()):
        paths = own_logs(log_folder()) if log is None else [os.fspath(log)]
    for path in paths:
        found: dict[str, History] = {}
        for offset, stored in _scan(path, strict=log is not None):
            run = str(stored.get("run"))
            history = found.get(run) or History(Run(run, path, "unknown", "unknown"))
            if stored.get("format") == MARK:
                found.pop(run, None)  # a continued run is the latest again
                history.header, history.folder = _header(path, stored), stored.get("folder")
            elif stored.get("path"):
                sidecars, inode = tuple(_sidecar_paths(stored)), str(stored.get("inode", ""))
                history.entries.append(Entry(str(stored["path"]), offset, sidecars, inode))
                if history.undos:
                    history.note_undo({"files": [stored["path"]]})
            elif stored.get("under") in (None, under):
                with suppress(*SHAPE_ERRORS):
                    history.note_undo(stored)
            found[run] = history
        yield from (each for each in reversed(found.values()) if each.entries)


def lines_at(path: str, offsets: Iterable[Sequence[int]]) -> Iterator[tuple[bytes, ...]]:
    with naming(path), open(path, "rb") as file:
        for group in offsets:
            lines = []
            for offset in group:
                file.seek(offset)
                lines.append(file.readline())
            yield tuple(lines)


def _scan(path: str, *, strict: bool) -> Iterator[tuple[int, dict[str, Any]]]:
    with naming(path), open(path, "rb") as file:
        start = file.readline(_MAX_HEADER_BYTES)
        if strict and not (is_log(start) or _parsed(start).get("format") == MARK):
            raise UndoError("this file is not an undo log")
        offset = file.seek(0)
        while line := file.readline(_MAX_LINE_BYTES):
            stored = _parsed(line)
            if "run" in stored or "format" in stored:
                yield offset, stored
            offset += len(line)


def _parsed(line: bytes) -> dict[str, Any]:
    """Return a line's JSON object, or an empty one if the line is damaged.

    A line that a crash cut short or holed was never synced, so its edit never began.
    """
    try:
        stored = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _sidecar_paths(stored: dict[str, Any]) -> Iterator[str]:
    with suppress(*SHAPE_ERRORS):
        yield from (str(each["path"]) for each in stored["sidecars"])


def _header(path: str, stored: dict[str, Any]) -> Run:
    if stored.get("version") not in range(1, VERSION + 1):
        raise UndoError(
            f"this {MARK} log has version {stored.get('version')!r}, and this geotag reads "
            f"up to version {VERSION}; upgrade geotag"
        )
    return Run(str(stored.get("run")), path, str(stored.get("time")), str(stored.get("command")))

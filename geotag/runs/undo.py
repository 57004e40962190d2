"""Reverses a run, or applies it again."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from geotag.errors import UndoError, naming
from geotag.files import StrPath, real_name
from geotag.runs.batch import Executor, Failure
from geotag.runs.editing import EditBatch
from geotag.runs.journal import progress_folders
from geotag.runs.log_reader import Entry, History, histories, lines_at
from geotag.runs.log_writer import append_lines, new_run_id
from geotag.runs.options import EditOptions
from geotag.runs.pipeline import Outcome
from geotag.runs.replay import Relocation, Replay
from geotag.runs.targets import Identities, Target
from geotag.runs.unfinished import forget
from geotag.text.shell import quoted


class UndoBatch(EditBatch):
    """Undoes or redoes one run, and then notes in its log which files that reached.

    `files` holds the log's entries for each file, by the path that the file has today.
    """

    def __init__(
        self,
        log: StrPath | None,
        options: EditOptions,
        *,
        paths: Sequence[str] = (),
        run: str | None = None,
        redo: bool = False,
        relocate: tuple[StrPath, StrPath] | None = None,
        jobs: int | None = 1,
        executor: Executor | None = None,
    ) -> None:
        self._redo = redo
        self._relocation = relocation = Relocation.of(*relocate) if relocate else Relocation()
        locator = _Locator(relocation, paths)
        self._history, self.files = _choose(log, run, redo, locator)
        self.run = self._history.run
        logged = [entry.path for entries in self.files.values() for entry in entries]
        if not relocate:
            _refuse_travelled_log(self._history)
        elif all(relocation.covers(path) is None for path in logged):
            reason = f"that run changed no file under {relocate[0]}; its first was {logged[0]}"
            raise UndoError(reason, self.run.log)
        same = Identities().of
        # Undoing in a copy of the folder leaves the run standing for the originals.
        self._in_a_copy = bool(relocate) and any(
            os.path.exists(path) and same(path) != same(relocation.moved(path)) for path in logged
        )
        replays = [Replay(Target(path, real=path), (), backward=not redo) for path in self.files]
        super().__init__(replays, options, None, jobs, executor)

    def _chunk(self, start: int, end: int) -> Sequence[Replay]:
        """Return some of the jobs with their records, since a whole log may not fit in memory."""
        chunk = self._targets[start:end]
        entries = [self.files[each.target.path] for each in chunk]
        found = lines_at(self.run.log, [[entry.offset for entry in own] for own in entries])
        return [
            each._replace(lines=lines, relocation=self._relocation)
            for each, lines in zip(chunk, found, strict=True)
        ]

    def _run(self) -> Iterator[Outcome]:
        done = set[str]()
        for result in super()._run():
            if not isinstance(result, Failure) and not (result.skipped or result.failed_sidecars):
                done.update(entry.path for entry in self.files[result.path])
            yield result
        if not done or self._options.dry_run:
            return
        mark: dict[str, Any] = {"run": self.run.id, "undone": not self._redo, "step": new_run_id()}
        if done != {entry.path for entry in self._history.entries}:
            mark["files"] = sorted(done)
        if self._in_a_copy:
            mark["under"] = self._relocation.new
        elif not self._redo and not self._history.standing - done:
            forget(progress_folders(real_name(self.run.log)), self.run.id)
        with naming(self.run.log):
            line = json.dumps(mark).encode() + b"\n"
            append_lines(self.run.log, line, sync=self._options.sync)


class _Locator:
    """Finds where a logged file is today, if it is among the `paths` that the user named."""

    def __init__(self, relocation: Relocation, paths: Sequence[str]) -> None:
        self.relocation, self.paths, self._identities = relocation, paths, Identities()
        self._wanted = tuple(os.path.join(os.path.realpath(path), "") for path in paths)
        self._named = [path for path in map(os.path.realpath, paths) if os.path.isfile(path)]
        self._listing = cache(_listing)
        self._inodes_in = cache(self._index)

    def by_file(self, entries: Sequence[Entry]) -> dict[str, list[Entry]]:
        """Group a run's entries by the file that they concern today.

        A run may have edited a file several times, by other names, or as another's sidecar.
        """
        images = {path: each for each in entries for path in each.sidecars if path != each.path}
        files = defaultdict[str, list[Entry]](list)
        for path in self._named:
            self._identities.of(path)  # so that another hard link comes to have this name
        for each in entries:
            path = self._identities.of(self._today(images.get(each.path, each)))
            names = (path, *map(self.relocation.moved, each.sidecars))
            if not self.paths or any(os.path.join(n, "").startswith(self._wanted) for n in names):
                files[path].append(each)
        return files

    def _today(self, entry: Entry) -> str:
        """Return an entry's path today. A renamed file or folder is found by the file's inode."""
        path = self.relocation.moved(entry.path)
        if not entry.inode or os.path.lexists(path):
            return path
        parent, tail = os.path.dirname(path), list[str]()
        while not os.path.isdir(parent) and parent != os.path.dirname(parent):
            parent, name = os.path.split(parent)
            tail.insert(0, name)
        siblings = self._listing(parent) if tail else [parent]
        folders = [os.path.join(each, *tail[1:]) for each in siblings]
        folders += [*self._wanted, *map(os.path.dirname, self._named)]
        return next(filter(None, (self._inodes_in(f).get(entry.inode) for f in folders)), path)

    def _index(self, folder: str) -> dict[str, str]:
        return {self._identities.inode(path): path for path in self._listing(folder)}


def _listing(folder: str) -> list[str]:
    with suppress(OSError):
        return [os.path.join(folder, name) for name in os.listdir(folder)]
    return []


def _choose(
    log: StrPath | None, run: str | None, redo: bool, locator: _Locator
) -> tuple[History, dict[str, list[Entry]]]:
    """Return the run to undo or redo, and those of its files that it is wanted for."""
    known = (h for h in histories(log, locator.relocation.new) if run in (None, h.run.id))
    if redo:
        # Version 2 notes no order of undos, but each went one run further back.
        undone = [each for each in known if each.undos]
        undone.sort(key=lambda each: each.undos[-1].step)
        known = (each for each in reversed(undone))
    for history in known:
        paths = history.undos[-1].files if redo else history.standing
        if run and not paths:
            paths = {each.path for each in history.entries}
        if files := locator.by_file([each for each in history.entries if each.path in paths]):
            return history, files
    reason = "there is no undo left to redo" if redo else "there is no run left to undo"
    reason = f"there is no run {run}{' to redo' * redo}" if run else reason
    if locator.paths:
        raise UndoError(f"{reason} for {', '.join(locator.paths[:3])}")
    raise UndoError(reason, None if log is None else os.fspath(log))


def _refuse_travelled_log(history: History) -> None:
    """Refuse to undo the originals from a log that lies beside copies of them.

    A log that was copied along with its images still names the originals.
    """
    old, new = history.folder, os.path.dirname(real_name(history.run.log))
    while old and old != new:
        moved = Relocation((old,), new).moved
        if any(moved(e.path) != e.path and os.path.exists(moved(e.path)) for e in history.entries):
            if not any(os.path.exists(each.path) for each in history.entries):
                return
            raise UndoError(
                f"this log was written for the files in {old}, and now lies with others like "
                f"them; to restore these, add --relocate {quoted(old)} {quoted(new)} "
                "(to restore the originals, give the old folder twice)",
                history.run.log,
            )
        (old, old_name), (new, new_name) = os.path.split(old), os.path.split(new)
        if not old_name or old_name != new_name:
            return

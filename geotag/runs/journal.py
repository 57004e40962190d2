"""What a run writes down before it changes a file: the undo log, and the progress of a move."""

import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from typing import Literal

from geotag.errors import GeotagError, GeotagWarning, UndoError, os_reason
from geotag.files import StrPath
from geotag.operations.base import Move
from geotag.runs.job import Job
from geotag.runs.log_reader import Run, histories
from geotag.runs.log_records import Proposal, record_line
from geotag.runs.log_writer import RunLog, log_folder, new_run_id
from geotag.runs.options import EditOptions
from geotag.runs.targets import Identities
from geotag.runs.unfinished import Progress, RemainingMove, run_of

_enclosing: ContextVar[RunLog | Literal[False] | None] = ContextVar("run", default=None)
_open_runs: list[RunLog | Literal[False]] = []


@contextmanager
def run(
    *, label: str = "several edits, from Python", undo_log: StrPath | bool | None = True
) -> Iterator[None]:
    """Group the edits inside a `with` block into one run, which one `undo` takes back.

    Edits on other threads join the run too. An exception leaves the edits made so far in place.

    Args:
        label: The name of the run in the undo log.
        undo_log: A file for the log, True or None for your own log folder, or False for no log.

    Returns:
        A context manager.

    Raises:
        UndoError: The log cannot be written.

    Examples:
        >>> with geotag.run(label="shift the survey"):
        ...     for name in ("clean.tif", "dem.tif"):
        ...         result = geotag.adjust(name, translate=(10, 0))
        >>> len(geotag.undo())
        2
    """
    where = True if undo_log is None else undo_log
    if _enclosing.get() is not None and where is True:
        yield
        return
    log: RunLog | Literal[False] = RunLog.for_run(where, label) if where else False
    if log:
        log.open()
    token = _enclosing.set(log)
    _open_runs.append(log)
    try:
        yield
    finally:
        _open_runs.remove(log)
        _enclosing.reset(token)
        if log:
            log.close()


def _enclosing_run() -> RunLog | Literal[False] | None:
    """Return the log of the `geotag.run` block that this call is in, if any.

    A new thread inherits no context, so it joins the process's run if there is just one.
    """
    found = _enclosing.get()
    is_worker = threading.current_thread() is not threading.main_thread()
    return _open_runs[0] if found is None and is_worker and len(_open_runs) == 1 else found


class Journal:
    """A context that owns one run's undo log, and knows whether the run finished.

    The run sets `finished` once all its files are done. `continued` is the unfinished run whose
    log this one joins, so that one `undo` takes back both.
    """

    def __init__(self, options: EditOptions) -> None:
        self._options = options
        self._shared = _enclosing_run() if options.undo_log is True else None
        self._log: RunLog | None = None
        self._progress: Progress | None = None
        self.finished = False
        self.continued: Run | None = None
        if self._shared:
            self._log = replace(self._shared, sync=options.sync)
        elif self._shared is None and options.undo_log:
            where, label = options.undo_log, options.label
            self._log = RunLog.for_run(where, label, sync=options.sync)

    def track(self, move: Move, jobs: Sequence[Job], *, resume: bool) -> list[Job]:
        """Keep the progress of a move. With `resume`, return the jobs less what is done already."""
        inode = Identities().inode
        files = {job.target.real: inode(job.target.real) for job in jobs if job.target.real}
        folders = progress_folders(self._log.path if self._log else None)
        self._progress = progress = Progress(repr(move))
        with self._explained():
            earlier = progress.claim(folders, files, resume=resume)
        if resume and progress.descriptors and self._log and not self._shared:
            self._join_if_latest(self._log, set(map(run_of, progress.descriptors)))
        if not self._options.dry_run:
            with self._explained():
                run = self._log.run if self._log else new_run_id()
                progress.begin(folders, run, files, resume=resume)
            if not progress.descriptors and not self._log and len(jobs) > 1:
                warnings.warn(
                    f"cannot write in {folders[0]}, so geotag cannot note which files it has "
                    "moved. If this run fails or is interrupted, repeating it moves those files "
                    "twice. To be safe, set XDG_STATE_HOME to a folder that you can write",
                    GeotagWarning,
                    stacklevel=2,
                )
        return [
            Job(job.target, RemainingMove(move, earlier[job.target.real]))
            if resume and job.target.real in earlier
            else job
            for job in jobs
        ]

    def _join_if_latest(self, log: RunLog, unfinished: set[str]) -> None:
        """Write into the log of an unfinished run, if no other run has come after it.

        Joining a run that others have followed would put the undo history out of order.
        """
        with suppress(GeotagError):
            known = (each.run for each in histories(None if log.in_own_folder else log.path))
            latest = next((each for each in known if not each.undone), None)
            if latest and latest.id in unfinished:
                self.continued = latest
                self._log = replace(log, path=latest.log, run=latest.id)

    def __enter__(self) -> "Journal":
        if self._log and not (self._shared or self._options.dry_run):
            self._log.open()
        return self

    def record(self, proposals: Sequence[Proposal]) -> None:
        """Write these edits down and sync them, or raise `UndoError`. Any worker may call this."""
        edits = _with_inodes(proposals) if self._log or self._progress else []
        if self._log and edits:
            self._log.append(record_line(self._log.run, p.record, inode) for p, inode in edits)
        with self._explained():
            self._note(edits, sync=self._options.sync)

    def note_replaced(self, proposals: Sequence[Proposal]) -> None:
        """Note the new inodes of world files that were just rewritten, in case they get renamed."""
        with suppress(OSError):
            self._note(_with_inodes(proposals), sync=False)

    def _note(self, edits: Sequence[tuple[Proposal, str]], *, sync: bool) -> None:
        if self._progress:
            moves = ((each.record.path, inode, each.result.pages) for each, inode in edits)
            self._progress.record(moves, sync=sync)

    @property
    def can_continue(self) -> bool:
        """Whether a repeat would leave out files that have been moved."""
        progress = self._progress
        return bool(
            progress and not (self.finished and progress.covers_all) and progress.has_moves()
        )

    def __exit__(self, *_: object) -> None:
        if self._progress:
            self._progress.close(remove=not (self._options.dry_run or self.can_continue))
        if self._log and not (self._shared or self._options.dry_run):
            self._log.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UndoError(
                f"cannot note the progress of this run in {log_folder()} ({os_reason(error)}), "
                "so the edit was not made"
            ) from error


def _with_inodes(proposals: Sequence[Proposal]) -> list[tuple[Proposal, str]]:
    inode = Identities().inode
    return [(each, inode(each.record.path)) for each in proposals]


def progress_folders(log: str | None) -> list[str]:
    """Return the folders where a run keeps its progress: the log folder, and beside its log.

    A repeat may name another log, or have another home folder, so both places are used.
    """
    beside = [os.path.dirname(log)] if log else []
    return list(dict.fromkeys([os.path.realpath(log_folder()), *beside]))

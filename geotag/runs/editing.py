"""A run of one operation: its log, and whether it continues an unfinished one."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Literal, TypedDict

from geotag.access.image import PageChoice
from geotag.access.urls import is_url, shown
from geotag.errors import GeotagError, UndoError
from geotag.files import StrPath
from geotag.operations.base import EditOptions, Operation
from geotag.runs.batch import Executor, Failure
from geotag.runs.edit_batch import EditBatch
from geotag.runs.log_reader import Run, entries, runs
from geotag.runs.log_records import record_from_line
from geotag.runs.log_writer import SUFFIX, RunLog, make_folder
from geotag.runs.pipeline import Outcome, Pipeline, Proposal
from geotag.runs.proposer import Proposer
from geotag.runs.replay import Replayer
from geotag.runs.targets import Identities, Target
from geotag.runs.unfinished import Mark, fingerprint
from geotag.tiff.disk import Care
from geotag.tiff.source import FileSource

_JOURNAL = ".journal"


class Options(TypedDict, total=False):
    """`undo_log` is a file, True for the user's own log folder, or False for none."""

    dry_run: bool
    page: PageChoice
    sidecars: Literal["warn", "update"]
    allow_cog_break: bool
    undo_log: StrPath | bool
    label: str
    lock: bool
    sync: bool


_enclosing: ContextVar[RunLog | Literal[False] | None] = ContextVar("run", default=None)
_open_runs: list[RunLog | Literal[False]] = []


@contextmanager
def run(
    *, label: str = "several edits, from Python", undo_log: StrPath | bool = True
) -> Iterator[None]:
    """Returns a context whose edits are one run, which one `undo` takes back.

    Raises `UndoError` where the log cannot be written.
    """
    if _enclosing.get() is not None and undo_log is True:
        yield
        return
    log: RunLog | Literal[False] = (
        RunLog.for_run(undo_log, label, Care(lock=False)) if undo_log else False
    )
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
    """A new thread inherits no context, so it joins the process's run if there is just one."""
    found = _enclosing.get()
    is_worker = threading.current_thread() is not threading.main_thread()
    return _open_runs[0] if found is None and is_worker and len(_open_runs) == 1 else found


@dataclass
class _Continuer:
    """Edits a file afresh, unless the run had reached it before."""

    proposer: Proposer

    def __call__(self, target: Target, source: FileSource) -> Proposal:
        if not target.records:
            return self.proposer(target, source)
        rest = Replayer(False, self.proposer.options.allow_cog_break)(target, source)
        whole, left = record_from_line(target.records[-1]), rest.record
        if rest.result.skipped:
            return rest
        if (tuple(each.as_logged() for each in left.directories), len(left.sidecars)) == (
            whole.directories,
            len(whole.sidecars),
        ):
            return self.proposer(target, source)
        if not rest.writes:
            rest = self.proposer(target, source) if self.proposer.operation.repeatable else rest
            rest.result = rest.result._replace(done_before=True)
        return rest


class EditRun(EditBatch):
    """As a context, it keeps the run unfinished until its results have been shown.

    `continued` is the run that it takes up. `paths` is None for a run that cannot be continued.
    """

    def __init__(
        self,
        targets: list[Target],
        operation: Operation,
        options: Options,
        *,
        paths: list[str] | None = None,
        resume: bool = False,
        jobs: int | None = 1,
        executor: Executor | None = None,
    ) -> None:
        if unknown := options.keys() - Options.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        chosen = EditOptions(
            options.get("page"),
            options.get("sidecars", "warn"),
            options.get("allow_cog_break", False),
        )
        if chosen.sidecars == "update" and chosen.page in (None, 0, "all") and len(targets) > 1:
            from geotag.runs.lone_sidecar import without_followers

            targets = without_followers(targets)
        care = Care(options.get("lock", True), options.get("sync", True))
        propose = _Continuer(Proposer(operation, chosen))
        pipeline = Pipeline(propose, None, options.get("dry_run", False), care)
        super().__init__(pipeline, targets, chosen.allow_cog_break, jobs, executor)
        self._operation, self._paths, self._resume = operation, paths, resume
        self._where = options.get("undo_log", True) or False
        self._label = options.get("label", f"{type(operation).__name__.lower()}, from Python")
        self._enclosing = _enclosing_run() if self._where is True and not resume else None
        self._edit = f"{operation.describe()} {chosen.page} {chosen.sidecars} {self._where}"
        self._mark: Mark | None = None
        self._depth = self._unsettled = 0
        self.continued: Run | None = None

    @property
    def targets(self) -> Sequence[Target]:
        return self._targets

    @property
    def can_continue(self) -> bool:
        log = self.pipeline.log
        return bool(self._mark and self._unsettled and log and _has_records(log))

    def _run(self) -> Iterator[Outcome]:
        with self:
            for result in super()._run():
                self._unsettled -= not (isinstance(result, Failure) or result.failed_sidecars)
                yield result

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        self._unsettled, care = len(self), self.pipeline.care
        if self._enclosing is not None:
            if self._enclosing and not self.pipeline.dry_run:
                self.pipeline.log = replace(self._enclosing, care=care)
            return
        log = RunLog.for_run(self._where or True, self._label, care)
        try:
            if self._where:
                self._open(log)
            elif self._paths is not None and len(self) > 1 and not self._operation.repeatable:
                # Even with no undo, the run must know what it has reached. The user may have
                # asked for no log because none can be written.
                with suppress(UndoError):
                    self._open(replace(log, path=log.path.removesuffix(SUFFIX) + _JOURNAL))
        except BaseException:
            self._close()
            raise

    def _open(self, log: RunLog) -> None:
        folder, edit = os.path.dirname(log.path), fingerprint(self._edit)
        paths = [shown(p) if is_url(p) else os.path.abspath(p) for p in self._paths or ()]
        self._mark = Mark.claim(folder, edit, paths, wait=self._resume) if paths else None
        if self._mark and self._resume:
            self._take_up(log, self._mark.run)
        if self.pipeline.dry_run:
            return
        if self._mark and not self.continued:
            self._mark.remove()
            self._mark = None
        if self.continued and log.in_own_folder:
            # Logs are in the order of their names, and this run is the latest again.
            log.path = os.path.join(
                folder, f"{log.run}~{self.continued.id}{os.path.splitext(log.path)[1]}"
            )
            os.replace(self.history, log.path)
            self.history = log.path
        log.run = self.continued.id if self.continued else log.run
        if paths and not self._mark:
            # Before the log, whose folder sync covers both. That reports an unwritable folder.
            with suppress(OSError):
                if log.in_own_folder:
                    make_folder(folder)
                self._mark = Mark.create(folder, edit, log.run, paths)
        log.open()
        self.pipeline.log = log

    def _take_up(self, log: RunLog, run_id: str) -> None:
        folder, ending = os.path.dirname(log.path), run_id + os.path.splitext(log.path)[1]
        own = (os.path.join(folder, n) for n in os.listdir(folder) if n.endswith(ending))
        path = next(own, "") if log.in_own_folder else log.path
        found = (each for each in runs(path) if each.id == run_id and not each.undone)
        self.continued = next(found, None) if os.path.exists(path) else None
        if self.continued:
            identities = Identities()
            for target in self._targets:
                identities.of(target.real or target.path)
            self.history = path
            self.offsets = {
                identities.of(each.path): [each.offset] for each in entries(path, run_id)
            }

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._close()

    def _close(self) -> None:
        log, mark = self.pipeline.log, self._mark
        if log is None:
            ended = not (self.continued or self.pipeline.dry_run)
        else:
            ended = not self.can_continue
        if mark:
            (mark.remove if ended else mark.release)()
        if log and self._enclosing is None:
            log.close()
            if ended and not self._where:
                with suppress(OSError):
                    os.unlink(log.path)
        self._mark = None


def _has_records(log: RunLog) -> bool:
    with suppress(GeotagError):
        return any(entries(log.path, log.run))
    return False

"""A run: one operation on many files, as a loop over the pipeline."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from geotag.errors import UndoError
from geotag.operations.base import Move, Operation
from geotag.runs.batch import Batch, Executor, Failure, results_of
from geotag.runs.edit_result import EditResult
from geotag.runs.job import Job
from geotag.runs.journal import Journal
from geotag.runs.log_reader import Run
from geotag.runs.log_records import Proposal, record_line
from geotag.runs.options import EditOptions
from geotag.runs.pipeline import Outcome, edit_files, propose_only
from geotag.runs.replay import Replay
from geotag.runs.unfinished import RemainingMove


class EditBatch(Batch[EditResult]):
    """A batch of jobs that write, safe on an executor that may run a task twice."""

    _spare_processes = 1  # keeps the cores busy while another waits for a sync
    _chunks_per_process, _chunks_ahead = 8, 2  # since each chunk syncs the log

    def __init__(
        self,
        to_do: Sequence[Job | Replay],
        options: EditOptions,
        journal: Journal | None,
        jobs: int | None,
        executor: Executor | None,
    ) -> None:
        super().__init__(partial(edit_files, options, journal), to_do, jobs=jobs, executor=executor)
        self._options, self._journal = options, journal

    def _elsewhere(self, executor: Executor, chunk: list[Any]) -> Sequence[Outcome]:
        """Carry out a chunk of jobs on an executor.

        One task only plans. The next replays the plan, which is safe to do twice.
        """
        if self._options.dry_run:
            return super()._elsewhere(executor, chunk)
        planned = executor.submit(propose_only, self._options, chunk).result()
        outcomes: list[Outcome] = [p if isinstance(p, Failure) else p.result for p in planned]
        changes = {
            n: p for n, p in enumerate(planned) if isinstance(p, Proposal) and p.result.changed
        }
        if not changes:
            return outcomes
        replays = [
            Replay(chunk[n].target, (record_line("", p.record),)) for n, p in changes.items()
        ]
        try:
            if self._journal:
                self._journal.record(list(changes.values()))
            done = results_of(
                replays, lambda: executor.submit(edit_files, self._options, None, replays).result()
            )
        except UndoError as error:
            done = [Failure(each.target.name, error) for each in replays]
        for n, outcome in zip(changes, done, strict=True):
            if isinstance(outcome, Failure) or outcome.skipped:
                outcomes[n] = outcome
            elif outcome.failed_sidecars:
                outcomes[n] = outcome._replace(changed=True, pages=changes[n].result.pages)
        return outcomes


class EditRun(EditBatch):
    """The batch that `edit_many` returns.

    As a context, it keeps the run unfinished until its results have been shown.
    """

    _journal: Journal

    def __init__(
        self,
        to_do: Sequence[Job],
        operation: Operation,
        options: EditOptions,
        *,
        resume: bool,
        jobs: int | None,
        executor: Executor | None,
    ) -> None:
        super().__init__(to_do, options, Journal(options), jobs, executor)
        self._operation, self._resume = operation, resume
        self._depth = 0

    @property
    def continued(self) -> Run | None:
        """The unfinished run that this one has joined, so that one `undo` takes back both."""
        return self._journal.continued

    @property
    def can_continue(self) -> bool:
        """Whether a repeat of this run would leave out the files that it has moved."""
        return self._journal.can_continue

    def __enter__(self) -> None:
        if not self._depth:
            with ExitStack() as on_error:
                on_error.push(self._journal)
                if isinstance(move := self._operation, Move):
                    self._targets = self._journal.track(move, self._targets, resume=self._resume)
                self._journal.__enter__()
                on_error.pop_all()
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._journal.__exit__()

    def _run(self) -> Iterator[Outcome]:
        with self:
            left = len(self)
            for result, job in zip(super()._run(), self._targets, strict=False):
                if isinstance(result, EditResult):
                    left -= not result.failed_sidecars
                    if isinstance(job.operation, RemainingMove) and not result.pages:
                        result = result._replace(done_before=True)
                yield result
            self._journal.finished = not left

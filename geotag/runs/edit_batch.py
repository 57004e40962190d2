"""A batch of edits, safe under an executor that may run a task twice."""

from collections.abc import Sequence
from typing import Any

from geotag.errors import UndoError
from geotag.runs.batch import Batch, Executor, Failure, results_of
from geotag.runs.edit_result import EditResult
from geotag.runs.log_reader import lines_at
from geotag.runs.pipeline import Outcome, Pipeline
from geotag.runs.replay import Replayer
from geotag.runs.targets import Target


class EditBatch(Batch[EditResult]):
    """`offsets` say, for each target that has records in the log `history`, where they lie."""

    _spare_processes = 1  # keeps the cores busy while another waits for a sync

    def __init__(
        self,
        pipeline: Pipeline,
        targets: Sequence[Target],
        allow_cog_break: bool,
        jobs: int | None,
        executor: Executor | None,
    ) -> None:
        super().__init__(pipeline, targets, jobs=jobs, executor=executor)
        self.pipeline, self._allow_cog_break = pipeline, allow_cog_break
        self.history = ""
        self.offsets: dict[str, list[int]] = {}

    @property
    def can_continue(self) -> bool:
        """Whether the same command would take this run up where it stands."""
        return False

    def _chunk(self, start: int, end: int) -> Sequence[Target]:
        chunk = self._targets[start:end]
        if not self.offsets:
            return chunk
        found = lines_at(self.history, [self.offsets.get(target.real, ()) for target in chunk])
        return [target._replace(records=lines) for target, lines in zip(chunk, found, strict=True)]

    def _elsewhere(self, executor: Executor, chunk: list[Target]) -> Sequence[Outcome]:
        """One task plans and writes nothing; the next replays the records, logged here."""
        pipeline = self.pipeline
        if pipeline.dry_run:
            return super()._elsewhere(executor, chunk)
        planned: list[Any] = executor.submit(pipeline.rehearse, chunk).result()
        outcomes: list[Outcome] = [
            each if isinstance(each, Failure) else each[0] for each in planned
        ]
        lines = {
            n: each[1]
            for n, each in enumerate(planned)
            if not isinstance(each, Failure) and each[1]
        }
        if not lines:
            return outcomes
        targets = [chunk[n]._replace(records=(line,)) for n, line in lines.items()]
        replay = Pipeline(Replayer(False, self._allow_cog_break), care=pipeline.care)
        try:
            if pipeline.log:
                pipeline.log.append(lines.values())
            done = results_of(targets, lambda: executor.submit(replay, targets).result())
        except UndoError as error:
            done = [Failure.of(target.name, UndoError(str(error))) for target in targets]
        for n, outcome in zip(lines, done, strict=True):
            if isinstance(outcome, Failure) or outcome.skipped:
                outcomes[n] = outcome
            elif outcome.failed_sidecars:
                outcomes[n] = outcome._replace(changed=True, pages=planned[n][0].pages)
        return outcomes

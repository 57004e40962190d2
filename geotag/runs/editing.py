"""Turns an operation and the options of every edit into a batch."""

from typing import Any, Literal, TypedDict

from geotag.access.image import PageChoice
from geotag.files import StrPath
from geotag.operations.base import EditOptions, Operation
from geotag.runs.batch import Batch, Executor
from geotag.runs.edit_result import EditResult
from geotag.runs.log_writer import RunLog
from geotag.runs.pipeline import Pipeline
from geotag.runs.proposer import Proposer
from geotag.runs.targets import Target


class Options(TypedDict, total=False):
    """`undo_log` is a file, True for the user's own log folder, or False for none."""

    dry_run: bool
    page: PageChoice
    sidecars: Literal["warn", "update"]
    allow_cog_break: bool
    undo_log: StrPath | bool
    label: str


def edit_batch(
    targets: list[Target],
    operation: Operation,
    options: Options,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[EditResult]:
    rest: dict[str, Any] = dict(options)
    where = rest.pop("undo_log", True) or False
    label = rest.pop("label", f"{type(operation).__name__.lower()}, from Python")
    chosen = EditOptions(**rest)
    log = None if chosen.dry_run else RunLog.for_run(where, label)
    pipeline = Pipeline(Proposer(operation, chosen), log, chosen.dry_run)
    return Batch(pipeline, targets, jobs=jobs, executor=executor, around=log)

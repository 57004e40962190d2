"""Any operation, on one file or on many. Each call is one run, which `undo` reverses."""

from typing import Unpack

from geotag.files import StrPath
from geotag.operations.base import Operation
from geotag.runs.batch import Batch, Executor, Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options, edit_batch
from geotag.runs.targets import Paths, Target, find_targets


def edit_many(
    paths: Paths,
    operation: Operation,
    *,
    jobs: int | None = 1,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Batch[EditResult]:
    """Returns a batch, which edits as it is iterated. A file that fails gives a `Failure`.

    Raises `InvalidValueError` for a wrong option, and `UndoError` if the log cannot be opened.
    """
    return edit_batch(find_targets(paths, by_inode=True), operation, options, jobs, executor)


def edit(path: StrPath, operation: Operation, **options: Unpack[Options]) -> EditResult:
    """Returns what the operation did to one file, or raises a `GeotagError` that says why not."""
    (result,) = edit_batch([Target.of(path)], operation, options)
    if isinstance(result, Failure):
        raise result.error
    return result

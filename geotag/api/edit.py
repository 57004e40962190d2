"""Any operation, on one file or on many. Each call is one run, which `undo` reverses."""

from typing import Unpack

from geotag.files import StrPath
from geotag.operations.base import Operation
from geotag.runs.batch import Executor, Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import EditRun, Options
from geotag.runs.per_file import PerFile
from geotag.runs.targets import Paths, Target, find_targets, listed


def edit_many(
    paths: Paths,
    operation: Operation,
    *,
    resume: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> EditRun:
    """Returns a batch, which edits as it is iterated. A file that fails gives a `Failure`.

    With `resume`, it continues an identical run that was interrupted or had failures.
    Raises `InvalidValueError` for a wrong option, and `UndoError` if the log cannot be opened.
    """
    given = listed(paths)
    if isinstance(operation, PerFile):
        targets = operation.targets(given, jobs, executor)
    else:
        targets = find_targets(given, by_inode=True)
    return EditRun(
        targets,
        operation,
        options,
        paths=given or [each.path for each in targets[:1]],
        resume=resume,
        jobs=jobs,
        executor=executor,
    )


def edit(path: StrPath, operation: Operation, **options: Unpack[Options]) -> EditResult:
    """Returns what the operation did to one file, or raises a `GeotagError` that says why not."""
    (result,) = EditRun([Target.of(path)], operation, options)
    if isinstance(result, Failure):
        raise result.error
    return result

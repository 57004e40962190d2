"""Any operation, on one file or on many. Each call is one run, which `undo` reverses."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from geotag.files import StrPath
from geotag.operations.base import Move, Operation
from geotag.runs.batch import Batch, EachFile, Executor, Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import EditRun
from geotag.runs.job import Job, PerFile
from geotag.runs.journal import Journal
from geotag.runs.options import EditOptions, Options
from geotag.runs.pipeline import edit_files
from geotag.runs.sidecar_edit import without_followers
from geotag.runs.targets import Paths, Target, find_targets, listed


def edit(path: StrPath, operation: Operation, **options: Unpack[Options]) -> EditResult:
    """Apply an operation to one file, in place.

    Args:
        path: The image, or a world file.
        operation: The edit, such as `Assign(crs="EPSG:4326")` or `Fix()`.
        **options: The `Options` that every edit takes, such as `dry_run`.

    Returns:
        What the edit did.

    Raises:
        GeotagError: The file could not be edited. The subclass and the message say why.

    Examples:
        >>> geotag.edit("clean.tif", geotag.Adjust(translate=(10, 0))).changed
        True
    """
    chosen, job = _checked(options, operation), Job(Target.of(path), operation)
    if chosen.output is not None:
        (result,) = _copies([job], [job.target.path], chosen, 1, None)
    else:
        with Journal(chosen) as journal:
            (result,) = edit_files(chosen, journal, [job])
    if isinstance(result, Failure):
        raise result.error
    return result


def edit_many(
    paths: Paths,
    operation: Operation,
    *,
    resume: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Batch[EditResult]:
    """Apply an operation to many files. Nothing happens until you iterate over the result.

    Args:
        paths: Files, folders or glob patterns.
        operation: The edit, such as `Adjust(translate=(10, 0))` or `AssignTable("sheets.csv")`.
        resume: With `Adjust`, leave out the files to which an interrupted or partly failed run
            has already made this same move, as the command does. Without it, every file moves
            again. Other edits give the same result when applied twice, so they are always applied.
        jobs: The number of processes, or None for all cores.
        executor: A `concurrent.futures.Executor` to run on, such as Dask's.
        **options: The `Options` that every edit takes, such as `dry_run`.

    Returns:
        A `Batch` that yields an `EditResult` or a `Failure` for each file, in order.

    Raises:
        InvalidValueError: An option is wrong.
        UndoError: The undo log cannot be opened. This is raised when the iteration starts.

    Examples:
        >>> results = geotag.edit_many(["clean.tif", "dem.tif"], geotag.Adjust(translate=(10, 0)))
        >>> [result.changed for result in results]
        [True, True]
    """
    chosen, given = _checked(options, operation), listed(paths)
    if isinstance(operation, PerFile):
        to_do = operation.jobs(given, jobs, executor)
    else:
        to_do = [Job(target, operation) for target in find_targets(given, by_inode=True)]
    if chosen.output is not None:
        if resume and isinstance(operation, Move):  # the originals may be half moved
            with Journal(replace(chosen, dry_run=True)) as journal:
                to_do = journal.track(operation, to_do, resume=True)
        return _copies(to_do, given, chosen, jobs, executor)
    follow = chosen.sidecars == "update" and chosen.page in (None, 0, "all")
    if follow and isinstance(operation, Move):
        kept = {target.path for target in without_followers([job.target for job in to_do])}
        to_do = [job for job in to_do if job.target.path in kept]
    return EditRun(to_do, operation, chosen, resume=resume, jobs=jobs, executor=executor)


def _checked(options: Options, operation: Operation) -> EditOptions:
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    return EditOptions(**{"label": f"{type(operation).__name__.lower()}, from Python", **given})


def _copies(
    to_do: list[Job],
    paths: list[str],
    options: EditOptions,
    jobs: int | None,
    executor: Executor | None,
) -> Batch[EditResult]:
    from geotag.runs.copies import edit_copy, with_outputs

    work = EachFile(partial(edit_copy, options))
    named = with_outputs(to_do, paths, options.output or "") if to_do else []
    return Batch(work, named, jobs=jobs, executor=executor)

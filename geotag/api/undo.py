"""The library function of the `undo` command."""

import os

from geotag.errors import UndoError
from geotag.files import RASTER_SUFFIXES, StrPath
from geotag.runs.batch import Executor, Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.options import EditOptions
from geotag.runs.targets import Paths, find_targets, listed
from geotag.runs.undo import UndoBatch
from geotag.sidecars import registry
from geotag.tiff.reader import is_image


def undo(
    log: StrPath | None = None,
    *,
    paths: Paths = (),
    redo: bool = False,
    run: str | None = None,
    relocate: tuple[StrPath, StrPath] | None = None,
    dry_run: bool = False,
    lock: bool = True,
    sync: bool = True,
    allow_cog_break: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> list[EditResult | Failure]:
    """Take back the latest run that has not been undone, or apply an undone run again.

    A file whose georeferencing has changed since that run is skipped, and its result says so.

    Args:
        log: A file that was given as `undo_log`. The default is your own log folder. An image or
            a folder here counts as `paths`.
        paths: Images or folders. The latest run that changed them is undone, for them alone.
        redo: Apply again what the last `undo` took back.
        run: The `id` of the `Run` to undo, in place of the latest.
        relocate: The folder where the files were, and the folder where they are now.
        dry_run: Report what would change, and write nothing.
        lock: Pass False if the file system cannot lock files.
        sync: Pass False if the file system cannot sync, so that geotag does not wait for the disk.
        allow_cog_break: Restore a Cloud Optimized GeoTIFF even if it cannot stay one.
        jobs: The number of processes, or None for all cores.
        executor: A `concurrent.futures.Executor` to run on.

    Returns:
        An `EditResult` or a `Failure` for each file.

    Raises:
        UndoError: There is no such run, or the log cannot be read.

    Examples:
        >>> result = geotag.adjust("clean.tif", translate=(10, 0))
        >>> [each.changed for each in geotag.undo("clean.tif")]
        [True]
    """
    found, images = log_and_paths([*listed(log or ()), *listed(paths)])
    options = EditOptions(dry_run=dry_run, lock=lock, sync=sync, allow_cog_break=allow_cog_break)
    return list(
        UndoBatch(
            found,
            options,
            paths=images,
            run=run,
            redo=redo,
            relocate=relocate,
            jobs=jobs,
            executor=executor,
        )
    )


def log_and_paths(arguments: list[str]) -> tuple[str | None, list[str]]:
    """Tell an undo log from the images, sidecars and folders among `undo`'s arguments."""
    logs, paths = list[str](), list[str]()
    for name in arguments:
        if not os.path.lexists(name) and any(mark in name for mark in "*?["):
            paths += (target.path for target in find_targets(name))
        else:
            (paths if _was_edited(name) else logs).append(name)
    if len(logs) > 1:
        raise UndoError(f"is not an image or a folder, and {logs[0]} is taken as the log", logs[1])
    return logs[0] if logs else None, paths


def _was_edited(name: str) -> bool:
    if os.path.isfile(name) and os.access(name, os.R_OK):
        with open(name, "rb") as file:
            head = file.read(64)
        if is_image(head) or b"{" in head:
            return is_image(head)
    is_named_so = os.path.splitext(name)[1].lower() in RASTER_SUFFIXES or registry.by_file_name(
        name
    )
    return os.path.isdir(name) or bool(is_named_so)

"""`undo`."""

from geotag.files import StrPath
from geotag.runs.batch import Executor, Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.undo import undo_batch
from geotag.tiff.disk import Care


def undo(
    log: StrPath | None = None,
    *,
    run: str | None = None,
    relocate: tuple[StrPath, StrPath] | None = None,
    dry_run: bool = False,
    lock: bool = True,
    sync: bool = True,
    allow_cog_break: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> list[EditResult | Failure]:
    """Restores the files of one run: by default the latest that is not yet undone.

    `relocate` is the folder that the files were under, and the one that they are under now.
    Returns a result or a `Failure` for each file. Raises `UndoError` where there is no such run.
    """
    care = Care(lock, sync)
    return list(undo_batch(log, run, relocate, dry_run, allow_cog_break, care, jobs, executor))

"""`undo`."""

from geotag.files import StrPath
from geotag.runs.batch import Executor, Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.undo import undo_batch


def undo(
    log: StrPath | None = None,
    *,
    run: str | None = None,
    dry_run: bool = False,
    allow_cog_break: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> list[EditResult | Failure]:
    """Restores the files of one run: by default the latest that is not yet undone.

    Returns a result or a `Failure` for each file. Raises `UndoError` where there is no such run.
    """
    return list(undo_batch(log, run, dry_run, allow_cog_break, jobs, executor))

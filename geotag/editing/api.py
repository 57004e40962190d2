"""The library's editing functions. Each is one run, which `undo` reverses."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from geotag.access.image import PageChoice
from geotag.batch.runner import Batch, Failure
from geotag.batch.targets import Paths, Target, find_targets
from geotag.editing.operation import EditOptions, Operation
from geotag.editing.pipeline import Pipeline
from geotag.editing.proposing import Proposer
from geotag.editing.result import EditResult
from geotag.editing.undo_log import RunLog
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from geotag.sidecars.points import PointsOptions


class Options(TypedDict, total=False):
    """`undo_log` is a file, True for the user's own log folder, or False for none."""

    dry_run: bool
    page: PageChoice
    sidecars: Literal["warn", "update"]
    allow_cog_break: bool
    undo_log: StrPath | bool
    label: str


def _batch(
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


def edit_many(
    paths: Paths,
    operation: Operation,
    *,
    jobs: int | None = 1,
    executor: Executor | None = None,
    **options: Unpack[Options],
) -> Batch[EditResult]:
    """Nothing is edited until the batch is iterated."""
    return _batch(find_targets(paths, by_inode=True), operation, options, jobs, executor)


def edit(path: StrPath, operation: Operation, **options: Unpack[Options]) -> EditResult:
    (result,) = _batch([Target.of(path)], operation, options)
    if isinstance(result, Failure):
        raise result.error
    return result


def _edit_with(path: StrPath, kind: type[Any], arguments: dict[str, Any]) -> EditResult:
    own = {each.name: arguments.pop(each.name) for each in fields(kind) if each.name in arguments}
    return edit(path, kind(**own), **arguments)


def write(path: StrPath, ref: Georeference, **options: Unpack[Options]) -> EditResult:
    """Stores a Georeference: its placement, its raster type and its CRS."""
    from geotag.editing.operations import Replace

    return edit(path, Replace(ref), **options)


def set_georeference(path: StrPath, **arguments: Any) -> EditResult:
    """`geotag set`. It takes the fields of `Assign`, and the options of every edit."""
    from geotag.editing.assign import Assign

    return _edit_with(path, Assign, arguments)


def adjust(path: StrPath, **arguments: Any) -> EditResult:
    """Moves a TIFF or a world file. It takes the fields of `Adjust`, and every edit's options."""
    from geotag.editing.operations import Adjust

    return _edit_with(path, Adjust, arguments)


def convert(
    path: StrPath,
    *,
    to: Literal["tiepoint", "matrix"] | None = None,
    raster_type: str | None = None,
    **options: Unpack[Options],
) -> EditResult:
    from geotag.editing.operations import Convert

    return edit(path, Convert(to=to, raster_type=raster_type), **options)


def strip(
    path: StrPath, *, only: Literal["crs", "transform"] | None = None, **options: Unpack[Options]
) -> EditResult:
    from geotag.editing.operations import Strip

    return edit(path, Strip(only=only), **options)


def fix(path: StrPath, *, prefer: Collection[str] = (), **options: Unpack[Options]) -> EditResult:
    from geotag.editing.repair import Fix

    return edit(path, Fix(prefer=prefer), **options)


def import_sidecars(
    path: StrPath,
    *sources: StrPath,
    points_options: PointsOptions | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Embeds `sources`, or else the world file and `.prj` beside the image."""
    from geotag.editing.transfers import Import

    return edit(path, Import(*sources, points_options=points_options), **options)


def copy(
    source: StrPath,
    target: StrPath,
    *,
    resized: bool = False,
    crop: Point | None = None,
    source_page: int = 0,
    **options: Unpack[Options],
) -> EditResult:
    from geotag.editing.transfers import Copy

    return edit(target, Copy(source, resized, crop, source_page), **options)

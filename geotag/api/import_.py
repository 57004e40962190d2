"""The library function of the `import` command."""

from typing import Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.import_ import Import
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options
from geotag.sidecars.format import PointsOptions


def import_sidecars(
    path: StrPath,
    *sources: StrPath,
    points_options: PointsOptions | None = None,
    missing: bool = False,
    **options: Unpack[Options],
) -> EditResult:
    """Copy georeferencing from world files or other sidecars into an image's tags.

    Args:
        path: The image to edit.
        *sources: Sidecar files, applied in order. With none, the best of those beside the image
            are used: a world file and a `.prj`, if it has them.
        points_options: How to read a control-point file whose layout is ambiguous.
        missing: Embed only what the tags lack, so that the image does not move.
        **options: The options of every edit, such as `dry_run`. See `edit`.

    Returns:
        What changed, and how far the image moved.

    Raises:
        SidecarError: There is no usable source. The message names each file that was passed over.
        GeotagError: The image cannot be edited, as for `edit`.

    Examples:
        >>> geotag.import_sidecars("bare.tif").changed
        True
        >>> geotag.import_sidecars("bare.tif", missing=True).changed
        False
    """
    operation = Import(*sources, points_options=points_options, missing=missing)
    return edit(path, operation, **options)

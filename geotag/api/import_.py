"""`import`."""

from typing import Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.import_ import Import
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options
from geotag.sidecars.format import PointsOptions


def import_sidecars(
    path: StrPath,
    *sources: StrPath,
    points_options: PointsOptions | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Embeds `sources`, or else the best of the sidecars beside the image.

    Returns and raises as `edit` does.
    """
    return edit(path, Import(*sources, points_options=points_options), **options)

"""`copy`."""

from typing import Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.operations.copy import Copy
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def copy(
    source: StrPath,
    target: StrPath,
    *,
    resized: bool = False,
    crop: Point | None = None,
    source_page: int = 0,
    **options: Unpack[Options],
) -> EditResult:
    """Gives `target` the georeferencing of `source`. Returns and raises as `edit` does."""
    return edit(target, Copy(source, resized, crop, source_page), **options)

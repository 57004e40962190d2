"""`convert`."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.convert import Convert
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def convert(
    path: StrPath,
    *,
    to: Literal["tiepoint", "matrix"] | None = None,
    raster_type: str | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Changes how the placement is stored, and not the place. Returns and raises as `edit` does."""
    return edit(path, Convert(to=to, raster_type=raster_type), **options)

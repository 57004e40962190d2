"""`adjust`."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.model.georeference import Pivot
from geotag.operations.adjust import Adjust
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def adjust(
    path: StrPath,
    *,
    scale: float | None = None,
    rotate: float | None = None,
    about: Pivot = "center",
    translate: Point | None = None,
    shift_pixels: Point | None = None,
    flip: Literal["x", "y"] | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Moves a TIFF or a world file. Returns and raises as `edit` does."""
    operation = Adjust(
        scale=scale,
        rotate=rotate,
        about=about,
        translate=translate,
        shift_pixels=shift_pixels,
        flip=flip,
    )
    return edit(path, operation, **options)

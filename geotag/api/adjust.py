"""The library function of the `adjust` command."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.model.georeference import Pivot
from geotag.operations.adjust import Adjust
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options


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
    """Move, turn or scale an image from where it is, in place.

    Args:
        path: The image, or a world file.
        scale: Enlarge the footprint by this factor.
        rotate: Turn the image clockwise by this many degrees.
        about: The point that stays under `scale` and `rotate`: "center", "corner" (the outer
            corner of the first pixel), or an (x, y) in the image's CRS.
        translate: Then move the image (east, north), in the units of its CRS.
        shift_pixels: Then move it (right, down), in its own pixels.
        flip: Then reverse its columns ("x") or its rows ("y") within its footprint.
        **options: The `Options` that every edit takes, such as `dry_run`.

    Returns:
        What the edit did.

    Raises:
        PlacementError: The image has no clear placement to start from.
        GeotagError: The file could not be edited.

    Examples:
        >>> geotag.adjust("clean.tif", translate=(30, 40)).pages[0].shift.map_units
        50.0
    """
    operation = Adjust(
        scale=scale,
        rotate=rotate,
        about=about,
        translate=translate,
        shift_pixels=shift_pixels,
        flip=flip,
    )
    return edit(path, operation, **options)

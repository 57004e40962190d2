"""The library function of the `convert` command."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.convert import Convert
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options


def convert(
    path: StrPath,
    *,
    to: Literal["tiepoint", "matrix"] | None = None,
    raster_type: str | None = None,
    geotiff_version: str | float | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Change how a TIFF's georeferencing is stored, without moving the image.

    Args:
        path: The TIFF to edit.
        to: Store the transform as a `"tiepoint"` with a pixel scale, or as a `"matrix"`.
        raster_type: `"area"` for PixelIsArea, or `"point"` for PixelIsPoint.
        geotiff_version: `"1.0"` or `"1.1"`, the revision in the header of the GeoKey directory.
            The result's warnings say what other programs will then ignore.
        **options: The options of every edit, such as `dry_run`. See `edit`.

    Returns:
        What changed.

    Raises:
        PlacementError: The image has no placement, or a tiepoint and scale cannot express it.
        GeotagError: The image cannot be edited, as for `edit`.

    Examples:
        >>> geotag.convert("clean.tif", to="matrix").changed
        True
    """
    operation = Convert(to=to, raster_type=raster_type, geotiff_version=geotiff_version)
    return edit(path, operation, **options)

"""`write`, which stores a whole `Georeference` in an image."""

from typing import Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.model.georeference import Georeference
from geotag.operations.write import Replace
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options


def write(path: StrPath, ref: Georeference, **options: Unpack[Options]) -> EditResult:
    """Store a `Georeference` in an image, in place: its placement, raster type and CRS.

    Args:
        path: The image.
        ref: The new georeferencing. Its size must be the image's, or unknown.
        **options: The `Options` that every edit takes, such as `dry_run`.

    Returns:
        What the edit did.

    Raises:
        InvalidValueError: `ref` is for an image of another size.
        GeotagError: The file could not be edited.

    Examples:
        >>> geotag.write("dem.tif", geotag.read("dem.tif").rotated(2)).changed
        True
    """
    return edit(path, Replace(ref), **options)

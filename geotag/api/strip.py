"""The library function of the `strip` command."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.strip import Strip
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options


def strip(
    path: StrPath,
    *,
    only: Literal["crs", "transform", "rpc"] | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Remove an image's georeferencing, in place.

    Args:
        path: The image.
        only: Remove just the "crs", the "transform" (or control points), or the "rpc" model.
            The default removes the CRS and the transform, and keeps any RPCs.
        **options: The `Options` that every edit takes, such as `dry_run`.

    Returns:
        What the edit did.

    Raises:
        GeotagError: The file could not be edited.
    """
    return edit(path, Strip(only=only), **options)

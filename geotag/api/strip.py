"""`strip`."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.strip import Strip
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def strip(
    path: StrPath,
    *,
    only: Literal["crs", "transform", "rpc"] | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Removes georeferencing, or `only` a part of it. Returns and raises as `edit` does."""
    return edit(path, Strip(only=only), **options)

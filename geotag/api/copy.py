"""`copy`."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Unpack

from geotag.access.reading import read
from geotag.access.urls import is_url
from geotag.api.edit import edit
from geotag.errors import GeotagError
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.operations.copy import Copy
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options
from geotag.runs.targets import Target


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


def placed_differently(targets: Iterable[Target]) -> tuple[str, str] | None:
    """Two targets that each have a place of their own, which one source would take from both."""
    first: tuple[str, Georeference] | None = None
    for target in targets:
        with suppress(GeotagError):
            if not is_url(target.path) and (ref := read(target.location)).is_placed:
                first = first or (target.name, ref)
                if (ref.bounds, ref.control_points) != (first[1].bounds, first[1].control_points):
                    return first[0], target.name
    return None

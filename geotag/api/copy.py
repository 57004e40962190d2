"""The function `copy`, which gives one image the georeferencing of another."""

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
from geotag.runs.options import Options
from geotag.runs.targets import Target


def copy(
    source: StrPath,
    target: StrPath,
    *,
    resized: bool = False,
    crop: Point | None = None,
    source_page: int = 0,
    patches: str | None = None,
    stride: int | None = None,
    across: int | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Give an image the placement and CRS of another, without touching its pixels.

    The two must have the same size, unless `resized`, `crop` or `patches` says how they relate.

    Args:
        source: The image whose georeferencing is right.
        target: The image to edit.
        resized: The target shows the same ground in another number of pixels.
        crop: The column and row of the source at which the target starts.
        source_page: The source's page, from 0.
        patches: The target is a window of the source, and is named as in this pattern, such as
            "{stem}_{row}_{col}". {stem} is the source's name without its extension. {row} and
            {col} count patches, {x} and {y} count pixels, and {n} counts patches row by row.
            All start at 0.
        stride: The pixels from one patch to the next. By default, patches do not overlap.
        across: The patches in a row, for {n}. By default, as many as fit in the source.
        **options: The options of every edit, such as `dry_run`. See `edit`.

    Returns:
        What changed, and how far the image moved.

    Raises:
        InvalidValueError: The sizes differ with no reason given, or a patch would lie outside
            the source.
        GeotagError: The source has no georeferencing, or a file cannot be read or edited.

    Examples:
        >>> geotag.copy("clean.tif", "bare.tif", dry_run=True).changed
        True
    """
    operation = Copy(source, resized, crop, source_page, patches, stride, across)
    return edit(target, operation, **options)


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

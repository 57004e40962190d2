"""The function behind `set`, which assigns a placement, a CRS, nodata or single keys."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from affine import Affine

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.keys.values import KeyValue
from geotag.operations.set import Assign
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options
from geotag.sidecars.format import PointsOptions


def set_georeference(
    path: StrPath,
    *,
    origin: Sequence[float | str] | None = None,
    pixel_size: float | Sequence[float] | None = None,
    rotation: float | None = None,
    axis_angle: float | None = None,
    bounds: Sequence[float | str] | None = None,
    corners: Sequence[float | str] | None = None,
    quad: Sequence[float | str] | None = None,
    transform: Affine | Sequence[float] | None = None,
    geotransform: Sequence[float] | None = None,
    matrix: Sequence[float] | None = None,
    landmark: Sequence[float | str] | None = None,
    tiepoints: Sequence[Sequence[float | str]] | None = None,
    points: StrPath | None = None,
    points_options: PointsOptions | None = None,
    points_crs: object = None,
    crs: object = None,
    epoch: float | None = None,
    relabel: str | None = None,
    keys: Mapping[Any, KeyValue] | None = None,
    unset_keys: Sequence[str | int] = (),
    nodata: float | str | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Assign a placement, a CRS, a nodata value or single GeoKeys, and keep the rest.

    Coordinates are in the units of the CRS, with x or longitude first. An angle may also be text,
    such as "89 52 30 W". Columns and rows count from the outer corner of the first pixel.
    Give the placement in one way only. Nothing is reprojected, and no pixel changes.

    Args:
        path: The image to edit.
        origin: The x and y of the first pixel's outer corner.
        pixel_size: A pixel's width and height, both positive for north-up, or one number for both.
        rotation: Degrees clockwise, about the origin.
        axis_angle: Degrees counterclockwise from the direction of growing columns to that of
            growing rows. North-up is -90.
        bounds: The left, bottom, right and top edges of a north-up image.
        corners: The x and y of the upper left, upper right and lower left outer corners.
        quad: The x and y of all four outer corners, clockwise from the upper left.
        transform: An `Affine` as rasterio gives it, or its six terms from a to f.
        geotransform: Six numbers in GDAL's order.
        matrix: The 16 values of the ModelTransformation tag, row by row.
        landmark: (col, row, x, y). The image moves so that this pixel position lies at x and y,
            and keeps its pixel size and orientation.
        tiepoints: Control points, each (col, row, x, y), which replace the transform.
        points: A file of control points, which replace the transform.
        points_options: How to read that file, where it could be read in two ways.
        points_crs: The CRS of the landmark, points, origin or corners, if it is not the image's.
            They are converted into `crs`, or else into the image's CRS.
        crs: What the coordinates mean: anything that `Crs.from_user_input` takes, or a file.
        epoch: The coordinate epoch as a decimal year, such as 2021.3.
        relabel: "area" or "point". Only the raster type changes, so the image moves half a pixel.
        keys: GeoKeys to set, by name or number.
        unset_keys: GeoKeys to remove.
        nodata: The value of empty pixels, or "none" to remove it.
        **options: The options of every edit, such as `dry_run`. See `edit`.

    Returns:
        What changed, and how far the image moved.

    Raises:
        InvalidValueError: A value is wrong, two arguments conflict, or there is nothing to set.
        GeotagError: The CRS is unknown, or the file cannot be read or edited.

    Examples:
        >>> result = geotag.set_georeference("clean.tif", landmark=(10, 0, 500200, 4000000))
        >>> geotag.read("clean.tif").bounds[0]
        500100.0
    """
    given = {name: value for name, value in locals().items() if value is not None}
    del given["path"], given["options"]
    return edit(path, Assign(**given), **options)

"""`set`."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from affine import Affine

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.keys.values import KeyValue
from geotag.model.geometry import Point
from geotag.operations.set import Assign
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options
from geotag.sidecars.format import PointsOptions


def set_georeference(
    path: StrPath,
    *,
    origin: Sequence[float | str] | None = None,
    pixel_size: Point | None = None,
    rotation: float | None = None,
    axis_angle: float | None = None,
    bounds: Sequence[float | str] | None = None,
    corners: Sequence[float | str] | None = None,
    quad: Sequence[float | str] | None = None,
    transform: Affine | Sequence[float] | None = None,
    geotransform: Sequence[float] | None = None,
    matrix: Sequence[float] | None = None,
    tiepoints: Sequence[Sequence[float | str]] | None = None,
    points: StrPath | None = None,
    points_options: PointsOptions | None = None,
    crs: object = None,
    epoch: float | None = None,
    relabel: str | None = None,
    keys: Mapping[Any, KeyValue] | None = None,
    unset_keys: Sequence[str | int] = (),
    nodata: float | str | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Assigns what is given, and keeps the rest. Returns and raises as `edit` does."""
    given = {name: value for name, value in locals().items() if value is not None}
    del given["path"], given["options"]
    return edit(path, Assign(**given), **options)

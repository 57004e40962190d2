"""The ways that a GeoTIFF stores an image's position, and the tags for each."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol

from affine import Affine

from geotag.errors import InvalidValueError
from geotag.model.geometry import require_usable, terms
from geotag.model.ground import Placed
from geotag.model.tags import RawTags
from geotag.tiff.fields import Field

Matrix = Sequence[float]
AFFINE_LAST_ROW = (0.0, 0.0, 0.0, 1.0)


class Form(StrEnum):
    """Which tags hold an image's position.

    Attributes:
        TIEPOINT_SCALE: One tiepoint and a pixel scale, for a north-up image.
        MATRIX: The transformation matrix, which can also express rotation and shear.
        LEGACY_MATRIX: The same matrix in the obsolete tag 33920, which GDAL ignores.
        CONTROL_POINTS: Tiepoints alone, with no transform.
        NONE: The image has no position.
    """

    TIEPOINT_SCALE = "tiepoint-scale"
    MATRIX = "matrix"
    LEGACY_MATRIX = "legacy-matrix"
    CONTROL_POINTS = "control-points"
    NONE = "none"


class RasterType(StrEnum):
    """Whether the tags count from the first pixel's outer corner or from its centre.

    geotag's own pixel positions always count from the outer corner.

    Attributes:
        AREA: PixelIsArea. A pixel stands for an area, and the tags count from its corner.
        POINT: PixelIsPoint. A pixel is a sample at a point, and the tags count from its centre.
    """

    AREA = "area"
    POINT = "point"

    @classmethod
    def named(cls, name: str) -> "RasterType":
        """Return the type called "area" or "point", or raise `InvalidValueError`."""
        if name not in tuple(cls):
            raise InvalidValueError(f"the raster type is area or point, not {name!r}")
        return cls(name)


class ZTerms(NamedTuple):
    """The third dimension of a transform, which most files leave at zero.

    For a pixel whose value is k, `z = per_col*col + per_row*row + scale*k + offset`.

    Attributes:
        scale: The change in z for each unit of the pixel's value.
        offset: The z of the value 0 at the image's outer corner.
        per_col: The change in z from one column to the next.
        per_row: The change in z from one row to the next.
        x_per_k: The change in x for each unit of the pixel's value.
        y_per_k: The change in y for each unit of the pixel's value.
    """

    scale: float = 0.0
    offset: float = 0.0
    per_col: float = 0.0
    per_row: float = 0.0
    x_per_k: float = 0.0
    y_per_k: float = 0.0

    @property
    def needs_matrix(self) -> bool:
        """Whether these terms can be stored only in the matrix, and not in a pixel scale."""
        return any(self[2:])


FLAT = ZTerms()


MATRIX_FORMS = (Form.MATRIX, Form.LEGACY_MATRIX)


def why_not_scale(transform: Affine, z: ZTerms) -> str | None:
    """Return why a tiepoint and a scale cannot store this transform, or None if they can."""
    if transform.b or transform.d:
        return "a pixel scale cannot express rotation or shear"
    if z.needs_matrix:
        return "a pixel scale cannot express Z terms that depend on x or y"
    if transform.e > 0:
        return "a south-up image needs a negative Y scale, which GDAL reads as north-up"
    return None


def fits_scale(transform: Affine, z: ZTerms) -> bool:
    return why_not_scale(transform, z) is None


RASTER_TYPE_CODES = {RasterType.AREA: 1, RasterType.POINT: 2}
# Where raster (0, 0) lies in pixel coordinates: PixelIsPoint counts from the first pixel's centre.
RASTER_ORIGIN = {RasterType.AREA: 0.0, RasterType.POINT: 0.5}


class Stored(Placed, Protocol):
    """The parts of a Georeference that decide its tags."""

    @property
    def form(self) -> Form: ...
    @property
    def raster_type(self) -> RasterType: ...
    @property
    def z(self) -> ZTerms: ...


def placed_tags(tags: RawTags, ref: Stored) -> RawTags:
    """Return `tags` with its position tags replaced by those for `ref`."""
    if ref.transform is None:
        return tags.with_placement(tiepoints=_tiepoints(ref, tags) if ref.control_points else None)
    m = matrix_of(ref, ref.transform)
    if ref.form in MATRIX_FORMS or not fits_scale(ref.transform, ref.z):
        return tags.with_placement(matrix=Field.doubles(m))
    return tags.with_placement(
        scale=Field.doubles((m[0], -m[5], m[10])),
        tiepoints=Field.doubles((0.0, 0.0, 0.0, m[3], m[7], m[11])),
    )


def matrix_of(ref: Stored, transform: Affine) -> Matrix:
    """Return the 16 values of tag 34264, counted as the file's raster type counts pixels."""
    a, b, c, d, e, f = terms(require_usable(transform))
    origin, z = RASTER_ORIGIN[ref.raster_type], ref.z
    matrix = (
        a,         b,         z.x_per_k, c + origin * (a + b),
        d,         e,         z.y_per_k, f + origin * (d + e),
        z.per_col, z.per_row, z.scale,   z.offset + origin * (z.per_col + z.per_row),
        0.0,       0.0,       0.0,       1.0,
    )  # fmt: skip
    if not math.isfinite(sum(map(abs, matrix)) * (ref.width + ref.height + 1)):
        raise InvalidValueError("the transform has a value that is not finite, or too large")
    return matrix


def _tiepoints(ref: Stored, base: RawTags) -> Field:
    origin, points = RASTER_ORIGIN[ref.raster_type], ref.control_points
    # A control point has no raster K; points that are only being moved keep the file's.
    ks = base.tiepoints.numbers()[2::6] if base.tiepoints and not base.scale else ()
    if len(ks) != len(points):
        ks = (0.0,) * len(points)
    rows = [
        (point.col - origin, point.row - origin, k, point.x, point.y, point.z)
        for point, k in zip(points, ks, strict=True)
    ]
    rows.sort(key=lambda row: (row[:2] != (0, 0), row[:2] != (-origin, -origin)))
    values = [value for row in rows for value in row]
    if not all(map(math.isfinite, values)):
        raise InvalidValueError("a control point has a value that is not finite")
    return Field.doubles(values)

"""Works out the Georeference that a directory's raw tags mean."""

import math
from functools import lru_cache
from typing import NamedTuple

from affine import Affine

from geotag.crs.value import Crs
from geotag.keys.directory import KeyDirectory
from geotag.keys.names import Key
from geotag.model.control_points import ControlPoint
from geotag.model.forms import (
    FLAT,
    RASTER_ORIGIN,
    RASTER_TYPE_CODES,
    Form,
    Matrix,
    RasterType,
    ZTerms,
)
from geotag.model.geometry import build, degeneracy, same_placement
from geotag.model.georeference import Georeference
from geotag.model.rpc import Rpc
from geotag.model.tags import RawTags
from geotag.tiff.fields import Field


class Reading(NamedTuple):
    """The transform and the Z terms that one of a file's matrices gives."""

    transform: Affine
    z: ZTerms


def scale_matrix(tags: RawTags) -> Matrix | None:
    """Return the first tiepoint and the scale as a 4 x 4 matrix, whether usable or not."""
    if tags.scale is None or tags.tiepoints is None:
        return None
    scale, tiepoints = tags.scale.numbers(), tags.tiepoints.numbers()
    if len(scale) < 2 or len(tiepoints) < 6:
        return None
    i, j, k, x, y, z = tiepoints[:6]
    sx, sy, sz = scale[0], scale[1], scale[2] if len(scale) > 2 else 0.0
    return (
        sx,  0.0, 0.0, x - i * sx,
        0.0, -sy, 0.0, y + j * sy,
        0.0, 0.0, sz,  z - k * sz,
        0.0, 0.0, 0.0, 1.0,
    )  # fmt: skip


def stored_matrix(value: Field | None) -> Matrix | None:
    """Return the numbers of a matrix tag, or None unless it has 16."""
    numbers = value.numbers() if value and value.value_count == 16 else ()
    return numbers or None


def matrix_degeneracy(m: Matrix) -> str | None:
    """Return why a matrix cannot place an image, or None if it can."""
    return degeneracy(m[0], m[1], m[3], m[4], m[5], m[7])


def read_matrix(m: Matrix | None, raster_type: RasterType) -> Reading | None:
    """Return a matrix as a transform from the image's outer corner, or None if it is unusable."""
    return None if m is None or matrix_degeneracy(m) else _reading(m, raster_type)


def _reading(m: Matrix, raster_type: RasterType) -> Reading:
    origin = RASTER_ORIGIN[raster_type]
    x, y = m[3] - origin * (m[0] + m[1]), m[7] - origin * (m[4] + m[5])
    z = FLAT
    if m[2] or m[6] or m[8] or m[9] or m[10] or m[11]:
        z = ZTerms(m[10], m[11] - origin * (m[8] + m[9]), m[8], m[9], m[2], m[6])
        if not math.isfinite(sum(z)):
            z = FLAT
    return Reading(build(m[0], m[1], x, m[4], m[5], y), z)


def read_tiepoints(tags: RawTags, raster_type: RasterType) -> tuple[ControlPoint, ...]:
    """Return the tiepoints as control points that count from the image's outer corner."""
    values = tags.tiepoints.numbers() if tags.tiepoints else ()
    origin = RASTER_ORIGIN[raster_type]
    return tuple(
        ControlPoint(i + origin, j + origin, float(x), float(y), float(z))
        for i, j, _, x, y, z in zip(*[iter(values)] * 6, strict=False)
    )


@lru_cache(maxsize=512)
def interpret_keys(directory: KeyDirectory) -> tuple[RasterType, Crs | None]:
    """Return the raster type and the CRS that a key directory states."""
    is_point = directory.keys.code(Key.GTRasterType) == RASTER_TYPE_CODES[RasterType.POINT]
    return RasterType.POINT if is_point else RasterType.AREA, Crs.from_keys(directory.keys)


def placing_matrix(tags: RawTags) -> tuple[Form, Matrix] | None:
    """Return the first usable form in the order that GDAL prefers, and its matrix."""
    matrix = scale_matrix(tags)
    if matrix and not matrix_degeneracy(matrix):
        return Form.TIEPOINT_SCALE, matrix
    matrix = stored_matrix(tags.matrix or tags.legacy)
    if matrix and not matrix_degeneracy(matrix):
        return Form.MATRIX if tags.matrix else Form.LEGACY_MATRIX, matrix
    return None


def from_tags(tags: RawTags, width: int, height: int) -> Georeference:
    """Return what the tags mean for an image of this size."""
    raster_type, crs = interpret_keys(tags.key_directory)
    rpc = Rpc.from_values(tags.rpc.numbers()) if tags.rpc else None
    if placing := placing_matrix(tags):
        form, matrix = placing
        reading = _reading(matrix, raster_type)
        doubt = _doubt(tags, form, matrix, reading, width, height)
        return Georeference(
            width, height, reading.transform, crs, raster_type, form, (), reading.z, doubt, rpc
        )
    points = read_tiepoints(tags, raster_type)
    if not all(math.isfinite(sum(point)) for point in points):
        points = ()
    form = Form.CONTROL_POINTS if points else Form.NONE
    return Georeference(width, height, None, crs, raster_type, form, points, rpc=rpc)


def _doubt(
    tags: RawTags, form: Form, matrix: Matrix, reading: Reading, width: int, height: int
) -> str | None:
    """Return why readers may place the image differently, and how to settle that, or None."""
    if form != Form.TIEPOINT_SCALE:
        if any(matrix[12:15]) or matrix[15] not in (0, 1):
            return "the matrix's last row is not 0, 0, 0, 1; give a whole transform with geotag set"
        return None
    if tags.matrix:
        raster_type = interpret_keys(tags.key_directory)[0]
        other = read_matrix(stored_matrix(tags.matrix), raster_type)
        if other and not same_placement(reading.transform, other.transform, width, height):
            return (
                "the matrix and the pixel scale disagree about where the image is; "
                "choose first with geotag fix --prefer tiepoint, or --prefer matrix"
            )
    if reading.transform.e > 0:
        return (
            "the Y scale is negative, which GDAL reads as north-up and others as south-up; "
            "choose first with geotag fix --prefer north-up, or --prefer south-up"
        )
    return None

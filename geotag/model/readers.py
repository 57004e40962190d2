"""Where GDAL puts an image by its tags, and what an edit does to that."""

import math
from dataclasses import replace

from geotag.crs.readers import as_gdal_reads
from geotag.crs.value import Crs
from geotag.keys.values import GeoKeys
from geotag.model.control_points import GDAL_POINT_LIMIT
from geotag.model.forms import Form, RasterType
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres
from geotag.model.normalize import read_matrix, read_tiepoints, scale_matrix, stored_matrix
from geotag.model.page import Page
from geotag.model.store import with_visible_raster_type
from geotag.tiff.fields import Field


def gdal_reading(page: Page) -> Georeference:
    tags, ref, directory = page.tags, page.ref, page.tags.key_directory
    crs = ref.crs
    if directory.faults:
        keys = GeoKeys(
            {key: value for key, value in directory.keys.items() if directory.gdal_sees(key)}
        )
        crs = Crs.from_keys(keys)
    crs = crs and as_gdal_reads(crs)
    is_point = ref.raster_type == RasterType.POINT
    hidden_type = is_point and with_visible_raster_type(tags) is not tags
    if ref.form == Form.TIEPOINT_SCALE and not (ref.doubt or hidden_type):
        return ref if crs is ref.crs else replace(ref, crs=crs)
    raster_type = RasterType.AREA if hidden_type else ref.raster_type
    scale = tags.scale.numbers() if tags.scale else ()
    if len(scale) >= 2 and scale[0] and scale[1]:
        north_up = Field.doubles((scale[0], abs(scale[1])))
        matrix = scale_matrix(tags._replace(scale=north_up))
    else:
        matrix = stored_matrix(tags.matrix)
    reading = read_matrix(matrix, raster_type)
    points = () if reading else read_tiepoints(tags, raster_type)
    usable = len(points) <= GDAL_POINT_LIMIT and all(math.isfinite(sum(p)) for p in points)
    transform = reading.transform if reading else None
    return Georeference(page.width, page.height, transform, crs, control_points=points * usable)


def shown_move(before: Georeference, after: Georeference, ours: float | None) -> float | None:
    """The move between two of GDAL's readings, which is what most people see; else `ours`."""
    metres = ground_metres(before, after) if before.crs and after.crs else None
    return ours if metres is None else metres

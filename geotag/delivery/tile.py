"""The little that is kept of each file of a delivery, and what can be wrong with it."""

import os
from functools import lru_cache
from typing import NamedTuple

from geotag.access.image import Image
from geotag.crs.value import Crs
from geotag.model.geometry import Point
from geotag.model.nodata import stored_nodata
from geotag.model.page import Page
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.cog import gdal_fault
from geotag.rules.suggestion import Edit
from geotag.tiff.fields import Tag
from geotag.tiff.pixel_format import pixel_format
from geotag.tiff.survey import Survey

Box = tuple[float, float, float, float]

NORTH_UP = "north-up"


class Kind(NamedTuple):
    """All but the place. Sound tiles share one, so most checks run once for each kind."""

    crs: Crs | None
    pixel_size: Point | None  # None where it has no transform
    orientation: str
    size: tuple[int, int]
    raster_type: str
    dtype: str
    bands: int
    compression: str
    nodata: str
    cog_fault: str | None
    is_tiled: bool


class Tile(NamedTuple):
    path: str
    kind: Kind
    left: float
    top: float

    @property
    def name(self) -> str:
        return self.path.replace(os.sep, "/").rpartition("/")[2]

    @property
    def box(self) -> Box:
        (across, down), (cols, rows) = self.kind.pixel_size or (0, 0), self.kind.size
        return self.left, self.top - rows * down, self.left + cols * across, self.top


@lru_cache(maxsize=256)
def _shared(kind: Kind) -> Kind:
    return kind


def tile_of(path: str, location: str, image: Image, survey: Survey, page: Page) -> Tile:
    ref, tiff, directories = page.ref, image.tiff, image.directories[page.number]
    pixel_size, orientation, left, top = None, NORTH_UP, 0.0, 0.0
    if (t := ref.transform) is not None and not ref.doubt and page.width and page.height:
        pixel_size, left, top = (t.a, -t.e), t.c, t.f
        if (t.b or t.d or t.a < 0 or t.e > 0) and ref.parameters and ref.bounds:
            pixel_size, orientation = ref.parameters[:2], ref.parameters.describe()
            left, _, _, top = ref.bounds
    fault = gdal_fault(image, survey, location)
    kind = Kind(
        ref.crs,
        pixel_size,
        orientation,
        (page.width, page.height),
        ref.raster_type.value,
        *pixel_format(tiff, directories[0]),
        stored_nodata(page.tags.nodata),
        fault,
        Tag.TILE_OFFSETS in directories[0].by_tag,
    )
    return Tile(path, _shared(kind), left, top)


class Fault(NamedTuple):
    """`small` is a cure that `fix --prefer spec` applies.

    Where it `stays`, that mends only a part.
    """

    rule: Rule
    what: str
    is_error: bool = False
    small: Edit | None = None
    larger: tuple[Edit, ...] = ()
    stays: bool = False
    bounds: Box | None = None

    def problem(self) -> Problem:
        edits = [] if self.stays else [*filter(None, [self.small]), *self.larger]
        severity = Severity.ERROR if self.is_error else None
        return Problem(
            self.rule, self.what, cures=lambda _: edits, severity=severity, bounds=self.bounds
        )

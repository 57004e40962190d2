"""The little that is kept of each file of a delivery."""

import os
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from geotag.access.image import Image
from geotag.crs.value import Crs
from geotag.delivery.cells import Box
from geotag.delivery.heights import heights_of
from geotag.keys.values import GeoKeys
from geotag.model.geometry import Point
from geotag.model.nodata import stored_nodata
from geotag.model.page import Page
from geotag.rules.cog import gdal_fault
from geotag.tiff.fields import Tag
from geotag.tiff.pixel_format import pixel_format
from geotag.tiff.survey import Survey

NORTH_UP = "north-up"

_crs_of = lru_cache(maxsize=512)(Crs)


class Kind(NamedTuple):
    """All of a tile but its place. Sound tiles share one, so most checks run once for each kind."""

    crs_keys: GeoKeys | None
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
    page: int

    @property
    def crs(self) -> Crs | None:
        return None if self.crs_keys is None else _crs_of(self.crs_keys)

    @property
    def epsg(self) -> int | None:
        return crs.epsg if (crs := self.crs) else None

    @property
    def heights(self) -> str:
        return heights_of(self.crs_keys)


class Tile(NamedTuple):
    path: str
    kind: Kind
    box: Box

    @property
    def name(self) -> str:
        return self.path.replace(os.sep, "/").rpartition("/")[2]

    @property
    def centre(self) -> Point:
        left, bottom, right, top = self.box
        return (left + right) / 2, (bottom + top) / 2


def by_kind(tiles: Iterable[Tile]) -> dict[Kind, list[Tile]]:
    found: defaultdict[Kind, list[Tile]] = defaultdict(list)
    for kind, run in groupby(tiles, attrgetter("kind")):
        found[kind] += run
    return found


_shared_kind = lru_cache(maxsize=256)(Kind)


def tile_of(path: str, location: str, image: Image, survey: Survey, page: Page) -> Tile:
    ref, tiff, first = page.ref, image.tiff, image.directories[page.number][0]
    pixel_size, orientation, box = None, NORTH_UP, (0.0, 0.0, 0.0, 0.0)
    if (t := ref.transform) is not None and not ref.doubt and page.width and page.height:
        pixel_size, box = (t.a, -t.e), (t.c, t.f + page.height * t.e, t.c + page.width * t.a, t.f)
        if (t.b or t.d or t.a < 0 or t.e > 0) and ref.parameters and ref.bounds:
            pixel_size, orientation = ref.parameters[:2], ref.parameters.describe()
            box = ref.bounds[:4]
        if not max(map(abs, box)) < 1e12 * min(pixel_size) < 1e100:
            pixel_size = None  # too fine or too far out to lay on any grid
    kind = _shared_kind(
        ref.crs.keys if ref.crs else None,
        pixel_size,
        orientation,
        (page.width, page.height),
        ref.raster_type.value,
        *pixel_format(tiff, first),
        stored_nodata(page.tags.nodata),
        gdal_fault(image, survey, location),
        Tag.TILE_OFFSETS in first.by_tag,
        page.number,
    )
    return Tile(path, kind, box)

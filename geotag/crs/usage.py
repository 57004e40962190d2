"""Where each registered CRS is really used, which may be more than the EPSG registry says."""

import math
from collections.abc import Sequence
from functools import lru_cache

from geotag.crs import registry
from geotag.crs.registry import Area
from geotag.crs.wgs84 import Point

_METRES_PER_DEGREE = 111_195
_MARGIN_DEGREES = 0.3
# UTM zones are used well past their edges, so that a whole country fits in one.
_ZONE_MARGIN_DEGREES = 6.0
# Landsat keeps the northern zones south of the equator, with negative northings.
NORTHERN_UTM = range(32601, 32661)
# United States agencies put their Caribbean islands on the grid of the conterminous states.
_CONUS_ALBERS = (5070, 5071, 5072, 6350)
_CARIBBEAN = Area(-68.0, 17.6, -64.5, 18.6, "Puerto Rico and the US Virgin Islands")


@lru_cache(maxsize=4096)
def areas_of(code: int) -> tuple[Area, ...]:
    """Return the registered areas of use, and those that custom has added."""
    areas = registry.areas(code)
    if code in NORTHERN_UTM:
        return (*areas, areas[0]._replace(south=-84.0, north=0.0))
    return (*areas, _CARIBBEAN) if code in _CONUS_ALBERS else areas


def is_utm(code: int | None) -> bool:
    record = registry.crs(code)
    return record is not None and " UTM " in record.name


def covers(code: int, place: Point) -> bool:
    """Whether a longitude and latitude is in or just beside the area where a CRS is used."""
    across = _ZONE_MARGIN_DEGREES if is_utm(code) else _MARGIN_DEGREES
    return any(
        area.south - _MARGIN_DEGREES <= place[1] <= area.north + _MARGIN_DEGREES
        and (place[0] - area.west + across) % 360 <= degrees_wide(area) + 2 * across
        for area in areas_of(code)
    )


def used_at(place: Point) -> list[int]:
    """Return the current horizontal CRSs that cover a longitude and latitude."""
    registered = registry.used_near(math.remainder(place[0], 360), place[1], _ZONE_MARGIN_DEGREES)
    codes = dict.fromkeys((*registered, *NORTHERN_UTM, *_CONUS_ALBERS))
    return [code for code in codes if covers(code, place)]


def degrees_wide(area: Area) -> float:
    return (area.east - area.west) % 360 or 360


def metres_from(areas: Sequence[Area], place: Point) -> float:
    """Return roughly how far a longitude and latitude lies outside the nearest of some areas."""
    longitude, latitude = place
    if not math.isfinite(longitude + latitude):
        return math.inf
    gaps = []
    for area in areas:
        past_west = (longitude - area.west) % 360
        across = max(0.0, min(past_west - degrees_wide(area), 360 - past_west))
        along = max(0.0, area.south - latitude, latitude - area.north)
        gaps.append(math.hypot(across * math.cos(math.radians(latitude)), along))
    return min(gaps) * _METRES_PER_DEGREE

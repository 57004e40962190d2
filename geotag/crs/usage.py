"""Where each registered CRS is really used, which may be more than the EPSG registry says."""

import math
from collections.abc import Sequence
from functools import lru_cache

from geotag.crs import names, registry
from geotag.crs.registry import Area
from geotag.crs.wgs84 import UTM_ZONES, Point

_METRES_PER_DEGREE = 111_195
_MARGIN_DEGREES = 0.3
# UTM zones are used well past their edges, so that a whole country fits in one.
_ZONE_MARGIN_DEGREES = 6.0
# Landsat keeps the northern zones south of the equator, with negative northings.
NORTHERN_UTM = range(32601, 32661)
# United States agencies put their Caribbean islands on the grid of the conterminous states.
_CONUS_ALBERS = (5070, 5071, 5072, 6350)
_CARIBBEAN = Area(-68.0, 17.6, -64.5, 18.6, "Puerto Rico and the US Virgin Islands")

VERY_COMMON = 2.0
# For today's datums, for their rarer realizations, for old ones still in use, and for the rest.
_BY_DATUM = (0.0, -1.0, -2.5, -4.0)
_STRAYING, _GLOBAL_BUT_UNUSUAL = -1.0, -2.0
# The CRSs in which web maps, continental products and national mapping agencies publish.
_POPULAR = frozenset(
    (
        *(4326, 3857, 5070, 3035, 3577, 3978, 3413, 3031, 6933, 3338),
        *(27700, 2154, 28992, 2056, 21781, 31370, 3006, 3067, 2180, 5514, 2100, 3763, 2157, 29903),
        *(2193, 3005, 3414, 2039, 3826, 5179, 5186, 2326, 3301, 3059, 3346, 23700, 3844, 31287),
        *range(31466, 31470),
        *range(25828, 25838),
    )
)


@lru_cache(maxsize=4096)
def areas_of(code: int) -> tuple[Area, ...]:
    """Return the registered areas of use, and those that custom has added."""
    areas = registry.areas(code)
    if code in NORTHERN_UTM:
        return (*areas, areas[0]._replace(south=-84.0, north=0.0))
    return (*areas, _CARIBBEAN) if code in _CONUS_ALBERS else areas


@lru_cache(maxsize=4096)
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
    longitude, latitude = math.remainder(place[0], 360), place[1]
    registered = registry.used_near(longitude, latitude, _MARGIN_DEGREES, _ZONE_MARGIN_DEGREES)
    zone = math.floor((place[0] + 180) / 6)
    landsat = (NORTHERN_UTM[(zone + step) % 60] for step in (-1, 0, 1))
    codes = dict.fromkeys((*registered, *landsat, *_CONUS_ALBERS))
    return [code for code in codes if covers(code, place)]


def commonness(code: int, place: Point) -> float:
    """Return how often images of a place come in a CRS, as a logarithm that is 0 for a usual one.

    The figures are estimates. Only their order and rough size matter.
    """
    registered = registry.areas(code)
    strays = _STRAYING * (metres_from(registered, place) > _MARGIN_DEGREES * _METRES_PER_DEGREE)
    if code in _POPULAR or code in UTM_ZONES:
        return VERY_COMMON + strays
    return _BY_DATUM[names.rarity(code)[0]] + strays + _GLOBAL_BUT_UNUSUAL * is_worldwide(code)


def is_worldwide(code: int) -> bool:
    return any(degrees_wide(area) > 150 for area in registry.areas(code))


def is_unusual_worldwide(code: int) -> bool:
    return code not in _POPULAR and is_worldwide(code)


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

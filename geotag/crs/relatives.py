"""The CRSs that are most often confused with a given one: other zones, and other units."""

import re
from contextlib import suppress
from functools import lru_cache

from geotag.crs import registry, usage
from geotag.crs.names import rarity
from geotag.crs.value import Crs
from geotag.crs.wgs84 import Point, metres_between
from geotag.errors import CrsError

_ZONE = re.compile(r"(.* zone )(\d+)([NS]?)\b(.*)")
# The zones of one datum have codes in a row, and their southern twins follow within 100.
_CODES_AROUND = 110
_FOOT_METRES = 0.3048
# The two kinds of foot, and the rounding of false origins, account for less than this.
_SAME_GRID_METRES = 300
_BEYOND_ANY_HINT_METRES = 600_000
_UNITED_STATES = (registry.Area(-180, 17, -64, 72, ""),)


def other_hemisphere(code: int) -> int | None:
    """Return the same zone on the same datum, across the equator."""
    zone = _ZONE.fullmatch(registry.name("projected_crs", code) or "")
    if not (zone and zone[3]):
        return None
    return _names_around(code).get(f"{zone[1]}{zone[2]}{'NS'[zone[3] == 'N']}{zone[4]}")


def next_zones(code: int) -> list[int]:
    """Return the zones on either side, on the same datum."""
    if not (zone := _ZONE.fullmatch(registry.name("projected_crs", code) or "")):
        return []
    numbers = (int(zone[2]) + step for step in (-1, 1))
    wrapped = ((n - 1) % 60 + 1 if usage.is_utm(code) else n for n in numbers)
    found = (_names_around(code).get(f"{zone[1]}{n}{zone[3]}{zone[4]}") for n in wrapped)
    return list(filter(None, found))


@lru_cache(maxsize=64)
def _names_around(code: int) -> dict[str, int]:
    return registry.projected_between(code - _CODES_AROUND, code + _CODES_AROUND)


def in_other_unit(crs: Crs, centre: Point, near: Point | None = None) -> list[int | str]:
    """Return the same grid in feet for one in metres, or the reverse, if `centre` is at home there.

    The result holds EPSG codes, or else PROJ text where the registry has no such CRS. It is empty
    if the image would lie far from a longitude and latitude that it is known to be `near`.
    """
    record, unit = registry.crs(crs.epsg), crs.unit
    if not (crs.epsg and record and record.base and unit):
        return []
    in_metres = unit.size == 1
    if not (in_metres or abs(unit.size - _FOOT_METRES) < 1e-4):
        return []
    factor = _FOOT_METRES if in_metres else 1 / _FOOT_METRES
    place = crs.place_of((centre[0] * factor, centre[1] * factor), own_datum=True)
    if place is None or not usage.covers(crs.epsg, place):
        return []
    if near and metres_between(place, near) > _BEYOND_ANY_HINT_METRES:
        return []
    twins: list[int | str] = []
    others = registry.projected_from(record.base, in_metres=not in_metres)
    for code in sorted((each for each in others if usage.covers(each, place)), key=rarity):
        with suppress(CrsError):
            there = Crs.from_user_input(code).place_of(centre, own_datum=True)
            twins += [code] * bool(there and metres_between(there, place) < _SAME_GRID_METRES)
    if twins:
        return twins
    foot = "ft" if usage.metres_from(_UNITED_STATES, place) else "us-ft"
    text, changes = re.subn(r"(?<=\+units=)\S+", foot if in_metres else "m", _as_proj_text(crs))
    return [text] if changes else []


def _as_proj_text(crs: Crs) -> str:
    import warnings

    with warnings.catch_warnings(action="ignore"), suppress(RuntimeError):
        text = crs.to_pyproj().to_2d().to_proj4()
        return text.replace(" +no_defs", "").replace(" +type=crs", "")
    return ""

"""Numbers, distances and names as people read them."""

import math

from geotag.crs.meaning import declared_unit
from geotag.crs.value import Crs
from geotag.model.geometry import Point, Shift
from geotag.text.wording import rounded

_EARTH_RADIUS_METRES = 6_371_000


def describe_point(point: Point) -> str:
    return f"({point[0] + 0.0:.12g}, {point[1] + 0.0:.12g})"


def describe_metres(metres: float) -> str:
    return f"{rounded(metres / 1000)} km" if metres >= 1000 else f"{rounded(metres)} m"


def describe_distance(map_units: float, crs: Crs | None) -> str:
    unit = (declared_unit(crs.keys) or crs.unit) if crs else None
    if unit is None:
        return f"{rounded(map_units)} map units"
    if unit.kind == "length":
        return describe_metres(map_units * unit.size)
    radians = map_units * unit.size
    text = f"{rounded(math.degrees(radians))}°"
    if radians > math.pi:
        return text
    return f"{text}, up to {describe_metres(radians * _EARTH_RADIUS_METRES)}"


def describe_shift(shift: Shift, crs: Crs | None) -> str:
    pixels = rounded(shift.pixels)
    return (
        f"{describe_distance(shift.map_units, crs)} ({pixels} pixel{'' if pixels == '1' else 's'})"
    )

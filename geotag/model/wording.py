"""Numbers and distances as people read them."""

from __future__ import annotations

import math
from decimal import Decimal

from geotag.crs.value import Crs
from geotag.model.geometry import Point, Shift

_EARTH_RADIUS_METRES = 6_371_000


def plain_decimal(value: float) -> str:
    """The shortest text that reads back as the same number, with no exponent."""
    text = repr(float(value) + 0.0)
    return format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")


def rounded(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e15 else f"{value:.3g}"


def describe_point(point: Point) -> str:
    return f"({point[0] + 0.0:.12g}, {point[1] + 0.0:.12g})"


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe_metres(metres: float) -> str:
    return f"{rounded(metres / 1000)} km" if metres >= 1000 else f"{rounded(metres)} m"


def describe_distance(map_units: float, crs: Crs | None) -> str:
    unit = crs.unit if crs else None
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

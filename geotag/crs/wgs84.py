"""Computes with WGS 84 and its UTM zones, and measures distances on the Earth, without PROJ.

Most files use these CRSs, and every edit measures how far it moves the image. Importing pyproj
for that would double an edit's time.
"""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol

Point = tuple[float, float]

DEGREES, UTM_ZONES = 4326, frozenset({*range(32601, 32661), *range(32701, 32761)})
SEMI_MAJOR_AXIS, INVERSE_FLATTENING = 6378137.0, 298.257223563
_NOWHERE = (math.inf, math.inf)
_F = 1 / INVERSE_FLATTENING
_N = _F / (2 - _F)
_UTM_RADIUS = 0.9996 * SEMI_MAJOR_AXIS / (1 + _N) * (1 + _N**2 / 4 + _N**4 / 64)
_REACH = 2.623395162778  # in radii from the central meridian; PROJ gives up there too


def _in_n(*rows: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(
        sum(factor * _N**power for power, factor in enumerate(row, first))
        for first, row in enumerate(rows, 1)
    )


# Krüger's series to the fourth order, which is exact to a micrometre within a zone.
_TO_GRID = _in_n(
    (1 / 2, -2 / 3, 5 / 16, 41 / 180),
    (13 / 48, -3 / 5, 557 / 1440),
    (61 / 240, -103 / 140),
    (49561 / 161280,),
)
_FROM_GRID = _in_n(
    (-1 / 2, 2 / 3, -37 / 96, 1 / 360),
    (-1 / 48, -1 / 15, 437 / 1440),
    (-17 / 480, 37 / 840),
    (-4397 / 161280,),
)
_TO_SPHERE = _in_n(
    (-2, 2 / 3, 4 / 3, -82 / 45), (5 / 3, -16 / 15, -13 / 9), (-26 / 15, 34 / 21), (1237 / 630,)
)
_FROM_SPHERE = _in_n(
    (2, -2 / 3, -2, 116 / 45), (7 / 3, -8 / 5, -227 / 45), (56 / 15, -136 / 35), (4279 / 630,)
)


def _series(z: complex, terms: tuple[float, ...]) -> complex:
    """z + a sin 2z + b sin 4z + c sin 6z + d sin 8z, by Clenshaw's recurrence."""
    (a, b, c, d), step = terms, 2 * cmath.cos(2 * z)
    third = c + step * d
    second = b + step * third - d
    return z + (a + step * second - third) * cmath.sin(2 * z)


class LonLat(Protocol):
    """Converts between map coordinates and degrees from Greenwich, or gives infinities."""

    on_earth: bool

    def from_map(self, points: Sequence[Point]) -> list[Point]: ...

    def to_map(self, points: Sequence[Point]) -> list[Point]: ...


class Degrees:
    """The converter for EPSG:4326, which changes nothing."""

    on_earth = True

    def from_map(self, points: Sequence[Point]) -> list[Point]:
        return [(float(x), float(y)) for x, y in points]

    to_map = from_map


class Utm:
    """The converter for a UTM zone of WGS 84, given by its EPSG code."""

    on_earth = True

    def __init__(self, code: int) -> None:
        self._meridian, self._northing = code % 100 * 6 - 183, 10**7 * (code > 32700)

    def from_map(self, points: Sequence[Point]) -> list[Point]:
        return [_from_utm(x - 500_000, y - self._northing, self._meridian) for x, y in points]

    def to_map(self, points: Sequence[Point]) -> list[Point]:
        return [self._forward(*point) for point in points]

    def _forward(self, longitude: float, latitude: float) -> Point:
        if not (abs(latitude) <= 90 and abs(longitude) <= 720):
            return _NOWHERE
        along = math.radians(longitude - self._meridian)
        up = _series(math.radians(latitude), _TO_SPHERE).real
        sin, ahead = math.sin(up), math.cos(up) * math.cos(along)
        across = math.asinh(math.cos(up) * math.sin(along) / math.hypot(sin, ahead))
        if abs(across) > _REACH:
            return _NOWHERE
        grid = _series(complex(math.atan2(sin, ahead), across), _TO_GRID) * _UTM_RADIUS
        return grid.imag + 500_000, grid.real + self._northing


def is_well_within_zone(code: int | None, x: float, y: float) -> bool:
    """Return whether `code` is a UTM zone of WGS 84, and (x, y) lies in or close beside that zone.

    The limits serve all 120 zones, so the answer needs no look into the registry.
    """
    return code in UTM_ZONES and 170_000 < x < 830_000 and 1_200_000 < y < 9_300_000


@lru_cache(4096)  # neighbouring tiles share their corners
def _from_utm(x: float, y: float, meridian: int) -> Point:
    grid = complex(y, x) / _UTM_RADIUS
    if not (abs(grid.imag) <= _REACH and abs(grid.real) < 1e9):
        return _NOWHERE
    sphere = _series(grid, _FROM_GRID)
    east, north = math.sinh(sphere.imag), math.cos(sphere.real)
    latitude = _series(math.atan2(math.sin(sphere.real), math.hypot(east, north)), _FROM_SPHERE)
    longitude = meridian + math.degrees(math.atan2(east, north))
    return math.remainder(longitude, 360), math.degrees(latitude.real)


def metres_between(first: Point, second: Point) -> float:
    """Return the distance between two places, each a longitude and a latitude in degrees.

    Lambert's formula is within 1 in 50,000 up to 12,000 km, and within 1 in 500 beyond.
    """
    one = math.atan((1 - _F) * math.tan(math.radians(first[1])))
    other = math.atan((1 - _F) * math.tan(math.radians(second[1])))
    mean, half = math.sin((one + other) / 2) ** 2, math.sin((other - one) / 2) ** 2
    turn = math.radians(math.remainder(second[0] - first[0], 360))
    chord = min(1.0, half + math.cos(one) * math.cos(other) * math.sin(turn / 2) ** 2)
    if not chord:
        return 0.0
    angle = 2 * math.asin(math.sqrt(chord))
    x = (angle - math.sin(angle)) * mean * (1 - half) / max(1 - chord, 1e-15)
    y = (angle + math.sin(angle)) * (1 - mean) * half / chord
    return SEMI_MAJOR_AXIS * (angle - _F / 2 * (x + y))

"""Rings of longitude and latitude as GeoJSON wants them: counterclockwise, within ±180."""

import math
from itertools import pairwise

from geotag.model.geometry import Point

# Narrower parts are the rounding of an edge that lies on the antimeridian.
_SLIVER_DEGREES = 1e-8


def split_at_antimeridian(ring: list[Point], pole: float | None) -> list[list[Point]]:
    """`ring` is closed and its longitudes never jump, so one round a `pole` ends 360 further."""
    if pole is not None:
        return [_tidied(_cap(ring, pole))]
    west, east = min(x for x, _ in ring), max(x for x, _ in ring)
    south, north = min(y for _, y in ring), max(y for _, y in ring)
    if east - west >= 360 and abs(_area(ring)) >= 0.999 * (east - west) * (north - south):
        return [[(-180, south), (180, south), (180, north), (-180, north), (-180, south)]]
    parts = []
    for turn in range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1):
        part = _within_one_turn([(x - 360 * turn, y) for x, y in ring])
        if part and max(x for x, _ in part) - min(x for x, _ in part) > _SLIVER_DEGREES:
            parts.append(_tidied(part))
    return parts


def _cap(ring: list[Point], pole: float) -> list[Point]:
    """The ring repeated past both ends of the map, closed along the pole, and cut to the map."""
    if ring[-1][0] < ring[0][0]:
        ring = ring[::-1]
    start = 360 * round(ring[0][0] / 360)
    band = [(x - start + 360 * turn, y) for turn in (-2, -1, 0, 1) for x, y in ring[:-1]]
    return _within_one_turn([*band, (band[-1][0], pole), (band[0][0], pole), band[0]])


def _within_one_turn(ring: list[Point]) -> list[Point]:
    for side in (1, -1):
        edge, kept = 180.0 * side, []
        for (x0, y0), (x1, y1) in pairwise(ring):
            if side * x0 <= 180:
                kept.append((x0, y0))
            if (x0 - edge) * (x1 - edge) < 0:
                kept.append((edge, y0 + (y1 - y0) * (edge - x0) / (x1 - x0)))
        ring = kept + kept[:1]
    return ring


def _area(ring: list[Point]) -> float:
    ox, oy = ring[0]
    pairs = pairwise((x - ox, y - oy) for x, y in ring)
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairs) / 2


def _tidied(ring: list[Point]) -> list[Point]:
    distinct = [ring[0], *(point for last, point in pairwise(ring) if point != last)]
    return distinct if _area(distinct) > 0 else distinct[::-1]

"""Rings of longitude and latitude as GeoJSON wants them: counterclockwise, within ±180."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from geotag.model.geometry import Point

Ring = list[Point]  # its last point repeats its first

# Narrower parts are the rounding of an edge that lies on the antimeridian.
_SLIVER_DEGREES = 1e-7
_FULL_TURN_DEGREES = 360 - 1e-4


def unwrapped(path: Sequence[Point]) -> list[Point]:
    """Return the path with whole turns added, so that its longitudes never jump."""
    found = [path[0]]
    for longitude, latitude in path[1:]:
        found.append((longitude - 360 * round((longitude - found[-1][0]) / 360), latitude))
    return found


def around_pole(path: list[Point], pole: float) -> Ring:
    """Return the ring between a pole's latitude and a path that ends one turn from its start."""
    if path[-1][0] < path[0][0]:
        path = path[::-1]
    start = 360 * round(path[0][0] / 360)
    band = [(x - start + 360 * turn, y) for turn in range(-2, 3) for x, y in path[:-1]]
    ring = _counterclockwise([*band, (band[-1][0], pole), (band[0][0], pole), band[0]])
    return max(_within_the_map(ring), key=_area)


def map_parts(ring: Ring, decimals: int) -> list[Ring]:
    """Cut a ring whose longitudes never jump at the antimeridian, and round its parts."""
    west, east = min(x for x, _ in ring), max(x for x, _ in ring)
    south, north = min(y for _, y in ring), max(y for _, y in ring)
    ring = _counterclockwise(ring)
    if east - west >= _FULL_TURN_DEGREES and _area(ring) >= 0.999 * (east - west) * (north - south):
        west, east = -180, 180
        ring = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    parts = []
    for turn in range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1):
        for part in _within_the_map([(x - 360 * turn, y) for x, y in ring]):
            rounded = [(round(x, decimals) + 0.0, round(y, decimals) + 0.0) for x, y in part]
            is_sliver = max(x for x, _ in part) - min(x for x, _ in part) <= _SLIVER_DEGREES
            if not is_sliver and len(tidy := _without_idle_points(rounded)) > 3:
                parts.append(tidy)
    return parts


def _within_the_map(ring: Ring) -> list[Ring]:
    def turned(points: Ring) -> Ring:
        return [(-x, -y) for x, y in points]

    return [turned(each) for part in _west_of_180(ring) for each in _west_of_180(turned(part))]


def _west_of_180(ring: Ring) -> list[Ring]:
    """Return the pieces of a counterclockwise ring that lie west of the antimeridian."""
    beyond = next((n for n, (x, _) in enumerate(ring) if x >= 180), None)
    if beyond is None:
        return [ring]
    paths: list[list[Point]] = []
    for (x0, y0), (x1, y1) in pairwise(ring[beyond:-1] + ring[: beyond + 1]):
        if (x0 < 180) != (x1 < 180):
            crossing = (180.0, y0 + (y1 - y0) * (180 - x0) / (x1 - x0))
            if x1 < 180:
                paths.append([])
            paths[-1].append(crossing)
        if x1 < 180:
            paths[-1].append((x1, y1))
    # From where a path leaves, the ring runs north along the cut to where the next one enters.
    entering = sorted(range(len(paths)), key=lambda n: paths[n][0][1])
    leaving = sorted(range(len(paths)), key=lambda n: paths[n][-1][1])
    following, pieces = dict(zip(leaving, entering, strict=True)), []
    while following:
        piece, n = [], next(iter(following))
        while n in following:
            piece += paths[n]
            n = following.pop(n)
        pieces.append([*piece, piece[0]])
    return pieces


def _area(ring: Ring) -> float:
    ox, oy = ring[0]
    pairs = pairwise((x - ox, y - oy) for x, y in ring)
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairs) / 2


def _counterclockwise(ring: Ring) -> Ring:
    return ring if _area(ring) > 0 else ring[::-1]


def _without_idle_points(ring: Ring) -> Ring:
    """Drop repeated points, and those in the middle of a meridian or a parallel."""
    points = [point for point, following in pairwise(ring) if point != following]
    triples = zip(points[-1:] + points[:-1], points, points[1:] + points[:1], strict=True)
    kept = [b for a, b, c in triples if not (a[0] == b[0] == c[0] or a[1] == b[1] == c[1])]
    return kept + kept[:1]


def is_valid(rings: list[Ring]) -> bool:
    """Whether each ring is counterclockwise, and no edge meets any but its two neighbours."""
    edges = sorted(
        (min(a[0], b[0]), max(a[0], b[0]), a, b, number, n)
        for number, ring in enumerate(rings)
        for n, (a, b) in enumerate(pairwise(ring))
    )
    for index, (_, east, a, b, number, n) in enumerate(edges):
        for later in range(index + 1, len(edges)):
            west, _, c, d, other, m = edges[later]
            if west > east:
                break
            are_neighbours = number == other and abs(n - m) in (1, len(rings[number]) - 2)
            if not are_neighbours and _meet(a, b, c, d):
                return False
    return all(_area(ring) > 0 for ring in rings)


def _meet(a: Point, b: Point, c: Point, d: Point) -> bool:
    """Whether two edges whose longitudes overlap touch or cross."""
    if max(a[1], b[1]) < min(c[1], d[1]) or max(c[1], d[1]) < min(a[1], b[1]):
        return False
    return _side(a, b, c) * _side(a, b, d) <= 0 and _side(c, d, a) * _side(c, d, b) <= 0


def _side(start: Point, end: Point, point: Point) -> float:
    (x0, y0), (x1, y1), (x, y) = start, end, point
    return (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)


def encloses(rings: list[Ring], places: list[Point]) -> bool:
    """Whether each place lies in one of the rings, by how many edges pass north of it."""
    edge = 180 - _SLIVER_DEGREES
    places = sorted((max(-edge, min(edge, math.remainder(x, 360))), y) for x, y in places)
    lons, inside = [x for x, _ in places], [False] * len(places)
    for ring in rings:
        for west, east in map(sorted, pairwise(ring)):
            for n in range(bisect_left(lons, west[0]), bisect_left(lons, east[0])):
                inside[n] ^= _side(west, east, places[n]) < 0
    return all(inside)

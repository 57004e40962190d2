"""Traces the part of an image that lies on the globe, as rings of longitude and latitude.

The trace follows the image's edges, or the edge of the map where the image goes beyond it. Near
a pole or an edge of the map it is checked against sampled pixels before it is trusted.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from geotag.errors import PlacementError
from geotag.model.geometry import Point, corner_pixels
from geotag.model.rings import Ring, around_pole, encloses, is_valid, map_parts, unwrapped

_STEPS_PER_EDGE, _STEPS_PER_SMALL_EDGE, _SMALL_DEGREES = 16, 2, 3
_SAMPLE_STEPS, _FINE_SAMPLE_STEPS = 32, 256
_MAX_REFINEMENTS, _MAX_NODES, _HALVINGS = 36, 4000, 40
_TOLERANCE_PIXELS, _MAX_TOLERANCE_DEGREES, _MIN_TOLERANCE_SHARE = 0.1, 0.02, 1e-5
_MAX_SWEEP_DEGREES, _MAX_POLAR_DEGREES, _SNAP_DEGREES = 10, 0.001, 1e-5
# Points on the map's edge are taken this share of the way inward, to be sure of their side.
_INSET = 1e-8


def is_on_globe(point: Point) -> bool:
    # A global grid may overshoot the poles by part of a pixel.
    return abs(point[0]) <= 720 and abs(point[1]) <= 100


class _Node(NamedTuple):
    """A position on the image's edge, and the place that stands for it in the outline.

    `inward` is the place a fraction of a pixel further in, which shows the scale there.
    """

    pixel: Point
    place: Point
    is_off_map: bool
    inward: Point | None


class Outline:
    """The outline of an image, where `project` takes pixel positions to degrees."""

    def __init__(
        self, project: Callable[[Sequence[Point]], list[Point]], width: int, height: int
    ) -> None:
        self._project, self._size = project, (width, height)
        self._anchor = col, row = self._inner_pixel()
        self._step = step = max(_TOLERANCE_PIXELS, _MIN_TOLERANCE_SHARE * max(self._size))
        centre, *beside = project([(col, row), (col + step, row), (col, row + step)])
        angles = [_angle_between(centre, each) for each in beside if is_on_globe(each)]
        self._tolerance = min([_MAX_TOLERANCE_DEGREES, *angles])
        # Longitude means nothing this close to a pole.
        self._polar = 90 - min(self._tolerance, _MAX_POLAR_DEGREES)
        is_small = angles and max(angles) / step * max(self._size) < _SMALL_DEGREES
        self._nodes = self._trace(_STEPS_PER_SMALL_EDGE if is_small else _STEPS_PER_EDGE)

    @property
    def holds_whole_map(self) -> bool:
        return all(node.is_off_map for node in self._nodes)

    def traced(self, decimals: int) -> list[Ring] | None:
        """Return valid rings that hold the image, or None if the trace does not give any."""
        if len(self._nodes) > _MAX_NODES:
            return None
        is_plain = _span([node.place[0] for node in self._nodes]) < 90 and not any(
            node.is_off_map or abs(node.place[1]) > 80 for node in self._nodes
        )
        for ring in self._possible_rings():
            parts = map_parts(ring, decimals)
            if parts and (is_plain or (is_valid(parts) and encloses(parts, self._samples()))):
                return parts
        return None

    def boxed(self) -> list[Ring]:
        """Return a box of longitude and latitude around the image, with room to spare."""
        places = self._samples() + [node.place for node in self._nodes]
        lats = [lat for _, lat in places]
        lons = sorted(lon % 360 for lon, _ in places)
        gap, west = max((b - a, b) for a, b in pairwise([*lons, lons[0] + 360]))
        room = max(_span(lats), (360 - gap) / 2) / _SAMPLE_STEPS + _SNAP_DEGREES
        south, north = max(-90, min(lats) - room), min(90, max(lats) + room)
        west, east = (-180.0, 180.0) if gap < 90 else (west - room, west + 360 - gap + room)
        box = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return map_parts(box, 6)

    def _grid(self, steps: int, margin: float) -> list[tuple[Point, Point]]:
        """Return evenly spread pixel positions that are on the globe, each with its place."""
        cols, rows = (
            [gap + (side - 2 * gap) * n / steps for n in range(steps + 1)]
            for side in self._size
            for gap in [min(margin, side / 4)]
        )
        pixels = [(col, row) for row in rows for col in cols]
        found = zip(pixels, self._project(pixels), strict=True)
        return [(pixel, place) for pixel, place in found if is_on_globe(place)]

    def _samples(self) -> list[Point]:
        places = (place for _, place in self._grid(_SAMPLE_STEPS, 5 * self._step))
        return [place for place in places if not self._is_at_pole(place)]

    def _inner_pixel(self) -> Point:
        """Return a pixel position that is well on the globe."""
        centre = (self._size[0] / 2, self._size[1] / 2)
        if is_on_globe(self._project([centre])[0]):
            return centre
        found = self._grid(_SAMPLE_STEPS, 0) or self._grid(_FINE_SAMPLE_STEPS, 0)
        if not found:
            raise PlacementError(
                "the image lies off the globe, so it has no footprint: either it is wholly beyond "
                "the edge of its projection's map, or its CRS is wrong"
            )
        pixels = [pixel for pixel, _ in found]
        mean = (sum(p[0] for p in pixels) / len(pixels), sum(p[1] for p in pixels) / len(pixels))
        return mean if is_on_globe(self._project([mean])[0]) else pixels[len(pixels) // 2]

    def _trace(self, steps: int) -> list[_Node]:
        """Walk around the image, halving each step until a straight line can stand for it."""
        corners = corner_pixels(*self._size)
        pixels = [
            _between(start, end, step / steps)
            for start, end in pairwise([*corners, corners[0]])
            for step in range(steps)
        ]
        nodes = self._located([*pixels, pixels[0]])
        unsure = list(range(len(pixels)))
        for _ in range(_MAX_REFINEMENTS):
            if not unsure or len(nodes) > _MAX_NODES:
                break
            halves = [_between(nodes[n].pixel, nodes[n + 1].pixel, 0.5) for n in unsure]
            middles = dict(zip(unsure, self._located(halves), strict=True))
            refined, unsure = [nodes[0]], []
            for n, (start, end) in enumerate(pairwise(nodes)):
                if n in middles and self._needs(start, middles[n], end):
                    unsure += [len(refined) - 1, len(refined)]
                    refined.append(middles[n])
                refined.append(end)
            nodes = refined
        return nodes[:-1]

    def _needs(self, start: _Node, middle: _Node, end: _Node) -> bool:
        """Whether the straight line from `start` to `end` strays too far from `middle`."""
        at_pole = [self._is_at_pole(node.place) for node in (start, middle, end)]
        if any(at_pole):
            return not all(at_pole)
        (x0, y0), (x1, y1), (x2, y2) = unwrapped([start.place, middle.place, end.place])
        if abs(x1 - x0) + abs(x2 - x1) > _MAX_SWEEP_DEGREES:
            return True
        # The edge of a map may pass over a pole and return along the same meridian.
        if middle.is_off_map and 90 - abs(y1) < 3 * max(abs(y1 - y0), abs(y2 - y1)):
            return True
        squeeze, tolerance = math.cos(math.radians(y1)), self._tolerance
        chord, offset = complex((x2 - x0) * squeeze, y2 - y0), complex((x1 - x0) * squeeze, y1 - y0)
        if not chord or start.is_off_map != end.is_off_map:
            return max(abs(chord), abs(offset)) > tolerance
        if middle.inward:
            x, y = unwrapped([(x1, y1), middle.inward])[1]
            sideways = abs((complex((x - x1) * squeeze, y - y1) / chord).imag) * abs(chord)
            tolerance = max(min(sideways, _MAX_TOLERANCE_DEGREES), tolerance / 100)
        return abs(offset - max(0.0, min(1.0, (offset / chord).real)) * chord) > tolerance

    def _located(self, pixels: list[Point]) -> list[_Node]:
        (width, height), step = self._size, self._step
        nudged = [
            (min(max(col, step), width - step), min(max(row, step), height - step))
            for col, row in pixels
        ]
        places = self._project(pixels)
        off = [pixel for pixel, place in zip(pixels, places, strict=True) if not is_on_globe(place)]
        edge = dict(zip(off, self._map_edge_towards(off), strict=True))
        return [
            _Node(pixel, _clamped(edge[pixel]), True, None)
            if pixel in edge
            else _Node(pixel, _clamped(place), False, inward if is_on_globe(inward) else None)
            for pixel, place, inward in zip(pixels, places, self._project(nudged), strict=True)
        ]

    def _map_edge_towards(self, pixels: list[Point]) -> list[Point]:
        """Return the last place on the globe on the way out to each pixel, as in a full disc."""
        if not pixels:
            return []
        shares, step = [0.0] * len(pixels), 0.5

        def on_the_way(extra: float) -> list[Point]:
            ways = zip(pixels, shares, strict=True)
            return self._project([_between(self._anchor, to, share + extra) for to, share in ways])

        for _ in range(_HALVINGS):
            trials = zip(shares, on_the_way(step), strict=True)
            shares, step = [share + step * is_on_globe(at) for share, at in trials], step / 2
        # At a horizon, the least step inward is a long way on the ground.
        return [
            _snapped(inset)
            if is_on_globe(inset) and _angle_between(last, inset) < _SNAP_DEGREES
            else last
            for last, inset in zip(on_the_way(0), on_the_way(-_INSET), strict=True)
        ]

    def _possible_rings(self) -> Iterator[Ring]:
        """Yield the closed rings that the trace may mean, whose longitudes never jump."""
        places = [node.place for node in self._nodes]
        first = next((n for n, place in enumerate(places) if self._is_at_pole(place)), None)
        if first is None:
            ring = unwrapped([*places, places[0]])
            if abs(ring[-1][0] - ring[0][0]) < 180:
                yield ring
            else:
                nearer = math.copysign(90, sum(lat for _, lat in ring))
                yield from (around_pole(ring, pole) for pole in (nearer, -nearer))
            return
        # A pole is a line on this map, so each stretch between poles is carried on to that line.
        stretches, reach = [], 90 - min(abs(lat) for _, lat in places)
        for at_pole, run in groupby(places[first:] + places[:first], self._is_at_pole):
            path = unwrapped(list(run))
            # Some projections lose their precision near the poles, and wander in and out.
            if not at_pole and 90 - min(abs(y) for _, y in path) > reach / 1000:
                start, end = ((x, math.copysign(90, y)) for x, y in (path[0], path[-1]))
                stretches.append([start, *path, end])
        if len(stretches) == 1:
            yield [*stretches[0], stretches[0][0]]
        elif len(stretches) == 2:
            one, other = stretches
            turns = round((one[len(one) // 2][0] - other[len(other) // 2][0]) / 360)
            for turn in (turns, turns - 1, turns + 1):
                yield [*one, *((x + 360 * turn, y) for x, y in other), one[0]]

    def _is_at_pole(self, place: Point) -> bool:
        return abs(place[1]) >= self._polar


def _clamped(place: Point) -> Point:
    return place[0], max(-90.0, min(90.0, place[1]))


def _snapped(place: Point) -> Point:
    lon, lat = place
    return (math.copysign(180, lon), lat) if abs(abs(lon) - 180) < _SNAP_DEGREES else place


def _span(values: list[float]) -> float:
    return max(values) - min(values)


def _angle_between(first: Point, second: Point) -> float:
    """Return the degrees of arc between two nearby places."""
    east = math.remainder(second[0] - first[0], 360) * math.cos(math.radians(second[1]))
    return math.hypot(east, second[1] - first[1])


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share

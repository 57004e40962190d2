"""An image's outline in longitude and latitude."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from geotag.errors import CrsError, PlacementError
from geotag.model.control_points import rough_transform
from geotag.model.geometry import Point, corner_pixels, to_map
from geotag.model.georeference import Georeference
from geotag.model.rings import split_at_antimeridian

_STEPS_PER_EDGE = 16
_HALVINGS = 40
_DECIMALS = 9


def _on_globe(point: Point) -> bool:
    # A global grid may overshoot the poles by part of a pixel.
    return abs(point[0]) <= 720 and abs(point[1]) <= 100


def to_degrees(ref: Georeference) -> Callable[[Sequence[Point]], list[Point]]:
    """From pixels to longitude and latitude: roughly by control points, at mean height by RPCs."""
    if (rpc := ref.rpc) and not (ref.is_placed and ref.crs):
        return lambda pixels: [rpc.to_ground(*pixel) for pixel in pixels]
    transform = ref.transform or rough_transform(ref.unwrapped().control_points)
    if transform is None:
        raise PlacementError("the image has no placement")
    lonlat = ref.require_crs().lonlat()
    return lambda pixels: lonlat.from_map([to_map(transform, *pixel) for pixel in pixels])


def corners_in_degrees(ref: Georeference) -> tuple[Point, ...] | None:
    """None where there is no CRS, or a corner lies off the globe."""
    try:
        degrees = to_degrees(ref)(corner_pixels(ref.width, ref.height))
    except (CrsError, PlacementError):
        return None
    return tuple(degrees) if ref.width and all(map(_on_globe, degrees)) else None


def footprint_geometry(ref: Georeference, notes: list[str]) -> dict[str, Any]:
    """A GeoJSON Polygon, or a MultiPolygon where the antimeridian cuts it."""
    if ref.is_placed or not ref.rpc:
        ref.require_transform()
    if ref.crs and ref.is_placed and not ref.crs.lonlat().on_earth:
        notes.append("the CRS is not on Earth, so the footprint is in its own body's degrees")
    ring = _Outline(ref).ring()
    parts = [
        [[[round(x, _DECIMALS) + 0.0, round(y, _DECIMALS) + 0.0] for x, y in part]]
        for part in split_at_antimeridian(*ring)
    ]
    if not parts:
        raise PlacementError("the image covers no area of the globe")
    if len(parts) == 1:
        return {"type": "Polygon", "coordinates": parts[0]}
    return {"type": "MultiPolygon", "coordinates": parts}


class _Outline:
    def __init__(self, ref: Georeference) -> None:
        self.ref, self._project = ref, to_degrees(ref)
        self.in_degrees = bool(ref.crs and ref.crs.unit and ref.crs.unit.kind == "angle")

    def ring(self) -> tuple[list[Point], float | None]:
        """Longitudes that never jump, and the latitude of the pole that they circle, if any."""
        corners = corner_pixels(self.ref.width, self.ref.height)
        pixels = [
            _between(start, end, step / _STEPS_PER_EDGE)
            for start, end in pairwise([*corners, corners[0]])
            for step in range(_STEPS_PER_EDGE)
        ]
        pixels.append(pixels[0])
        nodes = list(zip(pixels, self._degrees(pixels), strict=True))
        traced = [nodes[0][1]]
        for start, end in pairwise(nodes):
            traced += self._refined(start, end, depth=6)
        ring = [traced[0]]
        for longitude, latitude in traced[1:]:
            ring.append((longitude - 360 * round((longitude - ring[-1][0]) / 360), latitude))
        if abs(ring[-1][0] - ring[0][0]) < 180:
            return ring, None
        centre = self._degrees([(self.ref.width / 2, self.ref.height / 2)])[0]
        return ring, math.copysign(90, centre[1])

    def _refined(
        self, start: tuple[Point, Point], end: tuple[Point, Point], depth: int
    ) -> list[Point]:
        """Near a pole, a straight edge sweeps through many meridians."""
        sweep = abs((end[1][0] - start[1][0] + 180) % 360 - 180)
        if sweep < 5 or not depth or self.in_degrees:
            return [end[1]]
        pixel = _between(start[0], end[0], 0.5)
        middle = (pixel, self._degrees([pixel])[0])
        return self._refined(start, middle, depth - 1) + self._refined(middle, end, depth - 1)

    def _degrees(self, pixels: Sequence[Point]) -> list[Point]:
        found = zip(pixels, self._project(pixels), strict=True)
        points = (point if _on_globe(point) else self._horizon(pixel) for pixel, point in found)
        return [(longitude, max(-90.0, min(90.0, latitude))) for longitude, latitude in points]

    def _horizon(self, outside: Point) -> Point:
        """The last point on the globe on the way out from the centre, as in a full-disc image."""
        inside = (self.ref.width / 2, self.ref.height / 2)
        if not _on_globe(self._project([inside])[0]):
            raise PlacementError("the image lies off the globe; geotag validate may say why")
        for _ in range(_HALVINGS):
            middle = _between(inside, outside, 0.5)
            on_globe = _on_globe(self._project([middle])[0])
            inside, outside = (middle, outside) if on_globe else (inside, middle)
        return self._project([inside])[0]


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share

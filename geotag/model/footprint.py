"""Where an image lies in longitude and latitude: its pixels, its corners and its footprint."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from geotag.crs.value import Crs
from geotag.crs.wgs84 import is_well_within_zone
from geotag.errors import CrsError, PlacementError
from geotag.model.control_points import rough_transform
from geotag.model.geometry import Point, corner_pixels, to_map
from geotag.model.georeference import Georeference
from geotag.model.outline import Outline, is_on_globe

_DECIMALS, _WORLDWIDE_DEGREES = 9, 90
_NOWHERE = (math.inf, math.inf)
# Above the error of any projection's inverse, and below the width of a map close to its pole.
_ROUND_TRIP_METRES = 100


def to_degrees(ref: Georeference) -> Callable[[Sequence[Point]], list[Point]]:
    """Return a function from pixel positions to longitude and latitude.

    It is rough for control points, and at the mean height for RPCs. A position beyond the edge of
    the projection's map gives infinities.
    """
    if (rpc := ref.rpc) and not (ref.is_placed and ref.crs):
        return lambda pixels: [rpc.to_ground(*pixel) for pixel in pixels]
    transform = ref.transform or rough_transform(ref.unwrapped().control_points)
    if transform is None:
        raise PlacementError("the image has no placement, so it has no footprint")
    inverse = _CheckedInverse(ref.require_crs())
    return lambda pixels: inverse([to_map(transform, *pixel) for pixel in pixels])


class _CheckedInverse:
    """Converts map coordinates to degrees, and tests each answer by converting it back.

    Beyond the edge of a sinusoidal or Equal Earth map, PROJ gives a place on the opposite side.
    """

    def __init__(self, crs: Crs) -> None:
        self._crs, self._lonlat, unit = crs, crs.lonlat(), crs.unit
        is_projected = unit and unit.kind == "length" and unit.size
        self._tolerance = _ROUND_TRIP_METRES / unit.size if unit and is_projected else None

    def __call__(self, points: Sequence[Point]) -> list[Point]:
        degrees = self._lonlat.from_map(points)
        code = self._crs.epsg
        if self._tolerance is None or all(is_well_within_zone(code, x, y) for x, y in points):
            return degrees
        trips = zip(points, degrees, self._lonlat.to_map(degrees), strict=True)
        return [
            place if self._is_back(point, back) or self._returns_on_own_datum(point) else _NOWHERE
            for point, place, back in trips
        ]

    def _is_back(self, point: Point, back: Point) -> bool:
        return math.dist(point, back) <= (self._tolerance or 0)

    def _returns_on_own_datum(self, point: Point) -> bool:
        """PROJ may choose one datum shift for the way out and another for the way back."""
        own = self._crs.lonlat(own_datum=True)
        (back,) = own.to_map(own.from_map([point]))
        if self._is_cylindrical and math.isfinite(back[0]):
            back = (point[0], back[1])
        return self._is_back(point, back)

    @cached_property
    def _is_cylindrical(self) -> bool:
        """Such a map, as Mercator's, really does go on past its eastern and western edges."""
        probes = [(longitude, latitude) for longitude in (37, 97) for latitude in (10, 60)]
        a, b, c, d = (x for x, _ in self._crs.lonlat(own_datum=True).to_map(probes))
        return math.isclose(a, b) and math.isclose(c, d) and math.isfinite(a + c)


def corners_in_degrees(ref: Georeference) -> tuple[Point, ...] | None:
    """Return the four outer corners, or None if there is no CRS or one lies off the globe."""
    try:
        degrees = to_degrees(ref)(corner_pixels(ref.width, ref.height))
    except (CrsError, PlacementError):
        return None
    return tuple(degrees) if ref.width and all(map(is_on_globe, degrees)) else None


def covers_much_of_the_world(ref: Georeference) -> bool:
    """Return whether an image is so large that the town nearest to its centre says nothing."""
    # The corners of many world maps are off the globe, so this goes down and across the middle.
    shares = [step / 8 for step in range(9)]
    pixels = [(ref.width / 2, share * ref.height) for share in shares]
    pixels += [(share * ref.width, ref.height / 2) for share in shares]
    try:
        latitudes = [place[1] for place in to_degrees(ref)(pixels) if is_on_globe(place)]
    except (CrsError, PlacementError):
        return False
    return max(latitudes, default=0) - min(latitudes, default=0) > _WORLDWIDE_DEGREES


def footprint_geometry(ref: Georeference, notes: list[str]) -> dict[str, Any]:
    """Return a GeoJSON Polygon, or a MultiPolygon where the antimeridian cuts the image."""
    if ref.is_placed or not ref.rpc:
        ref.require_transform()
    if ref.crs and ref.is_placed and not ref.crs.lonlat().on_earth:
        notes.append("the CRS is not on Earth, so the footprint is in its own body's degrees")
    outline = Outline(to_degrees(ref), ref.width, ref.height)
    rings = outline.traced(_DECIMALS)
    if rings is None:
        rings = outline.boxed()
        if not outline.holds_whole_map:
            notes.append(
                "the image's outline is not one ring on the globe, so the footprint is a box "
                "of longitude and latitude around the image"
            )
    parts = [[[list(point) for point in ring]] for ring in rings]
    if len(parts) == 1:
        return {"type": "Polygon", "coordinates": parts[0]}
    return {"type": "MultiPolygon", "coordinates": parts}

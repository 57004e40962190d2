"""How far an image moves on the Earth."""

import math
from collections.abc import Sequence
from typing import Protocol

from affine import Affine

from geotag.crs import registry
from geotag.crs.value import Crs
from geotag.crs.wgs84 import SEMI_MAJOR_AXIS, metres_between
from geotag.errors import CrsError
from geotag.model.control_points import ControlPoint, rough_transform
from geotag.model.geometry import Point, corner_pixels, to_map


class Placed(Protocol):
    """The parts of a Georeference that say where it is."""

    @property
    def width(self) -> int: ...
    @property
    def height(self) -> int: ...
    @property
    def transform(self) -> Affine | None: ...
    @property
    def control_points(self) -> tuple[ControlPoint, ...]: ...
    @property
    def crs(self) -> Crs | None: ...
    def unwrapped(self) -> "Placed": ...


# Under these, a move is the rounding of the arithmetic, or of two definitions of one grid.
_NOTHING_METRES, _SAME_GRID_METRES = 1e-6, 0.005
# A larger image may move farthest between its corners.
_SMALL_METRES = 100_000
_GRID = [(across / 8, down / 8) for across in range(9) for down in range(9)]
_MAX_POINTS = 500


def centre_of(ref: Placed) -> Point | None:
    if ref.transform is not None:
        return to_map(ref.transform, ref.width / 2, ref.height / 2)
    points = ref.unwrapped().control_points
    if transform := rough_transform(points):
        return to_map(transform, ref.width / 2, ref.height / 2)
    return points[0][2:4] if points else None


def place_of(ref: Placed) -> Point | None:
    """The longitude and latitude of the image's centre."""
    centre = centre_of(ref)
    return ref.crs.place_of(centre) if centre and ref.crs else None


def ground_metres(old: Placed, new: Placed) -> float | None:
    """None where either has no place on the Earth, unless the two are the same."""
    if old.transform is not None and new.transform is not None:
        width, height = old.width or new.width or 1, old.height or new.height or 1
        pixels: Sequence[Point] = corner_pixels(width, height)
        unit = old.crs and old.crs.unit
        span = math.dist(to_map(old.transform, 0, 0), to_map(old.transform, width, height))
        if (
            unit
            and span * unit.size * (1 if unit.kind == "length" else SEMI_MAJOR_AXIS) > _SMALL_METRES
        ):
            pixels = [(across * width, down * height) for across, down in _GRID]
    else:
        points = old.control_points or new.control_points
        pixels = [point[:2] for point in points[:: len(points) // _MAX_POINTS + 1]]
    before, after = _positions(old, pixels), _positions(new, pixels)
    if not (before and after):
        return None
    same_crs = (old.crs and old.crs.keys) == (new.crs and new.crs.keys)
    if same_crs and before == after:
        return 0.0
    if old.crs is None or new.crs is None:
        return None
    try:
        one_datum = same_crs or _have_one_base(old.crs, new.crs)
        first, second = (crs.lonlat(own_datum=one_datum) for crs in (old.crs, new.crs))
    except CrsError:
        return None
    moves = [
        metres_between(was, now)
        for was, now in zip(first.from_map(before), second.from_map(after), strict=True)
        if abs(was[1]) <= 90 and abs(now[1]) <= 90 and abs(was[0]) <= 720 and abs(now[0]) <= 720
    ]
    if not (moves and first.on_earth and second.on_earth):
        return 0.0 if before == after and old.crs.same_place_as(new.crs) else None
    return max(moves) if max(moves) > (_NOTHING_METRES if same_crs else _SAME_GRID_METRES) else 0.0


def _have_one_base(first: Crs, second: Crs) -> bool:
    """Return whether two projected CRSs have the same geodetic CRS.

    Such CRSs can be compared without a datum shift, which PROJ is slow to set up.
    """
    one, other = (registry.crs(crs.epsg) for crs in (first, second))
    return bool(one and other and one.base and one.base == other.base)


def _positions(ref: Placed, pixels: Sequence[Point]) -> list[Point] | None:
    if (transform := ref.transform) is None:
        known = {point[:2]: point[2:4] for point in ref.control_points}
        if all(pixel in known for pixel in pixels):
            return [known[pixel] for pixel in pixels]
        transform = rough_transform(ref.unwrapped().control_points)
    return None if transform is None else [to_map(transform, *pixel) for pixel in pixels]

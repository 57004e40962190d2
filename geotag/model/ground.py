"""How far an image moves on the Earth."""

import math
from collections.abc import Sequence
from typing import Protocol

from affine import Affine

from geotag.crs import registry
from geotag.crs.value import Crs, same_keys
from geotag.crs.wgs84 import SEMI_MAJOR_AXIS, metres_between
from geotag.errors import CrsError
from geotag.model.control_points import ControlPoint, rough_transform
from geotag.model.geometry import Point, corner_pixels, same_shape, to_map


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
_LARGE_METRES = 100_000
# A projection's scale hardly changes across a smaller image, so if it only slides, one corner
# stands for all four. That saves a twentieth of a large batch's time.
_TILE_METRES = 10_000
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
    same_crs = same_keys(old.crs, new.crs)
    if old.transform is not None and new.transform is not None:
        size = old.width or new.width or 1, old.height or new.height or 1
        pixels = _telling_pixels(old.transform, new.transform, size, old.crs, same_crs=same_crs)
    else:
        points = old.control_points or new.control_points
        pixels = [point[:2] for point in points[:: len(points) // _MAX_POINTS + 1]]
    before, after = _positions(old, pixels), _positions(new, pixels)
    if not (before and after):
        return None
    if same_crs and before == after:
        return 0.0
    if old.crs is None or new.crs is None:
        return None
    try:
        one_datum = same_crs or _have_one_base(old.crs, new.crs)
        first = old.crs.lonlat(own_datum=one_datum)
        second = first if same_crs else new.crs.lonlat(own_datum=one_datum)
    except CrsError:
        return None
    moves = [
        metres_between(was, now)
        for was, now in zip(first.from_map(before), second.from_map(after), strict=True)
        if abs(was[1]) <= 90 and abs(now[1]) <= 90 and abs(was[0]) <= 720 and abs(now[0]) <= 720
    ]
    if not (moves and first.on_earth and second.on_earth):
        return 0.0 if before == after and old.crs.same_place_as(new.crs) else None
    farthest = max(moves)
    return farthest if farthest > (_NOTHING_METRES if same_crs else _SAME_GRID_METRES) else 0.0


def _telling_pixels(
    old: Affine, new: Affine, size: Point, crs: Crs | None, *, same_crs: bool
) -> Sequence[Point]:
    """Return the pixel positions among which one moves farthest on the ground."""
    width, height = size
    if not (unit := crs and crs.unit):
        return corner_pixels(width, height)
    is_length = unit.kind == "length"
    span = math.hypot(old.a * width + old.b * height, old.d * width + old.e * height)
    metres = span * unit.size * (1 if is_length else SEMI_MAJOR_AXIS)
    if metres > _LARGE_METRES:
        return [(across * width, down * height) for across, down in _GRID]
    if same_crs and is_length and metres < _TILE_METRES and same_shape(old, new):
        return [(0, 0)]
    return corner_pixels(width, height)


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

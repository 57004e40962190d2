"""Affine arithmetic with no absolute tolerances: a pixel in degrees is smaller than any of them.

A transform takes (col, row) to `x = a*col + b*row + c`, `y = d*col + e*row + f`.
"""

import math
import operator
from collections.abc import Iterable
from itertools import starmap
from typing import NamedTuple

from affine import Affine

from geotag.errors import InvalidValueError

Point = tuple[float, float]
# Two placements this close, in pixels, are one placement in rounded arithmetic.
SAME_PLACE_PIXELS = 1e-6
NORTH_UP_AXIS_ANGLE = -90.0
_SINGULAR_SINE = 1e-14


class Parameters(NamedTuple):
    """A transform as pixel sizes and angles, without its origin.

    Attributes:
        pixel_size_i: The step from one column to the next, in map units.
        pixel_size_j: The step from one row to the next, in map units.
        rotation: Degrees clockwise from the x axis to the direction in which columns grow.
        axis_angle: Degrees counterclockwise from that direction to the one in which rows grow.
            It is -90 for an image that is neither sheared nor mirrored.
    """

    pixel_size_i: float
    pixel_size_j: float
    rotation: float = 0.0
    axis_angle: float = NORTH_UP_AXIS_ANGLE

    @classmethod
    def from_transform(cls, transform: Affine) -> "Parameters":
        """Return the pixel sizes and angles of a transform."""
        a, b, _, d, e, _ = terms(transform)
        size_i, size_j = math.hypot(a, d), math.hypot(b, e)
        a, d, b, e = a / size_i, d / size_i, b / size_j, e / size_j
        rotation = math.degrees(math.atan2(0.0 - d, a))
        return cls(size_i, size_j, rotation, math.degrees(math.atan2(a * e - d * b, a * b + d * e)))

    def to_transform(self, origin: Point = (0.0, 0.0)) -> Affine:
        """Return the transform whose first pixel has its outer corner at `origin`."""
        cos_r, sin_r = cos_sin(self.rotation)
        cos_a, sin_a = cos_sin(self.axis_angle)
        size_i, size_j = self.pixel_size_i, self.pixel_size_j
        return build(
            size_i * cos_r,
            size_j * (cos_a * cos_r + sin_a * sin_r),
            origin[0],
            -size_i * sin_r,
            size_j * (sin_a * cos_r - cos_a * sin_r),
            origin[1],
        )

    def describe(self) -> str:
        """Return the orientation in words, such as "north-up" or "rotated 30° clockwise"."""
        rotation, words = self.rotation, []
        mirrored = self.axis_angle > 0
        if mirrored and rotation in (0, 180):
            words.append("mirrored left to right" if rotation else "mirrored, south-up")
        else:
            if rotation:
                way = "clockwise" if rotation > 0 else "counterclockwise"
                words.append(f"rotated {abs(rotation):.6g}° {way}")
            if mirrored:
                words.append("mirrored")
        if (shear := abs(abs(self.axis_angle) - 90)) > 1e-9:
            words.append(f"sheared {shear:.6g}°")
        return ", ".join(words) or "north-up"


def terms(transform: Affine) -> tuple[float, float, float, float, float, float]:
    return transform.a, transform.b, transform.c, transform.d, transform.e, transform.f


def build(a: float, b: float, c: float, d: float, e: float, f: float) -> Affine:
    # Adding zero turns -0.0 into 0.0.
    return Affine(a + 0.0, b + 0.0, c + 0.0, d + 0.0, e + 0.0, f + 0.0)


def cos_sin(degrees: float) -> Point:
    """Return the cosine and sine of an angle in degrees.

    Exact at right angles, and as precise beside them as beside zero.
    """
    if not math.isfinite(degrees):
        raise InvalidValueError(f"an angle must be a finite number, not {degrees}")
    degrees = math.fmod(degrees, 360)
    quarter_turns = round(degrees / 90)
    rest = math.radians(degrees - 90 * quarter_turns)
    cos, sin = math.cos(rest), math.sin(rest)
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[quarter_turns % 4]


def to_map(transform: Affine, col: float, row: float) -> Point:
    return (
        transform.a * col + transform.b * row + transform.c,
        transform.d * col + transform.e * row + transform.f,
    )


def to_pixel(transform: Affine, x: float, y: float) -> Point:
    """Return the (col, row) of a map position.

    Subtracting the origin first is more exact than applying an inverted matrix.
    """
    return pixel_offset(transform, x - transform.c, y - transform.f)


def pixel_offset(transform: Affine, dx: float, dy: float) -> Point:
    a, b, _, d, e, _ = terms(transform)
    if b == 0 and d == 0:
        return dx / a + 0.0, dy / e + 0.0
    determinant = a * e - b * d
    return (e * dx - b * dy) / determinant + 0.0, (a * dy - d * dx) / determinant + 0.0


def with_origin(transform: Affine, origin: Point) -> Affine:
    return build(transform.a, transform.b, origin[0], transform.d, transform.e, origin[1])


def shifted(transform: Affine, cols: float, rows: float) -> Affine:
    """Return the transform whose origin lies at pixel position (cols, rows) of the given one."""
    return with_origin(transform, to_map(transform, cols, rows))


def degeneracy(a: float, b: float, c: float, d: float, e: float, f: float) -> str | None:
    """Why six terms cannot place an image, or None where they can."""
    size_i, size_j = math.hypot(a, d), math.hypot(b, e)
    if not math.isfinite(size_i * size_j + c + f):
        return "has a value that is not finite"
    if size_i * size_j < 1e-290:
        return "has a pixel size of zero"
    if abs(a * e - b * d) <= _SINGULAR_SINE * size_i * size_j:
        return "is singular: it puts every pixel on one line"
    return None


def require_usable(transform: Affine) -> Affine:
    if reason := degeneracy(*terms(transform)):
        raise InvalidValueError(f"the transform {reason}")
    return transform


def corner_pixels(width: float, height: float) -> tuple[Point, Point, Point, Point]:
    """Return an image's corners as pixel positions, clockwise from the upper left."""
    return (0, 0), (width, 0), (width, height), (0, height)


def bounds(transform: Affine, width: float, height: float) -> tuple[float, float, float, float]:
    """Return the left, bottom, right and top of an image's corners on the map."""
    a, b, c, d, e, f = terms(transform)
    xs = sorted((0.0, a * width, b * height, a * width + b * height))
    ys = sorted((0.0, d * width, e * height, d * width + e * height))
    return xs[0] + c, ys[0] + f, xs[3] + c, ys[3] + f


class _MapShift(NamedTuple):
    pixels: float
    map_units: float


class Shift(_MapShift):
    """The farthest that any part of an image moves. It unpacks as `pixels, map_units`.

    Attributes:
        pixels: The change in the image's coordinates, measured in its pixels.
        map_units: The same change, in the units of its CRS.
        ground_metres: The move on the Earth, or None if unknown. A new CRS can move an image far
            although its coordinates, and so the other two numbers, do not change.
    """

    ground_metres: float | None = None

    def __repr__(self) -> str:
        ground = "None" if self.ground_metres is None else f"{self.ground_metres:.7g}"
        return f"Shift(ground_metres={ground}, pixels={self[0]:.7g}, map_units={self[1]:.7g})"

    def on_the_ground(self, metres: float | None) -> "Shift":
        """Return this shift with its `ground_metres` set."""
        shift = Shift(*self)
        shift.ground_metres = metres
        return shift

    def to_dict(self) -> dict[str, float | None]:
        """Return the `shift` object of the commands' JSON."""
        return self._asdict() | {"ground_metres": self.ground_metres}


def same_shape(old: Affine, new: Affine) -> bool:
    """Return whether two transforms differ in their origin at most."""
    return old.a == new.a and old.b == new.b and old.d == new.d and old.e == new.e


def largest_shift(old: Affine, new: Affine, pixels: Iterable[Point]) -> Shift:
    if same_shape(old, new):
        move = new.c - old.c, new.f - old.f
        return Shift(math.hypot(*pixel_offset(old, *move)), math.hypot(*move))
    # Term by term, so that large origins do not swamp a small difference.
    a, b, c, d, e, f = map(operator.sub, terms(new), terms(old))
    moves = [(a * col + b * row + c, d * col + e * row + f) for col, row in pixels]
    return shift_of_moves(old, moves)


def shift_of_moves(yardstick: Affine, moves: list[Point]) -> Shift:
    return Shift(
        max([math.hypot(*pixel_offset(yardstick, *move)) for move in moves]),
        max(starmap(math.hypot, moves)),
    )


def same_placement(first: Affine, second: Affine, width: int, height: int) -> bool:
    shift = largest_shift(first, second, corner_pixels(width or 1, height or 1))
    resolution = 4 * math.ulp(max(abs(first.c), abs(first.f)))
    return shift.pixels <= SAME_PLACE_PIXELS or shift.map_units <= resolution

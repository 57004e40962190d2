"""Converts the numbers that a program passes in, so that inner code meets only Python floats.

numpy's float32 would otherwise spread through the arithmetic, and round coordinates to 7 digits.
"""

import math
import reprlib
from collections.abc import Iterable
from typing import Any

from affine import Affine

from geotag.errors import InvalidTypeError, InvalidValueError
from geotag.model.geometry import Point, build, terms

# Real pixels are far squarer than this; an origin mistaken for a pixel size is far less so.
_IMPLAUSIBLE_ASPECT = 100


def as_float(value: Any, name: str) -> float:
    """Return any kind of number as a float. `name` is the argument's, for the error."""
    try:
        if not isinstance(value, (str, bytes)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidTypeError(f"{name} must be a number, not {reprlib.repr(value)}")


def as_floats(values: Any, name: str, count: int | None = None) -> tuple[float, ...]:
    """Return a tuple, list or array of numbers as floats, and check that there are `count`."""
    if isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
        raise InvalidTypeError(f"{name} must be a sequence of numbers, not {reprlib.repr(values)}")
    floats = tuple([as_float(value, f"each value of {name}") for value in values])
    if count not in (None, len(floats)):
        raise InvalidValueError(f"{name} takes {count} numbers, not {len(floats)}")
    return floats


def as_count(value: Any, name: str) -> int:
    """Return a number of pixels as an int."""
    if not (number := as_float(value, name)).is_integer():
        raise InvalidValueError(f"{name} must be a whole number, not {value}")
    return int(number)


def is_plain_affine(value: Any) -> bool:
    """Return whether a value needs no conversion. Older `affine` keeps numpy's types."""
    return type(value) is Affine and (
        type(value.a)
        is type(value.b)
        is type(value.c)
        is type(value.d)
        is type(value.e)
        is type(value.f)
        is float
    )


def as_point(values: Any, name: str) -> Point:
    """Return a pair of numbers as floats."""
    x, y = as_floats(values, name, 2)
    return x, y


def as_transform(value: Any, name: str = "transform") -> Affine:
    """Return an `Affine` from one, from its terms a to f, or from its 3 x 3 matrix."""
    if isinstance(value, Affine):
        return build(*map(float, terms(value)))
    numbers = as_floats(getattr(value, "flat", value), name)
    if len(numbers) < 6 or numbers[6:] not in ((), (0, 0, 1)):
        raise InvalidValueError(f"{name} must be an Affine, or its six terms from a to f")
    if len(numbers) == 6 and _looks_like_gdal_order(*numbers):
        raise InvalidValueError(
            f"{name} takes affine's order (a, b, c, d, e, f), but {numbers} looks like a GDAL "
            "geotransform, and would put the image in the wrong place. Pass "
            "Affine.from_gdal(*numbers), or Affine(*numbers) if the order is affine's after all"
        )
    return build(*numbers[:6])


def _looks_like_gdal_order(a: float, b: float, c: float, d: float, e: float, f: float) -> bool:
    if c == e == 0 and b and f:
        return True
    in_affine_order, in_gdal_order = _aspect(a, d, b, e), _aspect(b, e, c, f)
    return in_affine_order > _IMPLAUSIBLE_ASPECT > in_gdal_order


def _aspect(col_dx: float, col_dy: float, row_dx: float, row_dy: float) -> float:
    """Return how oblong or how sheared a pixel is: 1 for a square, and more for any other."""
    area = abs(col_dx * row_dy - col_dy * row_dx)
    longer = max(math.hypot(col_dx, col_dy), math.hypot(row_dx, row_dy))
    return longer * longer / area if area else math.inf

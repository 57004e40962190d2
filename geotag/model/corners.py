"""Makes a transform from an image's corners, and refuses corners in the wrong order."""

from collections.abc import Sequence
from itertools import pairwise

from affine import Affine

from geotag.errors import InvalidValueError
from geotag.model import geometry
from geotag.model.geometry import Shift

_RIGHT_ANGLE_COSINE, _SHEARED_COSINE = 0.02, 0.2


def _cosine(at: complex, first: complex, second: complex) -> float:
    turn = (first - at) * (second - at).conjugate()
    return abs(turn.real) / abs(turn) if turn else 0.0


def _points(values: Sequence[float]) -> list[complex]:
    return list(map(complex, values[::2], values[1::2]))


def check_three(values: Sequence[float]) -> None:
    """Refuse three corners whose third is the lower right, and not the lower left."""
    first, second, third = _points(values)
    if (
        _cosine(second, first, third) < _RIGHT_ANGLE_COSINE
        and _cosine(first, second, third) > _SHEARED_COSINE
    ):
        raise InvalidValueError(
            "these corners go round clockwise, and would shear the image: the third must be the "
            "lower left, not the lower right; --quad takes four, and --geotransform a true shear"
        )


def check_four(values: Sequence[float]) -> None:
    """Refuse four corners that do not go round the image in order."""
    a, b, c, d = _points(values)
    sides = (b - a, c - b, d - c, a - d)
    turns = [(one.conjugate() * other).imag for one, other in pairwise((*sides, sides[0]))]
    if not (all(turn < 0 for turn in turns) or all(turn > 0 for turn in turns)):
        raise InvalidValueError(
            "the four corners do not go round in order: upper left, upper right, lower "
            "right, lower left"
        )


def from_three(values: Sequence[float], width: int, height: int) -> Affine:
    """Return the transform for the x and y of the upper left, upper right and lower left."""
    x, y, right_x, right_y, below_x, below_y = values
    return Affine(
        *((right_x - x) / width, (below_x - x) / height, x),
        *((right_y - y) / width, (below_y - y) / height, y),
    )


def from_four(values: Sequence[float], width: int, height: int) -> tuple[Affine, Shift]:
    """Return the affine that best fits four corners, and how far it misses each."""
    a, b, c, d = _points(values)
    miss = ((a - b) + (c - d)) / 4
    fitted = [
        part for corner in (a - miss, b + miss, d + miss) for part in (corner.real, corner.imag)
    ]
    transform = geometry.require_usable(from_three(fitted, width, height))
    return transform, geometry.shift_of_moves(transform, [(miss.real, miss.imag)])

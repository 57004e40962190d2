"""Turns the few control points of a `.tab` or `.map` file into the transform they stand for."""

import math
from collections.abc import Sequence

from affine import Affine

from geotag.crs.value import Crs
from geotag.model import geometry
from geotag.model.control_points import ControlPoint, rough_transform, without_noise
from geotag.model.georeference import Georeference
from geotag.sidecars.format import Content

_ROUNDED_POSITION = 0.05
_NEGLIGIBLE_SKEW_PIXELS = 0.02


def placed_by(
    points: Sequence[Sequence[float]], crs: Crs | None, rounding: float, slack_pixels: float = 0.0
) -> Content:
    """Return the transform that passes through all the points, or else the points themselves.

    Two points give a north-up transform.

    `rounding` is that of the map positions, and `slack_pixels` that of the pixels.
    """
    ref = Georeference(crs=crs).with_control_points(points).unwrapped()
    given = ref.control_points
    transform = _north_up(*given) if len(given) == 2 else rough_transform(given)
    if transform is None:
        return Content(ref)
    pixel = min(geometry.Parameters.from_transform(transform)[:2])
    if slack_pixels:
        transform = _straightened(transform, given, _NEGLIGIBLE_SKEW_PIXELS * pixel)
    rounding = max(min(rounding, _ROUNDED_POSITION * pixel), slack_pixels * pixel / 2)
    misfit = max(math.dist(geometry.to_map(transform, *p[:2]), p[2:4]) for p in given)
    if misfit > max(2 * rounding, geometry.SAME_PLACE_PIXELS * pixel):
        return Content(ref, position_rounding=rounding)
    return Content(
        ref.with_transform(without_noise(transform, given)), position_rounding=3 * rounding
    )


def _straightened(transform: Affine, points: Sequence[ControlPoint], allowed: float) -> Affine:
    """Return the transform without any rotation or shear that only rounding has caused."""
    a, b, c, d, e, f = geometry.terms(transform)
    cols, rows = [p.col for p in points], [p.row for p in points]
    if max(abs(b) * (max(rows) - min(rows)), abs(d) * (max(cols) - min(cols))) > allowed:
        return transform
    col, row = sum(cols) / len(cols), sum(rows) / len(rows)
    return geometry.build(a, 0, c + b * row, 0, e, f + d * col)


def _north_up(first: ControlPoint, second: ControlPoint) -> Affine | None:
    if first.col == second.col or first.row == second.row:
        return None
    across = (second.x - first.x) / (second.col - first.col)
    down = (second.y - first.y) / (second.row - first.row)
    terms = (across, 0, first.x - across * first.col, 0, down, first.y - down * first.row)
    return None if geometry.degeneracy(*terms) else geometry.build(*terms)

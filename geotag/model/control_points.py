"""Control points: pixels whose place on the map is known."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from affine import Affine

from geotag.model.geometry import build, corner_pixels, degeneracy, terms, to_map, to_pixel

# GDAL and libgeotiff ignore a tiepoint tag with more.
GDAL_POINT_LIMIT = 10_922
# The points that each model needs, the simplest first.
MODELS = {"similarity": 2, "affine": 3, "projective": 4, "poly2": 6, "poly3": 10, "tps": 3}


class ControlPoint(NamedTuple):
    """A position in the image whose place on the map is known.

    Attributes:
        col: Pixels to the right of the first pixel's outer corner, whatever the raster type.
        row: Pixels down from that corner.
        x: The easting or longitude.
        y: The northing or latitude.
        z: The height, which geotag stores and does not use.
    """

    col: float
    row: float
    x: float
    y: float
    z: float = 0.0


def rough_transform(points: Sequence[ControlPoint]) -> Affine | None:
    """Return the affine that fits the points best, for estimates only, or None if none does."""
    if len(points) < 3 or not all(abs(value) < 1e100 for point in points for value in point[:4]):
        return None
    col, row, x, y = (sum(point[axis] for point in points) / len(points) for axis in range(4))
    centred = [(p.col - col, p.row - row, p.x - x, p.y - y) for p in points]

    def moment(first: int, second: int) -> float:
        return sum(point[first] * point[second] for point in centred)

    cc, cr, rr = moment(0, 0), moment(0, 1), moment(1, 1)
    determinant = cc * rr - cr * cr
    if not determinant > 1e-12 * cc * rr:
        return None
    a, d = ((moment(0, axis) * rr - moment(1, axis) * cr) / determinant for axis in (2, 3))
    b, e = ((moment(1, axis) * cc - moment(0, axis) * cr) / determinant for axis in (2, 3))
    found = (a, b, x - a * col - b * row, d, e, y - d * col - e * row)
    return None if degeneracy(*found) else build(*found)


def without_noise(transform: Affine, points: Sequence[ControlPoint]) -> Affine:
    """Zeroes terms that only the arithmetic of a fit made, so that north-up stays north-up."""
    reach = max(max(abs(point.col), abs(point.row)) for point in points)
    noise = 16 * math.ulp(max(max(abs(point.x), abs(point.y)) for point in points))
    a, b, c, d, e, f = terms(transform)
    a, b, d, e = (term if abs(term) * reach > noise else 0.0 for term in (a, b, d, e))
    return transform if degeneracy(a, b, c, d, e, f) else build(a, b, c, d, e, f)


def corner_points(transform: Affine, width: int, height: int) -> list[ControlPoint]:
    pixels = corner_pixels(width, height)
    return [ControlPoint(*pixel, *to_map(transform, *pixel)) for pixel in pixels]


def misfit_pixels(transform: Affine, points: Sequence[ControlPoint]) -> float:
    return max(math.dist(to_pixel(transform, *point[2:4]), point[:2]) for point in points)


def across_the_seam(points: Sequence[ControlPoint], turn: float) -> Sequence[ControlPoint]:
    """Return points on both sides of longitude 180 as one run of longitudes.

    The western points are moved east by a whole `turn`, but only if they then fit better. So the
    points of a world map stay as they are.
    """
    xs = sorted(point.x for point in points)
    gap, edge = max(((east - west, west) for west, east in pairwise(xs)), default=(0, 0))
    if not 0 <= xs[0] + turn - xs[-1] < gap:
        return points
    joined = [point._replace(x=point.x + turn * (point.x <= edge)) for point in points]

    def badness(candidate: Sequence[ControlPoint]) -> tuple[float, bool]:
        transform = rough_transform(candidate)
        if transform is None:
            west, east = min(candidate, key=lambda p: p.x), max(candidate, key=lambda p: p.x)
            return math.inf, east.col < west.col
        return round(misfit_pixels(transform, candidate), 3), transform.determinant > 0

    return (
        joined if badness(joined) <= badness(points) and len({p.x for p in joined}) > 1 else points
    )

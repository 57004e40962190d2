"""Converts among pixels, map coordinates, and longitude and latitude."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain
from numbers import Real
from typing import Any, Literal, NamedTuple

from geotag.access.standalone import read_any
from geotag.access.urls import shown
from geotag.crs.value import require_degrees
from geotag.crs.wgs84 import LonLat
from geotag.errors import CrsError, InvalidValueError, PlacementError, naming
from geotag.files import StrPath
from geotag.model import geometry
from geotag.model.control_points import MODELS
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.ground import centre_of
from geotag.text.angles import coordinates

Space = Literal["pixel", "map", "lonlat"]
_Convert = Callable[[Sequence[Point]], list[Point]]
_NOWHERE = (math.nan, math.nan)


class Location(NamedTuple):
    """One point of an image, in three kinds of coordinates. A value with no solution is NaN.

    Attributes:
        col: Pixels to the right of the first pixel's outer corner.
        row: Pixels down from that corner.
        x: The easting or longitude, in the image's CRS.
        y: The northing or latitude, in the image's CRS.
        lon: Degrees east on WGS 84.
        lat: Degrees north on WGS 84.
        inside: Whether the point is within the image; None if the image's size is unknown.
    """

    col: float
    row: float
    x: float
    y: float
    lon: float
    lat: float
    inside: bool | None

    @property
    def solved(self) -> bool:
        """Whether the conversion succeeded. A fitted model may have no pixel for a far place."""
        return all(map(math.isfinite, self[:4]))

    @property
    def pixel(self) -> tuple[int, int] | None:
        """The column and row, from 0, of the pixel that holds the point, if there is one."""
        return (math.floor(self.col), math.floor(self.row)) if self.solved else None

    def to_dict(self) -> dict[str, Any]:
        """Return the point as `geotag locate --json` prints it."""
        return self._asdict() | {"pixel": self.pixel}


class Locator:
    """Converts many points of one image among pixels, map coordinates and degrees.

    Args:
        ref: The image's georeferencing.
        model: The model to fit, such as "affine", if the image has control points.
        height: Metres above the ellipsoid, for an image with RPCs. By default, their mean height.

    Attributes:
        warnings: What the fit found doubtful.

    Raises:
        PlacementError: The image has no placement, or has control points and no `model` is given.

    Examples:
        >>> locator = geotag.Locator(geotag.read("clean.tif"))
        >>> [each.x for each in locator.locate([(0, 0), (10, 0)], "pixel")]
        [500000.0, 500100.0]
    """

    def __init__(
        self, ref: Georeference, model: str | None = None, height: float | None = None
    ) -> None:
        self.ref = ref = ref.unwrapped()
        self.warnings: tuple[str, ...] = ()
        if ref.rpc and (height is not None or not ref.is_placed):
            self.ref = Georeference(ref.width, ref.height).with_crs(4326)
            self._to_map: _Convert = partial(_each, partial(ref.rpc.to_ground, height=height))
            self._to_pixel: _Convert = partial(_each, partial(ref.rpc.to_pixel, height=height))
            return
        if height is not None:
            raise InvalidValueError("a height matters only to RPCs, and the image has none")
        ref.require_placement()
        if ref.transform is not None:
            if model:
                self.warnings = ("the image has a transform, so no model is fitted",)
            self._to_map = partial(_each, partial(geometry.to_map, ref.transform))
            self._to_pixel = partial(_each, self._pixel_of)
        elif model is None:
            raise PlacementError(
                "the image has control points and no transform; "
                f"choose a model with --model {'|'.join(MODELS)}"
            )
        else:
            from geotag.fitting.solve import fit

            fitted = fit(ref.control_points, model, size=(ref.width, ref.height))
            self.warnings = fitted.warnings
            self._to_map = partial(_as_arrays, fitted.forward)
            self._to_pixel = partial(_as_arrays, fitted.inverse)

    @cached_property
    def _lonlat(self) -> LonLat | None:
        with suppress(CrsError):
            return self.ref.require_crs().lonlat()
        return None

    def locate(self, points: Sequence[Sequence[float | str]], space: Space) -> list[Location]:
        """Convert points.

        Args:
            points: Pairs of numbers, with the column, x or longitude first.
            space: What the pairs are: "pixel", "map" or "lonlat" (degrees on WGS 84).

        Returns:
            A `Location` for each point, in the same order.

        Raises:
            GeotagError: A value is no coordinate, or degrees are given and the image has no CRS.
        """
        if space not in ("pixel", "map", "lonlat"):
            raise InvalidValueError(f"points are pixel, map or lonlat, not {space!r}")
        given = [(x, y) for x, y in map(coordinates, points)]
        if space == "map":
            require_degrees(chain(*given), self.ref.crs)
        if not given:
            return []
        if space == "lonlat":
            mapped = self._near_image(self.ref.require_crs().lonlat().to_map(given))
        else:
            mapped = self._to_map(given) if space == "pixel" else given
        pixels = given if space == "pixel" else self._to_pixel(mapped)
        if space != "lonlat":
            given = self._lonlat.from_map(mapped) if self._lonlat else [_NOWHERE] * len(given)
        return [
            Location(*_finite(pixel), *_finite(place), *_finite(degrees), self._holds(pixel))
            for pixel, place, degrees in zip(pixels, mapped, given, strict=True)
        ]

    def _near_image(self, mapped: list[Point]) -> list[Point]:
        """On a grid from 0 to 360, longitude -170 is x = 190."""
        centre, unit = centre_of(self.ref), self.ref.require_crs().unit
        if centre is None or unit is None or unit.kind != "angle":
            return mapped
        turn = round(math.tau / unit.size, 6)
        return [
            (min((x, x + turn, x - turn), key=lambda at: abs(at - centre[0])), y) for x, y in mapped
        ]

    def _pixel_of(self, x: float, y: float) -> Point:
        transform = self.ref.require_transform()
        pixel = geometry.to_pixel(transform, x, y)
        if not all(map(math.isfinite, pixel)):
            return _NOWHERE
        # A point on a pixel's edge must not fall into its neighbour by the last bit of x or y.
        size = min(math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e))
        noise = 2 * math.ulp(max(abs(x), abs(y), abs(transform.c), abs(transform.f))) / size
        col, row = (float(round(at)) if abs(at - round(at)) <= noise else at for at in pixel)
        return col, row

    def _holds(self, pixel: Point) -> bool | None:
        ref = self.ref
        return 0 <= pixel[0] < ref.width and 0 <= pixel[1] < ref.height if ref.width else None


def _finite(point: Point) -> Point:
    return point if math.isfinite(point[0]) and math.isfinite(point[1]) else _NOWHERE


def _each(convert: Callable[[float, float], Point], points: Sequence[Point]) -> list[Point]:
    return [convert(*point) for point in points]


def _as_arrays(convert: Callable[[Any, Any], Any], points: Sequence[Point]) -> list[Point]:
    first, second = convert(*zip(*points, strict=True))
    return list(zip(first.tolist(), second.tolist(), strict=True))


def locate(
    path: StrPath,
    *,
    pixel: Point | None = None,
    map: Sequence[float | str] | None = None,
    lonlat: Sequence[float | str] | None = None,
    model: str | None = None,
    height: float | None = None,
    page: int = 0,
) -> Location:
    """Convert one point among pixels, map coordinates and degrees. For many, use `Locator`.

    Args:
        path: An image or a world file.
        pixel: A column and row, from the outer corner of the first pixel.
        map: An x and y in the image's CRS.
        lonlat: A longitude and latitude on WGS 84.
        model: The model to fit, such as "affine", if the image has control points.
        height: Metres above the ellipsoid, for an image with RPCs. By default, their mean height.
        page: The page of a TIFF with several images, from 0.

    Returns:
        The point in all three kinds of coordinates.

    Raises:
        InvalidValueError: Not exactly one of `pixel`, `map` and `lonlat` is given.
        GeotagError: The file cannot be read, or has no placement to go by.

    Examples:
        >>> geotag.locate("clean.tif", map=(500105, 3999995)).pixel
        (10, 0)
    """
    ways: dict[Space, Sequence[float | str] | None] = {"pixel": pixel, "map": map, "lonlat": lonlat}
    given = [(space, point) for space, point in ways.items() if point is not None]
    if len(given) != 1:
        raise InvalidValueError("give exactly one of pixel, map and lonlat")
    point = given[0][1]
    if len(point) != 2 or not all(isinstance(each, str | Real) for each in point):
        raise InvalidValueError(
            f"{given[0][0]} is one pair of numbers; for many points, use geotag.Locator"
        )
    with naming(shown(os.fspath(path))):
        return Locator(read_any(path, page)[0], model, height).locate([point], given[0][0])[0]

"""A placed image on the web map: its outline, and Web Mercator tiles of its pixels."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike

from geotag.errors import PlacementError
from geotag.fitting.mapping import Floats
from geotag.fitting.model import Model
from geotag.model.control_points import rough_transform
from geotag.model.geometry import Point, corner_pixels, pixel_offset, to_map
from geotag.model.georeference import Georeference
from geotag.pixels.raster import Pixels
from geotag.place.pyramid import TILE, Pyramid, step_for

_CELLS = 16  # along a tile's side. Positions are exact at their corners, and interpolated between.
_EDGE_STEPS = 16
_MOST_WINDOW = 4 * TILE


class Overlay:
    """Converts between an image's pixels and WGS 84, through its transform or a fitted `model`.

    Longitudes stay near that of the centre, so an image on the antimeridian stays in one piece.
    Raises `CrsError` or `PlacementError` where the image has no place on the Earth.
    """

    def __init__(self, ref: Georeference, model: Model | None = None) -> None:
        transform = ref.transform or rough_transform(ref.unwrapped().control_points)
        if transform is None:
            raise PlacementError("it is not georeferenced")
        crs = ref.require_crs()
        self.ref, self.transform, self._model, self._lonlat = ref, transform, model, crs.lonlat()
        self._middle = to_map(transform, ref.width / 2, ref.height / 2)
        centre = crs.place_of(self._middle)
        if centre is None:
            raise PlacementError(f"its coordinates are not on the Earth in {crs}")
        self.centre = math.remainder(centre[0], 360), centre[1]
        self._turn = math.tau / crs.unit.size if crs.unit and crs.unit.kind == "angle" else 0

    def to_degrees(self, pixels: ArrayLike) -> Floats:
        """Return a longitude and latitude for each pixel position; NaN where it has none."""
        cols, rows = np.array(pixels, float).reshape(-1, 2).T
        xs, ys = self._model.forward(cols, rows) if self._model else self.transform * (cols, rows)
        found: Floats = np.array(self._lonlat.from_map(np.stack([xs, ys], -1).tolist())).reshape(
            -1, 2
        )
        found[~(np.abs(found) <= (720, 100)).all(axis=1)] = np.nan
        found[:, 0] = _near(found[:, 0], self.centre[0], 360 + 1e-6)
        found[:, 1] = found[:, 1].clip(-90, 90)
        return found

    def to_map(self, places: Sequence[Point]) -> Floats:
        """Return x and y in the image's CRS for each longitude and latitude; NaN for none."""
        found = np.array(self._lonlat.to_map(places))
        found[~np.isfinite(found).all(axis=1)] = np.nan
        if self._turn:
            found[:, 0] = _near(found[:, 0], self._middle[0], self._turn)
        return found

    def _to_pixels(self, places: Sequence[Point]) -> tuple[Any, Any]:
        xs, ys = self.to_map(places).T
        if self._model:
            return self._model.inverse(xs, ys)
        return pixel_offset(self.transform, xs - self.transform.c, ys - self.transform.f)

    @cached_property
    def outline(self) -> Floats:
        corners = np.array(corner_pixels(self.ref.width, self.ref.height), float)
        ring = np.linspace(corners, np.roll(corners, -1, 0), _EDGE_STEPS, endpoint=False, axis=1)
        found = self.to_degrees(ring)
        return found[~np.isnan(found[:, 0])]

    @cached_property
    def _bounds(self) -> Floats:
        """West, south, east and north, with room for curved edges and for a pole inside."""
        ring = np.vstack([self.outline, self.centre])
        low, high = ring.min(axis=0), ring.max(axis=0)
        if len(self.outline) < 4 * _EDGE_STEPS or high[0] - low[0] > 180:
            south, north = (-90, high[1] + 1) if high[1] < 0 else (low[1] - 1, 90)
            return np.array([-720, south, 720, north])
        return np.concatenate([low - (high - low) / 20, high + (high - low) / 20])

    def tile(self, pyramid: Pyramid, zoom: int, across: int, down: int) -> Pixels | None:
        """Return one Web Mercator tile of the image, or None where it does not reach."""
        shares = np.linspace(0, 1, _CELLS + 1)
        lons = (across + shares) / 2**zoom * 360 - 180
        lons -= 360 * round((lons.mean() - self.centre[0]) / 360)
        lats = np.degrees(np.arctan(np.sinh(math.pi * (1 - 2 * (down + shares) / 2**zoom))))
        west, south, east, north = self._bounds
        if lons[0] > east or lons[-1] < west or lats[0] < south or lats[-1] > north:
            return None
        nodes = np.stack(np.meshgrid(lons, lats), -1).reshape(-1, 2)
        cols, rows = (_spread(each) for each in self._to_pixels(nodes.tolist()))
        inside = (cols >= 0) & (cols <= pyramid.width) & (rows >= 0) & (rows <= pyramid.height)
        lon, lat = (_spread(each) for each in nodes.T)
        inside &= (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
        if not inside.any():
            return None
        pace = np.hypot(np.gradient(cols, axis=1), np.gradient(rows, axis=1))[inside]
        scale = float(np.median(np.nan_to_num(pace, nan=1.0)))
        reach = max(np.ptp(cols[inside]), np.ptp(rows[inside]))
        step = max(step_for(scale * 1.2), step_for(reach / _MOST_WINDOW, up=True))
        cols, rows = cols / step, rows / step
        left, top = (max(0, int(each[inside].min()) - 1) for each in (cols, rows))
        right = min(int(cols[inside].max()) + 2, -(-pyramid.width // step))
        bottom = min(int(rows[inside].max()) + 2, -(-pyramid.height // step))
        found: Pixels = cv2.remap(
            pyramid.region(step, left, top, right - left, bottom - top),
            np.where(inside, cols - left - 0.5, 0).astype(np.float32),
            np.where(inside, rows - top - 0.5, 0).astype(np.float32),
            cv2.INTER_NEAREST if scale < 0.25 else cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_REPLICATE,
        )
        found[~inside] = 0
        return found


def _near(values: Floats, middle: float, turn: float) -> Floats:
    return np.asarray(values - round(turn, 3) * np.round((values - middle) / turn))


def _spread(nodes: Floats) -> Floats:
    """Interpolate from the corners of a tile's cells to the centres of its pixels."""
    at = (np.arange(TILE) + 0.5) * _CELLS / TILE
    cell, share = at.astype(int), at % 1
    grid = nodes.reshape(_CELLS + 1, _CELLS + 1)
    wide = grid[:, cell] * (1 - share) + grid[:, cell + 1] * share
    return np.asarray(wide[cell] * (1 - share[:, None]) + wide[cell + 1] * share[:, None])

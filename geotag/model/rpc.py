"""Rational polynomial coefficients (RPC00B): a satellite image's model of the ground."""

import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

from geotag.model.geometry import Point

_NOWHERE = (math.nan, math.nan)
_CENTRE = 0.5  # lines and samples count from the first pixel's centre
_STEP, _MAX_STEPS, _CONVERGED = 1e-6, 30, 1e-12
# In the model's own scale, where the scene spans -1 to 1. Beyond this, a polynomial means nothing.
_REACH = 50


class Rpc(NamedTuple):
    """A satellite image's rational polynomial coefficients (RPCs), in the order of tag 50844.

    The model takes a longitude and latitude in degrees on WGS 84, and a height in metres above the
    ellipsoid, to a line and a sample. Those count from the centre of the first pixel.

    Attributes:
        err_bias: The stated bias, in metres, or -1 if it is unknown.
        err_rand: The stated random error, in metres, or -1 if it is unknown.
        line_off: The line at the model's centre.
        samp_off: The sample at the model's centre.
        lat_off: The latitude at the model's centre.
        long_off: The longitude at the model's centre.
        height_off: The mean height.
        line_scale: Half the model's range of lines.
        samp_scale: Half its range of samples.
        lat_scale: Half its range of latitudes.
        long_scale: Half its range of longitudes.
        height_scale: Half its range of heights.
        line_num_coeff: The 20 coefficients of the line's numerator.
        line_den_coeff: The 20 coefficients of the line's denominator.
        samp_num_coeff: The 20 coefficients of the sample's numerator.
        samp_den_coeff: The 20 coefficients of the sample's denominator.
    """

    err_bias: float
    err_rand: float
    line_off: float
    samp_off: float
    lat_off: float
    long_off: float
    height_off: float
    line_scale: float
    samp_scale: float
    lat_scale: float
    long_scale: float
    height_scale: float
    line_num_coeff: tuple[float, ...]
    line_den_coeff: tuple[float, ...]
    samp_num_coeff: tuple[float, ...]
    samp_den_coeff: tuple[float, ...]

    @classmethod
    def from_values(cls, values: Sequence[float]) -> "Rpc | None":
        """Return the model for the 92 numbers of tag 50844, or None if they do not make one."""
        if len(values) != 92 or not all(map(math.isfinite, values)):
            return None
        lists = [tuple(values[start : start + 20]) for start in range(12, 92, 20)]
        return (
            cls._make([*values[:12], *lists])
            if all(values[7:12]) and all(map(any, lists))
            else None
        )

    def values(self) -> list[float]:
        """Return the 92 numbers of tag 50844."""
        return [*self[:12], *(value for each in self[12:] for value in each)]

    def to_dict(self) -> dict[str, Any]:
        """Return the fields by name, ready for JSON."""
        return self._asdict()

    def to_pixel(self, longitude: float, latitude: float, height: float | None = None) -> Point:
        """Return the column and row that show a place, counted from the image's outer corner.

        Args:
            longitude: Degrees east, on WGS 84.
            latitude: Degrees north.
            height: Metres above the ellipsoid. By default it is the model's mean height.

        Returns:
            The column and the row, or two NaNs if the place is far outside the model's range.
        """
        if not math.isfinite(longitude + latitude):
            return _NOWHERE
        x = math.remainder(longitude - self.long_off, 360) / self.long_scale
        sample, line = self._ratios(x, (latitude - self.lat_off) / self.lat_scale, height)
        return (
            sample * self.samp_scale + self.samp_off + _CENTRE,
            line * self.line_scale + self.line_off + _CENTRE,
        )

    def to_ground(self, col: float, row: float, height: float | None = None) -> Point:
        """Return the longitude and latitude that a pixel position shows.

        Args:
            col: Pixels to the right of the image's outer corner.
            row: Pixels down from the image's outer corner.
            height: Metres above the ellipsoid. By default it is the model's mean height.

        Returns:
            Degrees on WGS 84, or two NaNs if there is no solution.
        """
        goal = (
            (col - _CENTRE - self.samp_off) / self.samp_scale,
            (row - _CENTRE - self.line_off) / self.line_scale,
        )
        x = y = 0.0
        for _ in range(_MAX_STEPS):
            (u, v), (ux, vx), (uy, vy) = (
                self._ratios(x + dx, y + dy, height) for dx, dy in ((0, 0), (_STEP, 0), (0, _STEP))
            )
            a, b, d, e, du, dv = ux - u, uy - u, vx - v, vy - v, goal[0] - u, goal[1] - v
            if not (determinant := (a * e - b * d) / _STEP):
                break
            dx, dy = (e * du - b * dv) / determinant, (a * dv - d * du) / determinant
            x, y = x + dx, y + dy
            if math.hypot(dx, dy) < _CONVERGED:
                return x * self.long_scale + self.long_off, y * self.lat_scale + self.lat_off
        return _NOWHERE

    def _ratios(self, x: float, y: float, height: float | None) -> Point:
        h = 0.0 if height is None else (height - self.height_off) / self.height_scale
        if not max(abs(x), abs(y), abs(h)) < _REACH:
            return _NOWHERE
        terms = (
            *(1, x, y, h, x * y, x * h, y * h, x * x, y * y, h * h),
            *(x * y * h, x**3, x * y * y, x * h * h, x * x * y),
            *(y**3, y * h * h, x * x * h, y * y * h, h**3),
        )
        line, under_line, sample, under_sample = (
            sum(map(operator.mul, each, terms)) for each in self[12:]
        )
        return (
            (sample / under_sample, line / under_line) if under_sample and under_line else _NOWHERE
        )

    def regridded(self, step: Point, offset: Point) -> "Rpc":
        """Return the model for a cropped or resized copy of the image.

        Args:
            step: The width and height of a new pixel, in old pixels.
            offset: The old column and row of the new image's outer corner.
        """
        return self._replace(
            samp_off=(self.samp_off + _CENTRE - offset[0]) / step[0] - _CENTRE,
            line_off=(self.line_off + _CENTRE - offset[1]) / step[1] - _CENTRE,
            samp_scale=self.samp_scale / step[0],
            line_scale=self.line_scale / step[1],
        )

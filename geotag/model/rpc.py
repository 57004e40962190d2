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
    """In the order of tag 50844. Longitudes and latitudes are on WGS 84, heights in metres."""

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
        """None unless they are 92 numbers that make a model."""
        if len(values) != 92 or not all(map(math.isfinite, values)):
            return None
        lists = [tuple(values[start : start + 20]) for start in range(12, 92, 20)]
        return (
            cls._make([*values[:12], *lists])
            if all(values[7:12]) and all(map(any, lists))
            else None
        )

    def values(self) -> list[float]:
        return [*self[:12], *(value for each in self[12:] for value in each)]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict()

    def to_pixel(self, longitude: float, latitude: float, height: float | None = None) -> Point:
        if not math.isfinite(longitude + latitude):
            return _NOWHERE
        x = math.remainder(longitude - self.long_off, 360) / self.long_scale
        sample, line = self._ratios(x, (latitude - self.lat_off) / self.lat_scale, height)
        return (
            sample * self.samp_scale + self.samp_off + _CENTRE,
            line * self.line_scale + self.line_off + _CENTRE,
        )

    def to_ground(self, col: float, row: float, height: float | None = None) -> Point:
        """By Newton's method. NaN where there is no solution."""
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
        return self._replace(
            samp_off=(self.samp_off + _CENTRE - offset[0]) / step[0] - _CENTRE,
            line_off=(self.line_off + _CENTRE - offset[1]) / step[1] - _CENTRE,
            samp_scale=self.samp_scale / step[0],
            line_scale=self.line_scale / step[1],
        )

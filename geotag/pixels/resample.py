"""Fills output tiles from a source image, through a model's inverse."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from affine import Affine

from geotag.fitting.model import Model
from geotag.fitting.polynomial import Floats, Mask
from geotag.pixels.raster import Pixels, Raster

_NODES, _CHECKS = 10, 9
_TOLERANCE_PIXELS = 1e-6
_SMALLEST_INTERPOLATED = 64
_MAX_WINDOW_BYTES = 16 * 2**20


@lru_cache(maxsize=16)
def _interpolation(size: int) -> tuple[Floats, Any, Floats]:
    """Chebyshev nodes across `size` pixels, the pixels to check, and each pixel's weights."""
    nodes = np.cos(np.pi * np.arange(_NODES) / (_NODES - 1))
    vander = np.polynomial.chebyshev.chebvander
    weights = vander(np.linspace(-1, 1, size), _NODES - 1) @ np.linalg.inv(
        vander(nodes, _NODES - 1)
    )
    return (
        (nodes + 1) / 2 * (size - 1),
        np.linspace(0, size - 1, _CHECKS).round().astype(int),
        weights,
    )


@dataclass(frozen=True)
class Resampler:
    """`transform` places the output. `validity` is the source's own mask, if it has one."""

    model: Model
    transform: Affine
    raster: Raster
    validity: Raster | None
    width: int
    height: int
    bands: int
    dtype: np.dtype[Any]
    nodata: Any
    bilinear: bool
    outline: Floats  # the source's edge in output pixels, as (col, row) close together

    def tile(self, top: int, left: int, size: int) -> tuple[Pixels, Mask]:
        fill = 0 if self.nodata is None else self.nodata
        pixels = np.full((size, size, self.bands), fill, self.dtype)
        filled = np.zeros((size, size), bool)
        if self._may_hold_image(top, left, size):
            self._sample(*self._source_pixels(top, left, size), pixels, filled)
        return pixels, filled

    def _solve(self, cols: Floats, rows: Floats) -> tuple[Floats, Floats]:
        t = self.transform
        found: tuple[Floats, Floats] = self.model.inverse(
            t.c + t.a * (cols + 0.5), t.f + t.e * (rows + 0.5)
        )
        return found

    def _may_hold_image(self, top: int, left: int, size: int) -> bool:
        """A square that the outline keeps clear of is all inside the image, or all outside."""
        centre = np.array([left, top]) + size / 2
        if self.model.folds or (np.abs(self.outline - centre).max(axis=1) < size / 2 + 8).any():
            return True
        col, row = self._solve(*centre)
        return bool(0 <= col <= self.width and 0 <= row <= self.height)

    def _source_pixels(self, top: int, left: int, size: int) -> tuple[Floats, Floats]:
        """The inverse at each pixel: interpolated where that is checked to 1e-6, else solved."""
        if size < _SMALLEST_INTERPOLATED:
            return self._solve(left + np.arange(float(size)), top + np.arange(float(size))[:, None])
        nodes, checks, weights = _interpolation(size)
        at = np.concatenate([nodes, checks])
        solved = self._solve(left + at, top + at[:, None])
        if all(
            np.abs(
                weights[checks] @ each[:_NODES, :_NODES] @ weights[checks].T
                - each[_NODES:, _NODES:]
            ).max()
            <= _TOLERANCE_PIXELS
            for each in solved
        ):
            cols, rows = (weights @ each[:_NODES, :_NODES] @ weights.T for each in solved)
            return cols, rows
        cols, rows = np.full((2, size, size), np.nan)
        if np.isnan(solved[0]).all() and self.model.folds and size <= 4 * _SMALLEST_INTERPOLATED:
            return cols, rows
        half = size // 2
        for down, across in ((0, 0), (0, half), (half, 0), (half, half)):
            if self._may_hold_image(top + down, left + across, half):
                part = np.s_[down : down + half, across : across + half]
                cols[part], rows[part] = self._source_pixels(top + down, left + across, half)
        return cols, rows

    def _sample(self, cols: Floats, rows: Floats, pixels: Pixels, filled: Mask) -> None:
        inside = (cols >= 0) & (cols < self.width) & (rows >= 0) & (rows < self.height)
        if not inside.any():
            return
        part: Any = ... if inside.all() else inside
        at_cols, at_rows = cols[part], rows[part]
        top, bottom = (
            max(0, math.floor(at_rows.min()) - 1),
            min(self.height, int(at_rows.max()) + 2),
        )
        left, right = max(0, math.floor(at_cols.min()) - 1), min(self.width, int(at_cols.max()) + 2)
        window_bytes = (bottom - top) * (right - left) * self.bands * self.dtype.itemsize
        if window_bytes > _MAX_WINDOW_BYTES and cols.size > 1:
            axis = int(cols.shape[1] > cols.shape[0])
            halves = (np.array_split(each, 2, axis) for each in (cols, rows, pixels, filled))
            for half in zip(*halves, strict=True):
                self._sample(*half)
            return
        window = self.raster.window(top, bottom, left, right).reshape(-1, self.bands)
        stride = right - left
        nearest = at_rows.astype(np.intp)
        nearest *= stride
        nearest += at_cols.astype(np.intp)
        nearest -= top * stride + left
        valid = None
        if self.validity:
            valid = self.validity.window(top, bottom, left, right)[..., 0].ravel().astype(bool)
        values = window.take(nearest, axis=0)
        if self.bilinear:
            values = self._blend(window, valid, values, at_cols - left, at_rows - top, stride)
        pixels[part] = values
        filled[part] = True if valid is None else valid.take(nearest)

    def _is_data(self, values: Pixels) -> Mask:
        found: Mask = ~np.isnan(values) if self.nodata != self.nodata else values != self.nodata
        return found

    def _blend(
        self,
        window: Pixels,
        valid: Mask | None,
        nearest: Pixels,
        cols: Floats,
        rows: Floats,
        stride: int,
    ) -> Pixels:
        """Empty neighbours get no weight, and an empty pixel stays empty."""
        working = np.result_type(self.dtype, np.float32)
        total = np.zeros(nearest.shape, working)
        weight_sum = np.zeros(nearest.shape, total.real.dtype)
        for row, row_weight in _neighbours(rows, len(window) // stride):
            for col, col_weight in _neighbours(cols, stride):
                index = row * stride + col
                values = window.take(index, axis=0)
                weight = (row_weight * col_weight).astype(weight_sum.dtype)[..., None]
                if valid is not None:
                    weight = weight * valid.take(index)[..., None]
                if self.nodata is not None:
                    weight = weight * self._is_data(values)
                if self.dtype.kind in "fc":
                    values = np.where(weight > 0, values, 0)
                total += values * weight
                weight_sum += weight
        usable = (
            weight_sum > 0 if self.nodata is None else self._is_data(nearest) & (weight_sum > 0)
        )
        np.divide(total, weight_sum, out=total, where=usable)
        blended = (total if self.dtype.kind in "fc" else np.rint(total)).astype(self.dtype)
        if self.nodata is not None:
            usable &= self._is_data(blended)
        return np.where(usable, blended, nearest)


def _neighbours(positions: Floats, count: int) -> list[tuple[Any, Floats]]:
    centred = np.clip(positions - 0.5, 0, count - 1)
    first = centred.astype(np.intp)
    share = centred - first
    return [(first, 1 - share), (np.minimum(first + 1, count - 1), share)]

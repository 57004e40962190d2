"""Blends pixels with numpy: exact for every data type, and careful at empty pixels."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from geotag.fitting.mapping import Floats, Mask
from geotag.pixels.pages import is_nodata
from geotag.pixels.raster import Pixels

Resampling = Literal["nearest", "bilinear", "cubic"]
_Taps = list[tuple[Any, Floats]]


@dataclass(frozen=True)
class Window:
    """A part of the source to sample from, as an array of rows, columns and bands.

    `valid` is false at pixels that a mask leaves out. Positions count from the window's outer
    corner, and lie inside it.
    """

    pixels: Pixels
    valid: Mask | None
    nodata: Any

    def is_data(self, values: Pixels) -> Mask:
        return ~is_nodata(values, self.nodata)

    def pick(self, source: Pixels, cols: Floats, rows: Floats) -> Pixels:
        index = rows.astype(np.intp)
        index *= source.shape[1]
        index += cols.astype(np.intp)
        return source.reshape(-1, *source.shape[2:]).take(index, axis=0)

    def sample(self, resampling: Resampling, cols: Floats, rows: Floats) -> Pixels:
        """Return the values at these positions. Empty pixels stay empty, and get no weight."""
        nearest = self.pick(self.pixels, cols, rows)
        if resampling == "nearest":
            return nearest
        dtype, (height, width, _) = self.pixels.dtype, self.pixels.shape
        if resampling == "cubic":
            total, _, whole = self._sum(_cubic(cols, width, dtype), _cubic(rows, height, dtype))
            # Beside a gap, negative weights could add up to anything.
            if (gappy := ~whole.all(axis=-1)).any():
                total[gappy] = np.where(
                    whole[gappy], total[gappy], self._bilinear(cols[gappy], rows[gappy])
                )
        else:
            total = self._bilinear(cols, rows)
        if dtype.kind not in "fc":
            limits = np.iinfo(dtype)
            # The largest 64-bit integers round up to a float that no longer fits.
            top = limits.max if dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
            total = np.clip(np.rint(total), limits.min, top)
        blended = total.astype(dtype)
        if self.valid is not None:
            blended = np.where(self.pick(self.valid, cols, rows)[..., None], blended, nearest)
        if self.nodata is None:
            return blended
        return np.where(self.is_data(nearest) & self.is_data(blended), blended, nearest)

    def _bilinear(self, cols: Floats, rows: Floats) -> Pixels:
        height, width, _ = self.pixels.shape
        total, weights, _ = self._sum(_linear(cols, width), _linear(rows, height))
        return np.divide(total, weights, out=total, where=weights > 0)

    def _sum(self, across: _Taps, down: _Taps) -> tuple[Pixels, Pixels, Mask]:
        """Return the weighted sum, the total weight, and where no neighbour was empty."""
        _, width, bands = self.pixels.shape
        flat, shape = self.pixels.reshape(-1, bands), (*across[0][1].shape, bands)
        total = np.zeros(shape, np.result_type(flat.dtype, np.float32))
        weights, whole = np.zeros(shape, total.real.dtype), np.ones(shape, bool)
        for row, row_weight in down:
            for col, col_weight in across:
                index = row * width + col
                values = flat.take(index, axis=0)
                weight = (row_weight * col_weight).astype(weights.dtype)[..., None]
                for there in self._presence(index, values):
                    weight = weight * there
                    whole &= there
                if flat.dtype.kind in "fc":
                    values = np.where(weight != 0, values, 0)
                with np.errstate(all="ignore"):
                    total += values * weight
                weights += weight
        return total, weights, whole

    def _presence(self, index: Any, values: Pixels) -> list[Mask]:
        masks = [] if self.valid is None else [self.valid.take(index)[..., None]]
        return masks if self.nodata is None else [*masks, self.is_data(values)]


def _linear(positions: Floats, count: int) -> _Taps:
    centred = np.clip(positions - 0.5, 0, count - 1)
    first = centred.astype(np.intp)
    share = centred - first
    return [(first, 1 - share), (np.minimum(first + 1, count - 1), share)]


def _cubic(positions: Floats, count: int, dtype: np.dtype[Any]) -> _Taps:
    """Return the taps of Keys's kernel: OpenCV's sharper one for bytes, and else GDAL's."""
    a, first = -0.75 if dtype == np.uint8 else -0.5, np.floor(positions - 0.5)
    t, start = positions - 0.5 - first, first.astype(np.intp) - 1
    near, far = (((a + 2) * s - (a + 3)) * s * s + 1 for s in (t, 1 - t))
    weights = (a * t * (1 - t) ** 2, near, far, a * t * t * (1 - t))
    return [(np.clip(start + n, 0, count - 1), weight) for n, weight in enumerate(weights)]

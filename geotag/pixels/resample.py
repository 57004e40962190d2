"""Fills an output tile from the source's pixels."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from geotag.fitting.mapping import Floats, Mask
from geotag.pixels.bands import Bands
from geotag.pixels.kernels import Resampling, Window
from geotag.pixels.raster import Pixels, Raster

_MAX_WINDOW_BYTES = 16 * 2**20
_MARGIN = 2  # as far as the cubic kernel reaches


@dataclass(frozen=True)
class Resampler:
    """Samples the source at given positions. `validity` is the source's own mask, if any."""

    raster: Raster
    validity: Raster | None
    width: int
    height: int
    bands: int
    dtype: np.dtype[Any]
    marks: Bands
    resampling: Resampling
    window_type: type[Window]
    folds: bool

    @property
    def _fill(self) -> Any:
        """Programs that ignore masks would take 0 for a measurement, so floats get NaN."""
        if self.marks.nodata is not None:
            return self.dtype.type(self.marks.nodata)
        return self.dtype.type(np.nan if self.dtype.kind == "f" else 0)

    def empty(self, shape: tuple[int, ...]) -> tuple[Pixels, Mask]:
        return np.full((*shape, self.bands), self._fill, self.dtype), np.zeros(shape, bool)

    def tile(self, at: Floats) -> tuple[Pixels, Mask]:
        """Return the pixels at these columns and rows, and which are filled. Overwrites `at`."""
        (cols, rows), outside = at, None
        # Unless the model folds, a tile's rim encloses the rest of it.
        sides = (
            [at.reshape(2, -1)] if self.folds else [at[:, 0], at[:, -1], at[..., 0], at[..., -1]]
        )
        rim = np.hstack(sides)
        low, high = rim.min(axis=1), rim.max(axis=1)
        if not ((low >= 0).all() and (high < (self.width, self.height)).all()):
            outside = ~((cols >= 0) & (cols < self.width) & (rows >= 0) & (rows < self.height))
            if outside.all():
                return self.empty(cols.shape)
            np.copyto(at, at.reshape(2, -1)[:, outside.argmin(), None, None], where=outside)
            low, high = at.min(axis=(1, 2)), at.max(axis=(1, 2))
        left, top = np.maximum(low.astype(int) - _MARGIN, 0).tolist()
        right, bottom = np.minimum(
            high.astype(int) + _MARGIN + 1, (self.width, self.height)
        ).tolist()
        size = (bottom - top) * (right - left) * self.bands * self.dtype.itemsize
        if size > _MAX_WINDOW_BYTES and cols.size > 1:
            axis = int(cols.shape[1] > cols.shape[0])
            halves = map(replace(self, folds=True).tile, np.array_split(at, 2, axis + 1))
            pixels, filled = (np.concatenate(each, axis) for each in zip(*halves, strict=True))
        else:
            cols -= left
            rows -= top
            pixels, filled = self._sample((top, bottom, left, right), cols, rows)
        if outside is not None:
            for band in range(self.bands):
                np.copyto(pixels[..., band], self._fill, where=outside)
            filled &= ~outside
        return pixels, filled

    def _sample(
        self, edges: tuple[int, int, int, int], cols: Floats, rows: Floats
    ) -> tuple[Pixels, Mask]:
        pixels = self.raster.window(*edges).astype(self.dtype, copy=False)
        valid = self._valid(edges, pixels)
        window = self.window_type(pixels, valid, self.marks.nodata)
        found = window.sample(self.resampling, cols, rows)
        return found, np.ones(cols.shape, bool) if valid is None else window.pick(valid, cols, rows)

    def _valid(self, edges: tuple[int, int, int, int], pixels: Pixels) -> Mask | None:
        """Return which pixels are there, by the first kind of mask in GDAL's order."""
        if self.validity:
            return self.validity.window(*edges)[..., 0].astype(bool)
        if colour := self.marks.nodata_colour:
            differences = (pixels[..., band].real != value for band, value in enumerate(colour))
            return np.asarray(reduce(np.logical_or, differences))
        return pixels[..., -1].astype(bool) if self.marks.alpha_is_mask else None

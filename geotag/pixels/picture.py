"""An image as something to look at: colours as numbers, with NaN where it is empty."""

from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC, TiffPage

from geotag.pixels.pages import ALPHA, nodata_of, open_levels
from geotag.pixels.raster import Pixels, Raster, open_raster


class Level:
    """The full image, or one of its overviews."""

    def __init__(
        self, stack: ExitStack, path: str, page: TiffPage, mask: TiffPage | None, full: TiffPage
    ) -> None:
        self._stack, self._path, self._page, self._mask, self._full = stack, path, page, mask, full
        self.width, self.height = page.imagewidth, page.imagelength
        self.scale = full.imagewidth / self.width, full.imagelength / self.height
        self.pixel_bytes = page.nbytes // (self.width * self.height)
        self._nodata = nodata_of(full)

    @cached_property
    def raster(self) -> Raster:
        return self._stack.enter_context(open_raster(self._path, self._page, self._nodata or 0))

    @cached_property
    def _validity(self) -> Raster | None:
        return self._mask and self._stack.enter_context(open_raster(self._path, self._mask, 0))

    def read(self, edges: tuple[int, int, int, int], bands: list[int], part: Any = ...) -> Pixels:
        """Bands, rows and columns.

        `part` picks from the window, and a palette gives three bands.
        """
        raw, full = self.raster.window(*edges)[part], self._full
        planes = np.moveaxis(raw, -1, 0)
        empty = np.zeros(raw.shape[:2], bool)
        if self._nodata is not None:
            empty = (planes[bands] == self._nodata).all(axis=0)
        if self._validity:
            empty |= self._validity.window(*edges)[part][..., 0] == 0
        for index, kind in enumerate(full.extrasamples, len(planes) - len(full.extrasamples)):
            if kind in ALPHA:
                empty |= planes[index] == 0
        if full.photometric == PHOTOMETRIC.PALETTE and full.colormap is not None:
            chosen = full.colormap.take(planes[0].astype(np.intp), axis=1, mode="clip") >> 8
        else:
            chosen = np.abs(planes[bands]) if raw.dtype.kind == "c" else planes[bands]
        with np.errstate(all="ignore"):
            values: Pixels = chosen.astype(np.float32)
            np.copyto(values, np.nan, where=empty | ~(np.abs(values) < 1e18))
        return values


class Picture:
    def __init__(self, stack: ExitStack, path: str, positions: list[int]) -> None:
        levels = open_levels(stack, path, positions)
        self.page = page = levels[0][0]
        self.width, self.height = page.imagewidth, page.imagelength
        self.bands = max(1, page.samplesperpixel - sum(kind in ALPHA for kind in page.extrasamples))
        self._levels = [Level(stack, path, *each, page) for each in levels]

    def level_for(self, step: float) -> Level:
        """The smallest whose pixels are no more than `step` times the image's."""
        fine = (each for each in self._levels if max(each.scale) <= max(1.0, step * 1.01))
        return min(fine, key=lambda each: each.width)

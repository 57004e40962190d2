"""An image as something to look at: colours as numbers, with NaN where it is empty."""

from contextlib import ExitStack, closing
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from tifffile import PHOTOMETRIC, TiffPage

from geotag.access.pictures import open_picture
from geotag.errors import FileAccessError, MissingExtraError
from geotag.pixels.pages import ALPHA, is_nodata, nodata_of, open_levels
from geotag.pixels.raster import Pixels, Raster, open_raster
from geotag.tiff.source import FileSource

Edges = tuple[int, int, int, int]  # top, bottom, left, right
# A JPEG or PNG has no tiles, so all of it is held in memory.
_MOST_DECODED_PIXELS = 700_000_000


class Level(Protocol):
    """The full image, or one of its overviews. `scale` is its pixel's size, in the full image's."""

    width: int
    height: int
    scale: tuple[float, float]
    pixel_bytes: int

    @property
    def raster(self) -> Raster: ...

    def __hash__(self) -> int: ...

    def read(self, edges: Edges, bands: list[int], part: Any = ...) -> Pixels:
        """Return a window's bands, rows and columns.

        `part` is an index that picks from the window. A palette gives three bands.
        """


class _TiffLevel:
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

    def read(self, edges: Edges, bands: list[int], part: Any = ...) -> Pixels:
        raw, full = self.raster.window(*edges)[part], self._full
        planes = np.moveaxis(raw, -1, 0)
        empty = np.zeros(raw.shape[:2], bool)
        if self._nodata is not None:
            empty |= is_nodata(planes[bands], self._nodata).all(axis=0)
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


class _DecodedLevel:
    """A JPEG, PNG, GIF or BMP, decoded whole. It serves as its own raster."""

    def __init__(self, path: str, kind: str, width: int, height: int) -> None:
        self._pixels = _decode(path, kind, width, height)
        self.height, self.width, samples = self._pixels.shape
        self.scale, self.rows, self.cols = (1.0, 1.0), self.height, self.width
        self.dtype, self.pixel_bytes = self._pixels.dtype, self._pixels[0, 0].nbytes
        self._has_alpha = samples in (2, 4) and kind != "jpeg"
        self.bands = samples - self._has_alpha

    @property
    def raster(self) -> Raster:
        return self

    def window(self, top: int, bottom: int, left: int, right: int) -> Pixels:
        return self._pixels[top:bottom, left:right]

    def read(self, edges: Edges, bands: list[int], part: Any = ...) -> Pixels:
        planes = np.moveaxis(self.window(*edges)[part], -1, 0)
        values: Pixels = planes[bands].astype(np.float32)
        if self._has_alpha:
            np.copyto(values, np.nan, where=planes[-1] == 0)
        return values


def _decode(path: str, kind: str, width: int, height: int) -> Pixels:
    if width * height > _MOST_DECODED_PIXELS:
        raise FileAccessError(
            f"a {kind.upper()} of {width:,} x {height:,} pixels is over the limit of "
            f"{_MOST_DECODED_PIXELS:,} pixels for showing it; save it as a tiled TIFF"
        )
    try:
        import imagecodecs
    except ImportError:
        raise MissingExtraError.for_job(f"decoding a {kind.upper()}", "codecs") from None
    options = {"index": 0} if kind == "gif" else {}
    with open(path, "rb") as file:
        try:
            pixels: Pixels = getattr(imagecodecs, f"{kind}_decode")(file.read(), **options)
            return pixels.reshape(height, width, -1)
        except (RuntimeError, ValueError) as error:
            raise FileAccessError(f"cannot decode the {kind.upper()}'s pixels: {error}") from None


class Picture:
    """A TIFF's page with its overviews, or a JPEG, PNG, GIF or BMP.

    `positions` are those of a TIFF's directories, from `chain_positions`. `page` is None for the
    other formats. `bands` does not count alpha.
    """

    def __init__(self, stack: ExitStack, path: str, positions: list[int]) -> None:
        with closing(FileSource.open(path)) as source:
            plain = open_picture(path, source, ())
        self.page: TiffPage | None = None
        self._levels: list[Level]
        if plain:
            size = plain.page(0)
            whole = _DecodedLevel(path, plain.format, size.width, size.height)
            self._levels, self.bands, self.dtype = [whole], whole.bands, whole.dtype
        else:
            levels = open_levels(stack, path, positions)
            self.page = page = levels[0][0]
            self._levels = [_TiffLevel(stack, path, *each, page) for each in levels]
            alphas = sum(kind in ALPHA for kind in page.extrasamples)
            self.bands, self.dtype = max(1, page.samplesperpixel - alphas), np.dtype(page.dtype)
        self.width, self.height = self._levels[0].width, self._levels[0].height

    def level_for(self, step: float) -> Level:
        """Return the smallest level whose pixels are no more than `step` times the image's."""
        fine = (each for each in self._levels if max(each.scale) <= max(1.0, step * 1.01))
        return min(fine, key=lambda each: each.width)

"""Reads an image as one grey band at any reduction, in bounded memory."""

import math
from collections.abc import Callable
from functools import lru_cache

import cv2
import numpy as np

from geotag.pixels.picture import Level, Picture
from geotag.pixels.raster import Pixels

# Takes what is being done, and the share of it that is finished.
Progress = Callable[[str, float], None]

_PIECE_SIDE, _MOST_READ_SIDE, _PIECES_KEPT = 128, 1024, 1024
_OVERVIEW_PIXELS, _VALUES_AT_ONCE = 2**22, 2**22
_FILL_SIDE, _GROUND_SIDE, _FILL_BORDER = 5, 9, 7
# From one pixel to the next, sharp imagery curves at least half as much as over two pixels.
_BLUR_REACH, _BLURRED_CURVATURE, _BLURRED_REPEATS = 48, 0.5, 0.45
_JPEG_NOISE, _LOWEST_GROUND = 3, -9000


class _Overview:
    """The overview that a large file lacks. It is made by one pass over the file, and kept."""

    def __init__(self, grey: "Grey", source: Level, factor: int) -> None:
        self.source, self.factor, self._grey = source, factor, grey
        self.width, self.height = source.width // factor, source.height // factor
        self.scale = source.scale[0] * factor, source.scale[1] * factor
        self.values: Pixels | None = None

    def read(self, edges: tuple[int, int, int, int], bands: list[int]) -> Pixels:
        if self.values is None:
            self.values = self._build(bands)
        top, bottom, left, right = edges
        return self.values[None, top:bottom, left:right]

    def _build(self, bands: list[int]) -> Pixels:
        source, factor = self.source, self.factor
        budget = _VALUES_AT_ONCE // len(bands) // factor**2
        # Follow the file's own strips or tiles, so that each is decoded once.
        is_tiled = source.raster.cols < source.width
        down = -(-source.raster.rows // factor) if is_tiled else max(1, budget // self.width)
        across = max(1, budget // down)
        values = np.empty((self.height, self.width), np.float32)
        for top in range(0, self.height, down):
            self._grey.progress(f"reading {self._grey.name}", top / self.height)
            for left in range(0, self.width, across):
                part = values[top : top + down, left : left + across]
                part[:] = _block_means(source, bands, factor, top, left, part.shape)
        return values


class Grey:
    """The mean of some bands of a picture, with NaN where it is empty.

    `name` is what progress reports call it.
    """

    def __init__(self, picture: Picture, bands: list[int], name: str, progress: Progress) -> None:
        self.width, self.height, self.name = picture.width, picture.height, name
        self.progress, self._picture, self._bands = progress, picture, bands
        self._pieces = lru_cache(_PIECES_KEPT)(self._piece)
        smallest = picture.level_for(math.sqrt(self.width * self.height / _OVERVIEW_PIXELS))
        factor = math.ceil(math.sqrt(smallest.width * smallest.height / _OVERVIEW_PIXELS))
        is_needed = 2 < factor <= min(smallest.width, smallest.height)
        self._overview = _Overview(self, smallest, factor) if is_needed else None
        self._is_bytes = picture.dtype == np.uint8

    def level_for(self, step: float) -> tuple[Level | _Overview, int]:
        """Return the level to read for pixels of this size, and the factor to reduce it by."""
        level: Level | _Overview = self._picture.level_for(step)
        if self._overview and level.scale[0] < self._overview.scale[0] <= step * 1.3:
            level = self._overview
        return level, max(1, round(step / level.scale[0]))

    def cost(self, side: float, step: float) -> float:
        """Return how many pixels must be decoded to see a square of `side` pixels at `step`."""
        level, _ = self.level_for(step)
        if isinstance(level, _Overview):
            return level.source.width * level.source.height if level.values is None else 0
        return min((side / level.scale[0]) ** 2, level.width * level.height)

    def read(self, level: Level | _Overview, factor: int, rows: range, cols: range) -> Pixels:
        """Return a window of the reduced level. Neighbouring windows share what was decoded."""
        side = max(1, min(_PIECE_SIDE, _MOST_READ_SIDE // factor))
        tops, lefts = (range(each.start // side * side, each.stop, side) for each in (rows, cols))
        whole = np.block([[self._pieces(level, factor, side, t, x) for x in lefts] for t in tops])
        window = whole[rows.start % side :, cols.start % side :][: len(rows), : len(cols)]
        return self._without_fill(window)

    def is_blurred(self, at: complex, step: float) -> bool:
        """Return whether the image looks enlarged around a pixel position, if reduced by `step`."""
        level, factor = self.level_for(step)
        rows, cols = (
            range(max(0, middle - _BLUR_REACH), min(end // factor, middle + _BLUR_REACH))
            for middle, end in (
                (int(at.imag / level.scale[1]) // factor, level.height),
                (int(at.real / level.scale[0]) // factor, level.width),
            )
        )
        if min(len(rows), len(cols)) < 8:
            return False
        values = self.read(level, factor, rows, cols)
        fine, coarse = (
            np.nansum(np.abs(np.diff(values[::lag, ::lag], 2))) * lag**2 for lag in (1, 2)
        )
        repeats = np.mean(values[:, 1:] == values[:, :-1])
        return bool(fine < _BLURRED_CURVATURE * coarse or repeats > _BLURRED_REPEATS)

    def _piece(
        self, level: Level | _Overview, factor: int, side: int, top: int, left: int
    ) -> Pixels:
        shape = min(side, level.height // factor - top), min(side, level.width // factor - left)
        return _block_means(level, self._bands, factor, top, left, shape)

    def _without_fill(self, values: Pixels) -> Pixels:
        """Blank out the edge of black or white fill that is not tagged as nodata.

        Two unrelated images that were clipped to one boundary would match on that edge. The
        edges of thin lines, and of masks that hold only black and white, are kept.
        """
        if self._is_bytes:
            blank = (values <= _JPEG_NOISE) | (values >= 255 - _JPEG_NOISE)
        else:
            blank = np.isin(values, (0, 1, 255, 32767, 65535)) | (values < _LOWEST_GROUND)
        if not blank.any():
            return values
        fill = cv2.erode(blank.view(np.uint8), _square(_FILL_SIDE))
        ground = cv2.erode((~blank).view(np.uint8), _square(_GROUND_SIDE))
        near_fill = cv2.dilate(fill, _square(_FILL_SIDE + _FILL_BORDER - 1))
        near_ground = cv2.dilate(ground, _square(_GROUND_SIDE + 2 * _FILL_BORDER))
        return np.where(near_fill & near_ground, np.float32(np.nan), values)


def _square(side: int) -> Pixels:
    return np.ones((side, side), np.uint8)


def _block_means(
    level: Level | _Overview,
    bands: list[int],
    factor: int,
    top: int,
    left: int,
    shape: tuple[int, ...],
) -> Pixels:
    """Return the means of `factor` x `factor` pixels. A block that is mostly empty is NaN."""
    edges = top * factor, (top + shape[0]) * factor, left * factor, (left + shape[1]) * factor
    values: Pixels = level.read(edges, bands).mean(axis=0)
    if factor == 1:
        return values

    def reduced(each: Pixels) -> Pixels:
        return np.asarray(cv2.resize(each, shape[::-1], interpolation=cv2.INTER_AREA))

    if not (empty := np.isnan(values)).any():
        return reduced(values)
    share = reduced((~empty).astype(np.float32))
    return reduced(np.where(empty, np.float32(0), values)) / np.where(share > 0.7, share, np.nan)

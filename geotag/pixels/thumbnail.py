"""A small PNG of an image, in time that does not grow with it."""

import math
import struct
import zlib
from contextlib import ExitStack

import numpy as np
from tifffile import PHOTOMETRIC

from geotag.pixels.picture import Level, Picture
from geotag.pixels.raster import Pixels

_MOST_BYTES, _MOST_BLOCKS = 256 * 2**20, 4096
_MOST_AVERAGED_PIXELS, _CLIPPED_PERCENT = 2**24, 2


class Shading:
    """Turns an image's values into colours, with the contrast that suits a sample of them."""

    def __init__(self, picture: Picture, sample: Pixels) -> None:
        photometric = picture.page and picture.page.photometric
        self._is_inverted = photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED)
        self._low, self._high = 0.0, 255.0
        is_8_bit = picture.dtype == np.uint8
        known = sample[:, ~np.isnan(sample).any(axis=0)]
        if known.size and not (len(sample) > 2 and (is_8_bit or picture.bands == 1)):
            # A scan is nearly all paper, so a stretch of 2% would show the paper's grain.
            clipped = 0.02 if is_8_bit else _CLIPPED_PERCENT
            self._low, self._high = np.percentile(known, (clipped, 100 - clipped)).tolist()
            if self._low == self._high:
                self._low, self._high = min(0.0, float(known.min())), float(known.max())

    def __call__(self, values: Pixels) -> Pixels:
        """Return rows and columns of 8-bit grey or RGB, with alpha. Empty pixels are all 0."""
        there = ~np.isnan(values).any(axis=0)
        shades = np.clip((values - self._low) * (255 / (self._high - self._low or 1)), 0, 255)
        shades = 255 - shades if self._is_inverted else shades
        if len(shades) == 4:  # CMYK
            shades = shades[:3] * (shades[3] / 255)
        np.copyto(shades, 0, where=~there)
        return np.stack([*shades.astype(np.uint8), there * np.uint8(255)], -1)


def shown_bands(picture: Picture) -> list[int]:
    """Return the bands that make a picture: one for grey, three for RGB, or four for CMYK."""
    if picture.bands == 4 and picture.page and picture.page.photometric == PHOTOMETRIC.SEPARATED:
        return [0, 1, 2, 3]
    return [0, 1, 2] if picture.bands > 2 else [0]


def sample(picture: Picture, side: int) -> Pixels:
    """Return the values of the shown bands at up to `side` rows and columns.

    Where it costs little, each is the mean of a few pixels, so that thin lines stay whole.
    """
    step = max(1.0, max(picture.width, picture.height) / side)
    shape = (math.ceil(picture.height / step), math.ceil(picture.width / step))
    level = picture.level_for(step)
    is_small = level.width * level.height <= _MOST_AVERAGED_PIXELS
    fine = min(3, math.ceil(step / max(level.scale))) if is_small else 1
    values = _sampled(level, (shape[0] * fine, shape[1] * fine), shown_bands(picture))
    return np.asarray(values.reshape(-1, shape[0], fine, shape[1], fine).mean(axis=(2, 4)))


def thumbnail(path: str, positions: list[int], side: int) -> bytes:
    """Return a PNG of the image with up to `side` pixels a side."""
    with ExitStack() as stack:
        picture = Picture(stack, path, positions)
        values = sample(picture, side)
        return encode_png(Shading(picture, values)(values))


def _sampled(level: Level, shape: tuple[int, int], bands: list[int]) -> Pixels:
    """Where there are too many strips or tiles, each one that is read stands for its neighbours."""
    sizes, blocks = (level.height, level.width), (level.raster.rows, level.raster.cols)
    at = [
        ((np.arange(n) + 0.5) * size / n).astype(int) for n, size in zip(shape, sizes, strict=True)
    ]
    down, across = (len(np.unique(each // block)) for each, block in zip(at, blocks, strict=True))
    most = max(1, min(_MOST_BLOCKS, _MOST_BYTES // (math.prod(blocks) * level.pixel_bytes)))
    across = min(across, max(math.isqrt(most), most // down))
    row_groups, col_groups = map(_groups, at, blocks, sizes, (min(down, most // across), across))
    parts = [
        [
            level.read(
                (top, top + rows.max() + 1, left, left + cols.max() + 1), bands, np.ix_(rows, cols)
            )
            for left, cols in col_groups
        ]
        for top, rows in row_groups
    ]
    return np.block(parts)


def _groups(at: Pixels, block: int, size: int, most: int) -> list[tuple[int, Pixels]]:
    """For each block to read, where it starts and which of its pixels to take."""
    groups = np.split(at, np.flatnonzero(np.diff(at // block)) + 1)
    if len(groups) <= most:
        return [(int(group[0]), group - group[0]) for group in groups]
    groups = np.array_split(at, most)
    starts = [int(group[len(group) // 2]) // block * block for group in groups]
    return [
        (start, np.arange(len(group)) * min(block, size - start) // len(group))
        for start, group in zip(starts, groups, strict=True)
    ]


def encode_png(pixels: Pixels, compression: int = 6) -> bytes:
    """Encode grey or RGB, with alpha. Each row is stored as its difference from the one above."""
    height, width, bands = pixels.shape
    rows = np.diff(pixels.reshape(height, -1), axis=0, prepend=np.uint8(0))
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6 if bands == 4 else 4, 0, 0, 0),
        b"IDAT": zlib.compress(np.insert(rows, 0, 2, axis=1).tobytes(), compression),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )

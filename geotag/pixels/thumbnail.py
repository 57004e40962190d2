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
_STRETCH_PERCENTILES = (2, 98)


def thumbnail(path: str, positions: list[int], side: int) -> bytes:
    with ExitStack() as stack:
        picture = Picture(stack, path, positions)
        step = max(1.0, max(picture.width, picture.height) / side)
        shape = (math.ceil(picture.height / step), math.ceil(picture.width / step))
        values = _sampled(picture.level_for(step), shape, [0, 1, 2] if picture.bands > 2 else [0])
        page = picture.page
    there = ~np.isnan(values).any(axis=0)
    is_colour = len(values) == 3 and (page.dtype == np.uint8 or picture.bands == 1)
    low, high = 0, 255
    if there.any() and not is_colour:
        low, high = np.percentile(values[:, there], _STRETCH_PERCENTILES)
        low, high = (
            (low, high) if low < high else (min(0, values[:, there].min()), values[:, there].max())
        )
    shades = np.clip(np.nan_to_num(values - low) * (255 / (high - low or 1)), 0, 255)
    shades = 255 - shades if page.photometric == PHOTOMETRIC.MINISWHITE else shades
    return _png(np.stack([*shades, there * 255], -1).astype(np.uint8))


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


def _png(pixels: Pixels) -> bytes:
    """Grey or RGB, with alpha. Each row is stored as its difference from the one above."""
    height, width, bands = pixels.shape
    rows = np.diff(pixels.reshape(height, -1), axis=0, prepend=np.uint8(0))
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6 if bands == 4 else 4, 0, 0, 0),
        b"IDAT": zlib.compress(np.insert(rows, 0, 2, axis=1).tobytes()),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )

"""Reads windows of a TIFF's pixels, in memory that does not grow with the image."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any, BinaryIO, Protocol

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, TiffPage

from geotag.errors import TiffError
from geotag.pixels.codecs import decode_segment, segment_shape

Pixels = NDArray[Any]

_CACHE_BYTES = 96 * 2**20
MAX_SEGMENT_BYTES = 2 * 2**30


class Raster(Protocol):
    """Pixels that can be read in windows. `rows` and `cols` are the least that is read at once."""

    rows: int
    cols: int

    def window(self, top: int, bottom: int, left: int, right: int) -> Pixels:
        """Return an array of rows, columns and bands. `bottom` and `right` are excluded."""


class _SharedFile:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, threading.Lock()

    def read_into(self, places: list[tuple[int, Any]]) -> None:
        with self._lock:
            for offset, buffer in places:
                self._file.seek(offset)
                if self._file.readinto(buffer) != len(buffer):  # type: ignore[attr-defined]
                    raise TiffError(
                        "the file is cut short: some of its pixels are missing; copy or download "
                        "it again"
                    )


class _Rows:
    """Uncompressed rows that lie one after another. Only the window's part of each is read."""

    def __init__(self, file: _SharedFile, start: int, page: TiffPage, dtype: np.dtype[Any]) -> None:
        self._file, self._start, self._dtype = file, start, dtype
        self._planes, _, self._height, self._width, self._samples = page.shaped
        self.rows, self.cols = 1, self._width

    def window(self, top: int, bottom: int, left: int, right: int) -> Pixels:
        shape = (self._planes, bottom - top, right - left, self._samples)
        found = np.empty(shape, self._dtype)
        pixel, lines = self._samples * found.itemsize, found.reshape(shape[0] * shape[1], -1)
        rows = (np.arange(self._planes)[:, None] * self._height + np.arange(top, bottom)).ravel()
        offsets = self._start + (rows * self._width + left) * pixel
        self._file.read_into(list(zip(offsets.tolist(), lines.view(np.uint8), strict=True)))
        return _interleaved(found.astype(self._dtype.newbyteorder("="), copy=False))


def _interleaved(planes: Pixels) -> Pixels:
    return (
        planes[0] if len(planes) == 1 else np.ascontiguousarray(planes[..., 0].transpose(1, 2, 0))
    )


class _Segments:
    """Strips or tiles, decoded as they are needed and kept for a while."""

    def __init__(self, file: _SharedFile, page: TiffPage, fill: Any) -> None:
        self._file, self._page, self._fill = file, page, fill
        self.planes, _, self.height, self.width, self.samples = page.shaped
        self.rows, self.cols, _ = segment_shape(page)
        if not (self.rows and self.cols):
            raise TiffError(
                "damaged TIFF: its strips or tiles have no size, so its pixels cannot be read"
            )
        self._across, self._down = -(-self.width // self.cols), -(-self.height // self.rows)
        self.dtype = np.dtype(page.dtype)
        self.size = self.rows * self.cols * self.samples * self.dtype.itemsize
        if self.size > MAX_SEGMENT_BYTES:
            raise TiffError(
                f"one compressed strip or tile is over the limit of {MAX_SEGMENT_BYTES >> 30} GiB"
            )
        if (
            min(len(page.dataoffsets), len(page.databytecounts))
            < self.planes * self._across * self._down
        ):
            raise TiffError("damaged TIFF: some strips or tiles are not listed")
        self.cached = lru_cache(max(self.planes, _CACHE_BYTES // self.size))(self.decode)

    def decode(self, index: int) -> Pixels:
        page = self._page
        if not (page.dataoffsets[index] and page.databytecounts[index]):
            return np.full((self.rows, self.cols, self.samples), self._fill, self.dtype)
        data = bytearray(min(page.databytecounts[index], page.parent.filehandle.size))
        self._file.read_into([(page.dataoffsets[index], data)])
        top, left = index // self._across % self._down * self.rows, index % self._across * self.cols
        inside = min(self.rows, self.height - top), min(self.cols, self.width - left)
        return decode_segment(page, bytes(data), index, *inside)

    def window(self, top: int, bottom: int, left: int, right: int) -> Pixels:
        found = np.empty((self.planes, bottom - top, right - left, self.samples), self.dtype)
        for plane in range(self.planes):
            for down in range(top // self.rows, (bottom - 1) // self.rows + 1):
                for across in range(left // self.cols, (right - 1) // self.cols + 1):
                    segment = self.cached((plane * self._down + down) * self._across + across)
                    row, col = max(top, down * self.rows), max(left, across * self.cols)
                    end_row = min(bottom, (down + 1) * self.rows)
                    end_col = min(right, (across + 1) * self.cols)
                    found[plane, row - top : end_row - top, col - left : end_col - left] = segment[
                        row - down * self.rows : end_row - down * self.rows,
                        col - across * self.cols : end_col - across * self.cols,
                    ]
        return _interleaved(found)

    def spool(self, file: BinaryIO) -> None:
        for index in range(self.planes * self._down):
            rest = self.height - index % self._down * self.rows
            file.write(np.ascontiguousarray(self.decode(index)[:rest]).data)
        file.flush()


def _is_one_array(page: TiffPage) -> bool:
    """Whether the strips lie end to end, complete, and hold numpy's own kind of numbers."""
    is_native = page.bitspersample == 8 * np.dtype(page.dtype).itemsize
    is_whole = sum(page.databytecounts) == page.nbytes or len(page.dataoffsets) == 1
    return page.is_final and is_native and is_whole and all(page.dataoffsets)


@contextmanager
def open_raster(
    path: str, page: TiffPage, fill: Any, scratch_folder: str | None = None
) -> Iterator[Raster]:
    """Open a page's pixels. Strips or tiles that were never written read as `fill`.

    A caller that will read the whole image gives a `scratch_folder`, for unpacking large strips.
    """
    with ExitStack() as stack:
        file = _SharedFile(stack.enter_context(open(path, "rb", buffering=0)))
        plain = page.compression == COMPRESSION.NONE and not page.is_tiled
        if plain and _is_one_array(page):
            dtype = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
            yield _Rows(file, page.dataoffsets[0], page, dtype)
            return
        segments = _Segments(file, page, fill)
        if scratch_folder is None or page.is_tiled or page.nbytes <= _CACHE_BYTES * 0.9:
            segments.cached(0)  # before any thread, so that a missing codec stops the job at once
            yield segments
            return
        # A window of a turned image crosses every strip, so they are decoded once, to disk.
        scratch = stack.enter_context(tempfile.TemporaryFile(dir=scratch_folder or os.curdir))
        segments.spool(scratch)
        raw = stack.enter_context(open(scratch.fileno(), "rb", buffering=0, closefd=False))
        yield _Rows(_SharedFile(raw), 0, page, segments.dtype)

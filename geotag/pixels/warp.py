"""Writes a warped image as a new tiled GeoTIFF."""

import os
import re
import shutil
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage, TiffWriter

from geotag.errors import FileAccessError, InvalidValueError, TiffError
from geotag.files import replacing, sync_file
from geotag.fitting.mapping import Mask
from geotag.model.tags import RawTags
from geotag.pixels.kernels import Resampling, Window
from geotag.pixels.pages import ALPHA, GDAL_NODATA, MASK, nodata_of, open_levels
from geotag.pixels.positions import Warping
from geotag.pixels.raster import Pixels, open_raster
from geotag.pixels.reorder import Reordering
from geotag.pixels.resample import Resampler
from geotag.tiff.fields import FieldType

Progress = Callable[[int, int], None]

_GDAL_METADATA = 42112
_CLASSIC_BYTES = 4 * 10**9
_TILE_BYTES = 4 * 2**20
_MAX_THREADS, _TILES_PER_SYNC = 16, 48


def warp(
    source: str,
    directories: list[int],
    target: str,
    grid: Warping | Reordering,
    tags: RawTags,
    *,
    resampling: Resampling,
    threads: int,
    progress: Progress | None,
) -> None:
    """`directories` are the chain positions of the source page and of its overviews and masks."""
    folder = os.path.dirname(os.path.realpath(target))
    with ExitStack() as stack:
        page, mask = open_levels(stack, source, directories)[0]
        dtype, nodata = np.dtype(page.dtype), nodata_of(page)
        resampling = "nearest" if grid.is_exact else resampling
        if resampling != "nearest" and (
            page.photometric == PHOTOMETRIC.PALETTE or dtype.kind == "b"
        ):
            raise InvalidValueError(
                "palette and 1-bit pixels cannot be blended; use --resampling nearest"
            )
        if dtype.kind == "b" and page.photometric == PHOTOMETRIC.PALETTE:
            dtype = np.dtype("uint8")  # tifffile writes no palette of one bit
        temporary = stack.enter_context(replacing(target))
        compress = page.compression != COMPRESSION.NONE
        pixel_bytes = page.samplesperpixel * dtype.itemsize
        size = next((n for n in (512, 256, 128, 64, 32) if n * n * pixel_bytes <= _TILE_BYTES), 16)
        size = min(size, 256) if max(grid.width, grid.height) <= 1024 else size
        corners = [
            (top, left)
            for top in range(0, grid.height, size)
            for left in range(0, grid.width, size)
        ]
        total_bytes = len(corners) * size * size * pixel_bytes
        if not compress and total_bytes > shutil.disk_usage(folder).free:
            raise FileAccessError(
                f"needs {total_bytes >> 20:,} MiB, which the disk does not have", target
            )
        positions = grid.tile_positions(size)
        resampler = Resampler(
            stack.enter_context(open_raster(source, page, nodata or 0, folder)),
            stack.enter_context(open_raster(source, mask, 0, folder)) if mask else None,
            width=page.imagewidth,
            height=page.imagelength,
            bands=page.samplesperpixel,
            dtype=dtype,
            nodata=nodata,
            resampling=resampling,
            window_type=_fastest_window(stack),
            folds=grid.folds,
        )
        has_alpha = not ALPHA.isdisjoint(page.extrasamples)
        needs_mask = bool(mask) or (grid.has_gaps and nodata is None and not has_alpha)
        masks: list[bytes] = []

        def pack(pixels: Pixels, filled: Mask) -> tuple[bytes, bytes]:
            data = (np.packbits(pixels, axis=1) if dtype.kind == "b" else pixels).tobytes()
            mask_data = zlib.compress(np.packbits(filled).tobytes()) if needs_mask else b""
            return zlib.compress(data, 1) if compress else data, mask_data

        blank = pack(*resampler.empty((size, size)))

        def encode(corner: tuple[int, int]) -> tuple[bytes, bytes]:
            at = positions(*corner)
            return blank if at is None else pack(*resampler.tile(at))

        flusher = stack.enter_context(ThreadPoolExecutor(1))

        def tiles() -> Iterator[bytes]:
            flush = None
            for data, mask_data in _in_order(encode, corners, min(threads, _MAX_THREADS), stack):
                masks.append(mask_data)
                if progress:
                    progress(len(masks), len(corners))
                # The disk works meanwhile, so that the last sync has little left to wait for.
                if len(masks) % _TILES_PER_SYNC == 0 and (flush is None or flush.done()):
                    if flush:
                        flush.result()
                    flush = flusher.submit(sync_file, temporary)
                yield data
            if flush:
                flush.result()

        shared: dict[str, Any] = {"tile": (size, size), "metadata": None, "software": "geotag"}
        shape = (grid.height, grid.width)
        with TiffWriter(temporary, bigtiff=total_bytes > _CLASSIC_BYTES) as writer:
            writer.write(
                tiles(),
                shape=(*shape, page.samplesperpixel) if page.samplesperpixel > 1 else shape,
                dtype=dtype,
                compression="zlib" if compress else None,
                extratags=[*tags.as_extratags(), *_band_tags(page)],
                **_colour(page),
                **shared,
            )
            if needs_mask:
                writer.write(
                    iter(masks), shape=shape, dtype=bool, compression="zlib",
                    photometric=PHOTOMETRIC.MASK, subfiletype=MASK, **shared,
                )  # fmt: skip


def _fastest_window(stack: ExitStack) -> type[Window]:
    try:
        from geotag.pixels.opencv_kernels import FastWindow, single_threaded
    except ImportError:
        return Window
    stack.enter_context(single_threaded())
    return FastWindow


def _in_order(
    job: Callable[[Any], tuple[bytes, bytes]], items: list[Any], threads: int, stack: ExitStack
) -> Iterator[tuple[bytes, bytes]]:
    """Only a few tiles are ahead of the writer at any time."""
    pool = ThreadPoolExecutor(threads)
    stack.callback(pool.shutdown, cancel_futures=True)
    pending: deque[Future[tuple[bytes, bytes]]] = deque()
    for item in items:
        pending.append(pool.submit(job, item))
        if len(pending) > 2 * threads:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _band_tags(page: TiffPage) -> Iterator[tuple[int, int, int, Any, bool]]:
    """Nodata, and GDAL's band names, scales and units. Statistics no longer hold."""
    for tag in (_GDAL_METADATA, GDAL_NODATA):
        if isinstance(text := page.tags.valueof(tag), str):
            kept = re.sub(r'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>', "", text)
            yield tag, FieldType.ASCII, 0, kept.encode(), True


def _colour(page: TiffPage) -> dict[str, Any]:
    photometric = page.photometric
    if photometric == PHOTOMETRIC.YCBCR:
        if page.compression not in (COMPRESSION.JPEG, COMPRESSION.OJPEG):
            raise TiffError("YCbCr pixels are supported only with JPEG compression")
        photometric = PHOTOMETRIC.RGB  # the decoder converts
    colour: dict[str, Any] = {"photometric": photometric, "iccprofile": page.iccprofile}
    if page.samplesperpixel > 1:
        colour |= {"planarconfig": "contig", "extrasamples": page.extrasamples or None}
    if photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        # Pixels of 1, 2 or 4 bits become bytes, whose palette is longer.
        entries = 2 ** (8 * np.dtype(page.dtype).itemsize)
        colour["colormap"] = np.pad(page.colormap, ((0, 0), (0, entries - page.colormap.shape[1])))
    return colour

"""Writes a warped image as a new tiled GeoTIFF."""

import os
import shutil
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import product
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, SAMPLEFORMAT, TiffFile, TiffPage, TiffWriter

from geotag.errors import FileAccessError, InvalidValueError, TiffError
from geotag.files import replacing, sync_file
from geotag.fitting.mapping import Mask
from geotag.model.tags import RawTags
from geotag.pixels.bands import read_bands
from geotag.pixels.kernels import Resampling, Window
from geotag.pixels.pages import MASK, open_external_mask, open_levels
from geotag.pixels.positions import Warping
from geotag.pixels.raster import Pixels, open_raster
from geotag.pixels.reorder import Reordering
from geotag.pixels.resample import Resampler
from geotag.sidecars.load import Sidecar

Progress = Callable[[int, int], None]
_Tile = tuple[bytes, bytes]  # the pixels and the mask, as they are stored

_CLASSIC_BYTES = 4 * 10**9
_TILE_BYTES = 4 * 2**20
_MAX_THREADS, _TILES_PER_SYNC = 16, 48


def warp(
    source: str,
    directories: list[int],
    sidecars: Sequence[Sidecar],
    target: str,
    grid: Warping | Reordering,
    tags: RawTags,
    *,
    resampling: Resampling,
    threads: int,
    progress: Progress | None,
) -> list[str]:
    """Write the source's pixels on `grid` to `target`, with `tags`, and return any warnings.

    `directories` are the chain positions of the source page and of its overviews and masks.
    """
    folder, warnings = os.path.dirname(os.path.realpath(target)), list[str]()
    with ExitStack() as stack:
        page, internal_mask = open_levels(stack, source, directories)[0]
        bands, dtype = read_bands(page, sidecars, warnings), _working_type(page)
        is_palette = page.photometric == PHOTOMETRIC.PALETTE
        if grid.is_exact:
            resampling = "nearest"
        elif resampling != "nearest" and (is_palette or page.bitspersample == 1):
            raise InvalidValueError(
                "palette and 1-bit pixels cannot be blended; use --resampling nearest"
            )
        mask = (source, internal_mask) if internal_mask else None
        if mask is None and directories[0] == 0:
            mask = open_external_mask(stack, source, page)
        if mask and mask[1].samplesperpixel > 1:
            raise TiffError("each band has its own mask, and a TIFF can hold only one", mask[0])
        temporary = stack.enter_context(replacing(target))
        resampler = Resampler(
            stack.enter_context(open_raster(source, page, bands.nodata or 0, folder)),
            stack.enter_context(open_raster(*mask, 0, folder)) if mask else None,
            width=page.imagewidth,
            height=page.imagelength,
            bands=page.samplesperpixel,
            dtype=dtype,
            marks=bands,
            resampling=resampling,
            window_type=_fastest_window(stack),
            folds=grid.folds,
        )
        can_mark_gaps = bands.nodata is not None or bands.alpha_is_mask
        output = _Output(
            page,
            dtype,
            (grid.height, grid.width),
            has_mask=bool(mask or bands.nodata_colour) or (grid.has_gaps and not can_mark_gaps),
        )
        if not output.compress and output.total_bytes > shutil.disk_usage(folder).free:
            raise FileAccessError(
                f"needs {output.total_bytes >> 20:,} MiB, which the disk does not have", target
            )
        positions = grid.tile_positions(output.size)
        blank = output.pack(*resampler.empty((output.size, output.size)))

        def encode(corner: tuple[int, int]) -> _Tile:
            at = positions(*corner)
            return blank if at is None else output.pack(*resampler.tile(at))

        tiles = _in_order(encode, output.corners, min(threads, _MAX_THREADS), stack)
        output.write(temporary, tiles, [*tags.as_extratags(), *bands.extratags], progress)
    return warnings


def _working_type(page: TiffPage) -> np.dtype[Any]:
    """Single bits become bytes where tifffile cannot write them: in a palette or several bands."""
    is_simple = page.photometric != PHOTOMETRIC.PALETTE and page.samplesperpixel == 1
    return np.dtype("uint8" if page.bitspersample == 1 and not is_simple else page.dtype)


class _Output:
    """The new TIFF: square tiles of the same kind of pixels as the `source` page."""

    def __init__(
        self, source: TiffPage, dtype: np.dtype[Any], shape: tuple[int, int], *, has_mask: bool
    ) -> None:
        self._source, self._dtype, self._shape, self._has_mask = source, dtype, shape, has_mask
        self._is_complex_integer = source.sampleformat == SAMPLEFORMAT.COMPLEXINT
        self.compress = source.compression != COMPRESSION.NONE
        pixel_bytes = source.samplesperpixel * dtype.itemsize
        size = next((n for n in (512, 256, 128, 64, 32) if n * n * pixel_bytes <= _TILE_BYTES), 16)
        self.size = min(size, 256) if max(shape) <= 1024 else size
        self.corners = list(product(*(range(0, side, self.size) for side in shape)))
        self.total_bytes = len(self.corners) * self.size**2 * pixel_bytes

    def pack(self, pixels: Pixels, filled: Mask) -> _Tile:
        if self._dtype.kind == "b":
            pixels = np.packbits(pixels, axis=1)
        elif self._is_complex_integer:
            limits = np.iinfo(f"i{self._source.bitspersample // 16}")
            parts = np.rint(np.ascontiguousarray(pixels).view(pixels.real.dtype))
            pixels = np.clip(parts, limits.min, limits.max).astype(limits.dtype)
        data = pixels.tobytes()
        mask = zlib.compress(np.packbits(filled).tobytes()) if self._has_mask else b""
        return zlib.compress(data, 1) if self.compress else data, mask

    def write(
        self, path: str, tiles: Iterator[_Tile], tags: list[Any], progress: Progress | None
    ) -> None:
        page, masks = self._source, list[bytes]()
        shared: dict[str, Any] = {"tile": (self.size,) * 2, "metadata": None, "software": "geotag"}
        samples = (page.samplesperpixel,) if page.samplesperpixel > 1 else ()

        def pixel_data() -> Iterator[bytes]:
            for data, mask in _syncing(path, tiles):
                masks.append(mask)
                if progress:
                    progress(len(masks), len(self.corners))
                yield data

        with TiffWriter(path, bigtiff=self.total_bytes > _CLASSIC_BYTES) as writer:
            writer.write(
                pixel_data(),
                shape=self._shape + samples,
                dtype=f"i{page.bitspersample // 8}" if self._is_complex_integer else self._dtype,
                compression="zlib" if self.compress else None,
                extratags=tags,
                **_colour(page),
                **shared,
            )
            if self._has_mask:
                writer.write(
                    iter(masks), shape=self._shape, dtype=bool, compression="zlib",
                    photometric=PHOTOMETRIC.MASK, subfiletype=MASK, **shared,
                )  # fmt: skip
        if self._is_complex_integer:
            # tifffile does not write them, so they went as plain integers of the same size.
            with TiffFile(path, mode="r+") as file:
                formats = (SAMPLEFORMAT.COMPLEXINT,) * page.samplesperpixel
                file.pages.first.tags["SampleFormat"].overwrite(formats)


def _syncing(path: str, tiles: Iterator[_Tile]) -> Iterator[_Tile]:
    """Pass the tiles on, and keep the disk busy so that the last sync has little to wait for."""
    with ThreadPoolExecutor(1) as pool:
        sync = pool.submit(lambda: None)
        for count, tile in enumerate(tiles, 1):
            if count % _TILES_PER_SYNC == 0 and sync.done():
                sync.result()
                sync = pool.submit(sync_file, path)
            yield tile
        sync.result()


def _fastest_window(stack: ExitStack) -> type[Window]:
    try:
        from geotag.pixels.opencv_kernels import FastWindow, single_threaded
    except ImportError:
        return Window
    stack.enter_context(single_threaded())
    return FastWindow


def _in_order(
    job: Callable[[Any], _Tile], items: list[Any], threads: int, stack: ExitStack
) -> Iterator[_Tile]:
    """Run `job` in threads and yield its results in order, only a few ahead of the writer."""
    pool = ThreadPoolExecutor(threads)
    stack.callback(pool.shutdown, cancel_futures=True)
    pending: deque[Future[_Tile]] = deque()
    for item in items:
        pending.append(pool.submit(job, item))
        if len(pending) > 2 * threads:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _colour(page: TiffPage) -> dict[str, Any]:
    photometric = page.photometric
    if photometric == PHOTOMETRIC.YCBCR:
        if page.compression != COMPRESSION.JPEG:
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

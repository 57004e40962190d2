"""Decodes one strip or tile to the values that GDAL reads from it, or says why it cannot.

tifffile's own decoder is used only where the two agree. It pads a strip that is too short, drops
LERC's masks, guesses the colour space of a JPEG stream, and misreads some fax streams.
"""

import struct
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, DATATYPE, PHOTOMETRIC, PLANARCONFIG, SAMPLEFORMAT, TIFF, TiffPage

from geotag.errors import MissingExtraError, TiffError

Pixels = NDArray[Any]

_WITH_PREDICTOR = {
    COMPRESSION.LZW,
    COMPRESSION.DEFLATE,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.LZMA,
    COMPRESSION.ZSTD,
    COMPRESSION.ZSTD_DEPRECATED,
}
_BYTE_STREAMS = _WITH_PREDICTOR | {COMPRESSION.NONE, COMPRESSION.PACKBITS}
_FAX = {COMPRESSION.CCITTRLE, COMPRESSION.CCITT_T4, COMPRESSION.CCITT_T6}
_FAX_OPTION_TAGS = (292, 293)
_NO_PREDICTOR, _HORIZONTAL_PREDICTOR, _LOW_BIT_FIRST = 1, 2, 2
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_JPEG_END, _ZSTD_START = b"\xff\xd9", b"\x28\xb5\x2f\xfd"


def decode_segment(page: TiffPage, data: bytes, index: int, rows: int, cols: int) -> Pixels:
    """Decode a strip or tile, of which `rows` and `cols` lie inside the image."""
    decode: Callable[[bytes], Pixels] = partial(_by_tifffile, page, index)
    if page.compression in _BYTE_STREAMS:
        decode = partial(_byte_stream, page, rows, decode)
    elif page.compression in _FAX:
        decode = partial(_fax, page, rows)
    elif page.compression == COMPRESSION.LERC:
        decode = partial(_lerc, page)
    elif page.compression == COMPRESSION.JPEG and page.jpegheader is None:
        decode = partial(_jpeg, page)
    elif page.compression == COMPRESSION.OJPEG:
        raise TiffError("the pixels are in the obsolete JPEG format, which is not supported")
    try:
        pixels = decode(data)
        if len(pixels) < rows or pixels.shape[1] < cols:
            raise ValueError("it is cut short, and holds fewer pixels than the tags say")
    except MissingExtraError:
        raise
    except Exception as error:  # each codec has exceptions of its own
        if "imagecodecs" in str(error) or isinstance(error, ImportError):
            name = getattr(page.compression, "name", page.compression)
            raise MissingExtraError.for_job(f"decoding these pixels ({name})", "codecs") from None
        kind = "tile" if page.is_tiled else "strip"
        raise TiffError(f"cannot decode the pixels of {kind} {index}: {error}") from None
    return pixels


def segment_shape(page: TiffPage) -> tuple[int, int, int]:
    """Return the rows, columns and samples of a whole strip or tile."""
    _, _, height, width, samples = page.shaped
    if page.is_tiled:
        return page.tilelength, page.tilewidth, samples
    return min(page.rowsperstrip, height), width, samples


def _by_tifffile(page: TiffPage, index: int, data: bytes) -> Pixels:
    found = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0]
    return np.asarray(np.asarray(found)[0])


def _byte_stream(
    page: TiffPage, rows: int, otherwise: Callable[[bytes], Pixels], stored: bytes
) -> Pixels:
    if page.photometric == PHOTOMETRIC.YCBCR and page.is_subsampled:
        raise ValueError("subsampled YCbCr is supported only with JPEG compression")
    full_rows, cols, samples = segment_shape(page)
    bits: Any = page.bitspersample  # a tuple where the bands differ, as in RGB 565
    row_bytes = -(-cols * (sum(bits) if isinstance(bits, tuple) else bits * samples) // 8)
    data: Any = stored.translate(_REVERSED_BITS) if page.fillorder == _LOW_BIT_FIRST else stored
    if page.compression != COMPRESSION.NONE:
        data = TIFF.DECOMPRESSORS[page.compression](data, out=full_rows * row_bytes)
    if len(data) < rows * row_bytes:
        raise ValueError(f"it is cut short, after {len(data) // row_bytes:,} of its {rows:,} rows")
    if bits not in (8, 16, 32, 64, 128):
        return otherwise(stored)
    lines = np.frombuffer(data, np.uint8, rows * row_bytes).reshape(rows, row_bytes)
    return _samples(page, lines, (rows, cols, samples))


def _samples(page: TiffPage, lines: Pixels, shape: tuple[int, int, int]) -> Pixels:
    """Turn rows of bytes into numbers, undoing the predictor and the file's byte order."""
    dtype, order = np.dtype(page.dtype), str(page.parent.byteorder)
    predictor = page.predictor if page.compression in _WITH_PREDICTOR else _NO_PREDICTOR
    if predictor == _HORIZONTAL_PREDICTOR:
        if dtype.kind == "c" and order == ">":
            raise ValueError("big-endian complex numbers with a predictor are not supported")
        # The differences are between whole words, whatever kind of number those hold.
        word = f"u{page.bitspersample // 8}"
        words = lines.view(order + word).astype(word).reshape(shape)
        lines, order = TIFF.UNPREDICTORS[predictor](words, axis=-2, out=words), "="
    elif predictor != _NO_PREDICTOR:
        shuffled = lines.view(dtype).reshape(shape)
        return np.asarray(TIFF.UNPREDICTORS[predictor](shuffled, axis=-2))
    if page.sampleformat == SAMPLEFORMAT.COMPLEXINT:
        parts = lines.view(f"{order}i{page.bitspersample // 16}")
        return parts.astype(f"f{dtype.itemsize // 2}").view(dtype).reshape(shape)
    return lines.view(order + dtype.str[1:]).astype(dtype, copy=False).reshape(shape)


def _fax(page: TiffPage, rows: int, data: bytes) -> Pixels:
    """Decode with libtiff, as GDAL does, by making the strip a TIFF of its own."""
    import imagecodecs

    cols = segment_shape(page)[1]
    tags = {256: cols, 257: rows, 258: 1, 259: page.compression, 262: PHOTOMETRIC.MINISBLACK}
    tags |= {266: page.fillorder, 273: 8, 278: rows, 279: len(data)}  # the strip starts at byte 8
    tags |= {tag: page.tags.valueof(tag) for tag in _FAX_OPTION_TAGS if tag in page.tags}
    entries = (struct.pack("<HHII", tag, DATATYPE.LONG, 1, value) for tag, value in tags.items())
    header = b"II*\0" + struct.pack("<I", 8 + len(data))
    tiff = b"".join([header, data, struct.pack("<H", len(tags)), *entries, bytes(4)])
    try:
        bits = imagecodecs.tiff_decode(tiff)
    except ValueError as error:
        if "bitspersample" not in str(error):
            raise
        raise MissingExtraError(
            "decoding fax compression needs a newer imagecodecs, such as 2026.3; "
            "run pip install --upgrade imagecodecs"
        ) from None
    return np.asarray(bits, bool).reshape(rows, cols, 1)


def _lerc(page: TiffPage, data: bytes) -> Pixels:
    """LERC has masks of its own, which stand for NaN in floats and for an alpha band in bytes."""
    import imagecodecs

    if data.startswith(_ZSTD_START):
        data = bytes(imagecodecs.zstd_decode(data))
    elif not data.startswith((b"Lerc", b"CntZ")):
        data = zlib.decompress(data)
    values, valid = imagecodecs.lerc_decode(data, masks=True)
    _, cols, samples = segment_shape(page)
    if values.dtype != page.dtype or page.bitspersample != 8 * values.itemsize:
        raise ValueError(f"it holds {values.dtype} values, which is not what the tags say")
    if valid is not None and valid.ndim == 3:  # one mask for each band, and the bands apart
        values, valid = np.moveaxis(values, 0, -1), np.moveaxis(valid, 0, -1)
    values = values.reshape(len(values), cols, -1)
    valid = np.ones((1, 1, 1), bool) if valid is None else valid.reshape(len(values), cols, -1)
    if values.dtype.kind == "f":
        values = np.where(valid, values, values.dtype.type(np.nan))
    elif values.dtype == np.uint8 and values.shape[2] == samples - 1:
        alpha = np.broadcast_to(valid * np.uint8(255), (len(values), cols, 1))
        values = np.concatenate([values, alpha], -1)
    if page.parent.byteorder == ">":
        values = values.byteswap()  # libtiff compresses the bytes in the file's order
    return np.asarray(values.reshape(len(values), cols, samples))


def _jpeg(page: TiffPage, data: bytes) -> Pixels:
    """The TIFF's tags name the colour space, whatever the stream's own markers suggest."""
    import imagecodecs

    if _JPEG_END not in data:
        raise ValueError("it is cut short")  # the library would fill the rest with grey
    rows, cols, samples = segment_shape(page)
    stored = wanted = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}.get(samples)  # alike, so unconverted
    if page.photometric == PHOTOMETRIC.YCBCR and page.samplesperpixel > 1:
        if page.planarconfig != PLANARCONFIG.CONTIG or samples != 3:
            raise ValueError("YCbCr is supported only as three bands, interleaved by pixel")
        stored = "YCBCR"
    values = imagecodecs.jpeg_decode(
        data,
        tables=page.jpegtables,
        colorspace=stored,
        outcolorspace=wanted,
        bitspersample=page.bitspersample,
        shape=(rows, cols),
    )
    return np.asarray(values.reshape(*values.shape[:2], samples))

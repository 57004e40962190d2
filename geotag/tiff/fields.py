"""TIFF field types, the tags that shape a file, and one tag's stored value."""

import math
import struct
from array import array
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple


class FieldType(IntEnum):
    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    SBYTE = 6
    UNDEFINED = 7
    SSHORT = 8
    SLONG = 9
    SRATIONAL = 10
    FLOAT = 11
    DOUBLE = 12
    IFD = 13
    LONG8 = 16
    SLONG8 = 17
    IFD8 = 18


class Tag(IntEnum):
    NEW_SUBFILE_TYPE = 254
    SUBFILE_TYPE = 255
    IMAGE_WIDTH = 256
    IMAGE_LENGTH = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    STRIP_OFFSETS = 273
    SAMPLES_PER_PIXEL = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTE_COUNTS = 279
    MIN_SAMPLE_VALUE = 280
    MAX_SAMPLE_VALUE = 281
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR_CONFIGURATION = 284
    RESOLUTION_UNIT = 296
    COLOR_MAP = 320
    TILE_WIDTH = 322
    TILE_LENGTH = 323
    TILE_OFFSETS = 324
    TILE_BYTE_COUNTS = 325
    SUB_IFDS = 330
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    S_MIN_SAMPLE_VALUE = 340
    S_MAX_SAMPLE_VALUE = 341
    OLD_JPEG_OFFSET = 513
    OLD_JPEG_LENGTH = 514
    OLD_JPEG_Q_TABLES = 519
    OLD_JPEG_DC_TABLES = 520
    OLD_JPEG_AC_TABLES = 521
    YCBCR_SUBSAMPLING = 530
    EXIF_IFD = 34665
    GPS_IFD = 34853
    INTEROPERABILITY_IFD = 40965


# The struct code of each type's unit. A rational is two units.
UNIT_CODES: dict[int, str] = dict(zip(map(int, FieldType), "BBHIIbBhiifdIQqQ", strict=True))
_DOUBLE = int(FieldType.DOUBLE)
RATIONALS = frozenset({FieldType.RATIONAL, FieldType.SRATIONAL})
UNSIGNED_TYPES = frozenset(
    kind for kind in FieldType if UNIT_CODES[kind] in "HIQ" and kind not in RATIONALS
)
TYPE_SIZES = {
    kind: struct.calcsize("<" + code) * (2 if kind in RATIONALS else 1)
    for kind, code in UNIT_CODES.items()
}


def type_name(kind: int) -> str:
    return FieldType(kind).name if kind in TYPE_SIZES else f"unknown type {kind}"


def swap_bytes(kind: int, data: bytes) -> bytes:
    units = array(UNIT_CODES[kind], data)
    units.byteswap()
    return units.tobytes()


class Field(NamedTuple):
    """A tag's value exactly as stored, with `data` little-endian whatever the file's order.

    A value that cannot be read (unknown type, past the end, too large) has no data, and keeps
    the entry's `pointer`. `repeats` are further entries for the same tag, which readers ignore.
    """

    type: int
    value_count: int
    data: bytes
    pointer: int | None = None
    repeats: tuple["Field", ...] = ()

    @classmethod
    def of(cls, kind: int, units: Sequence[float]) -> "Field":
        data = struct.pack(f"<{len(units)}{UNIT_CODES[kind]}", *units)
        return cls(int(kind), len(data) // TYPE_SIZES[kind], data)

    @classmethod
    def doubles(cls, values: Sequence[float]) -> "Field":
        return cls(_DOUBLE, len(values), struct.pack(f"<{len(values)}d", *values))

    @property
    def readable(self) -> bool:
        return self.pointer is None

    def units(self) -> tuple[float, ...]:
        """The stored numbers, a rational as its numerator and denominator."""
        if self.pointer is not None:
            return ()
        count = self.value_count * (2 if self.type in RATIONALS else 1)
        return struct.unpack(f"<{count}{UNIT_CODES[self.type]}", self.data)

    def numbers(self) -> tuple[float, ...]:
        """The values as numbers. Text has none."""
        if self.type == _DOUBLE and self.pointer is None:
            return struct.unpack(f"<{self.value_count}d", self.data)
        if self.type == FieldType.ASCII:
            return ()
        units = self.units()
        if self.type in RATIONALS:
            pairs = zip(units[::2], units[1::2], strict=True)
            return tuple(top / bottom if bottom else math.nan for top, bottom in pairs)
        return units

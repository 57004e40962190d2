"""Checks the baseline tags that libtiff, and so GDAL, needs in order to open a directory."""

from collections.abc import Mapping
from functools import lru_cache, partial
from math import ceil

from geotag.tiff.fields import TYPE_SIZES, Field, FieldType, Tag, type_name
from geotag.tiff.reader import SHARED_TABLES, Dialect, Entry, Table, Tiff

_SHORT, _INT, _LONG = 2**16 - 1, 2**31 - 1, 2**32 - 1
# Tags that hold one whole number, with its limits.
_SINGLE = {
    Tag.IMAGE_WIDTH: (1, _INT),
    Tag.IMAGE_LENGTH: (1, _INT),
    Tag.SAMPLES_PER_PIXEL: (1, _SHORT),
    Tag.ROWS_PER_STRIP: (1, _LONG),
    Tag.PLANAR_CONFIGURATION: (1, 2),
    Tag.TILE_WIDTH: (1, _INT),
    Tag.TILE_LENGTH: (1, _INT),
}
# Tags that hold one number, or the same number once for each band.
_FOR_EACH_BAND = {
    Tag.BITS_PER_SAMPLE: (1, 128),
    Tag.COMPRESSION: (1, _SHORT),
    Tag.MIN_SAMPLE_VALUE: (0, _SHORT),
    Tag.MAX_SAMPLE_VALUE: (0, _SHORT),
    Tag.SAMPLE_FORMAT: (1, 6),
}
_RANGES = (Tag.S_MIN_SAMPLE_VALUE, Tag.S_MAX_SAMPLE_VALUE)
_READ = {*_SINGLE, *_FOR_EACH_BAND, *_RANGES}
_READ |= {Tag.EXTRA_SAMPLES, Tag.PHOTOMETRIC, Tag.YCBCR_SUBSAMPLING}
_WHOLE_TYPES = {
    *(FieldType.BYTE, FieldType.SHORT, FieldType.LONG, FieldType.LONG8),
    *(FieldType.SBYTE, FieldType.SSHORT, FieldType.SLONG, FieldType.SLONG8),
}
# The compressions for which libtiff or GDAL has a decoder.
_DECODED = {*range(1, 9), 32766, 32771, 32773, 32809, 32909, 32946, 34676, 34677, 34887, 34925}
_DECODED |= {50000, 50001, 50002, 52546}
_NO_NUMBERS = (FieldType.UNDEFINED, FieldType.IFD, FieldType.IFD8)
_OLD_JPEG, _JPEG, _PALETTE, _YCBCR, _SEPARATE, _COREL_ALPHA = 6, 7, 3, 6, 2, 999
# For floating-point, complex integer and complex floating-point samples.
_DEPTHS = {3: (16, 24, 32, 64), 5: (32, 64), 6: (32, 64, 128)}
_INTEGER_DEPTHS = (*range(1, 33), 64)


def baseline_fault(tiff: Tiff) -> str | None:
    """Return why GDAL cannot open the image or one of its other directories, or None."""
    for number, directory in enumerate(tiff.directories):
        table = directory.table
        outside = tuple(map(tiff.entry_field, _stored_outside(table)))
        if fault := _directory_fault(tiff.dialect, table, outside):
            return f"in directory {number}, {fault}" if number else fault
    return None


@lru_cache(SHARED_TABLES)
def _stored_outside(table: Table) -> list[Entry]:
    entries = (entry for tag, entry in table.by_tag.items() if tag in _READ)
    return [
        e for e in entries if not 0 <= TYPE_SIZES.get(e[1], -1) * (e[2] or 1) <= table.inline_size
    ]


@lru_cache(SHARED_TABLES)
def _directory_fault(dialect: Dialect, table: Table, outside: tuple[Field, ...]) -> str | None:
    """Cached, since the tiles of an archive share their directories."""
    fields = {e[0]: field for e, field in zip(_stored_outside(table), outside, strict=True)}
    for tag in (_READ & table.by_tag.keys()) - fields.keys():
        _, kind, count, value = table.by_tag[tag]
        data = dialect.offset.pack(value)[: TYPE_SIZES[kind] * count]
        fields[tag] = Field(kind, count, dialect.reorder(kind, data))
    return _value_fault(fields) or _image_fault(fields, table.by_tag)


def _named(tag: int) -> str:
    return f"{Tag(tag).name.title().replace('_', '')} (tag {tag})"


def _first(fields: Mapping[int, Field], tag: int, default: int) -> int:
    field = fields.get(tag)
    return int(field.units()[0]) if field and field.data and field.type in _WHOLE_TYPES else default


def _value_fault(fields: Mapping[int, Field]) -> str | None:
    """Check each tag by itself: its type, its count and its range."""
    bands = max(1, _first(fields, Tag.SAMPLES_PER_PIXEL, 1))
    for tag, (low, high) in (_SINGLE | _FOR_EACH_BAND).items():
        if (field := fields.get(tag)) is None:
            continue
        if field.type not in _WHOLE_TYPES or not field.readable:
            return f"{_named(tag)} is stored as {type_name(field.type)}, not as a whole number"
        count, values = field.value_count, set(field.units()[:bands])
        if count != 1 and (tag in _SINGLE or count < bands):
            return f"{_named(tag)} has {count:,} values, not {1 if tag in _SINGLE else bands}"
        if len(values) > 1:
            return f"{_named(tag)} differs from band to band, which GDAL cannot read"
        if not low <= (value := values.pop()) <= high:
            return f"{_named(tag)} is {value}, and must be from {low} to {high:,}"
    for tag in _RANGES:
        field = fields.get(tag)
        if field and (len(field.numbers()) != bands or field.type in _NO_NUMBERS):
            return f"{_named(tag)} does not hold one number for each band"
    if extra := fields.get(Tag.EXTRA_SAMPLES):
        is_sound = extra.type in _WHOLE_TYPES and set(extra.units()) <= {0, 1, 2, _COREL_ALPHA}
        if not is_sound or extra.value_count > bands:
            return f"{_named(Tag.EXTRA_SAMPLES)} does not describe the image's bands"
    return None


def _image_fault(fields: Mapping[int, Field], present: Mapping[int, Entry]) -> str | None:
    """Check that the tags, each sound by itself, describe an image together."""
    value = partial(_first, fields)
    width, height = value(Tag.IMAGE_WIDTH, 0), value(Tag.IMAGE_LENGTH, 0)
    bits, bands = value(Tag.BITS_PER_SAMPLE, 1), value(Tag.SAMPLES_PER_PIXEL, 1)
    compression, colours = value(Tag.COMPRESSION, 1), value(Tag.PHOTOMETRIC, 1)
    if not (width and height):
        return "the image has no width or no height"
    if present.keys().isdisjoint((Tag.STRIP_OFFSETS, Tag.TILE_OFFSETS)):
        return "the image has neither strips nor tiles"
    if (Tag.TILE_WIDTH in fields) != (Tag.TILE_LENGTH in fields):
        return "the tiles have no width or no length"
    if compression not in _DECODED:
        return f"{_named(Tag.COMPRESSION)} is {compression}, which GDAL cannot decode"
    has_tables = Tag.OLD_JPEG_OFFSET in present or Tag.OLD_JPEG_Q_TABLES in present
    if compression == _OLD_JPEG and not (has_tables and bits == 8):
        return "the compression is old-style JPEG, and the tags that it needs are missing"
    if bits not in _DEPTHS.get(value(Tag.SAMPLE_FORMAT, 1), _INTEGER_DEPTHS):
        return f"{_named(Tag.BITS_PER_SAMPLE)} is {bits}, which no data type of this format has"
    colour_map = present.get(Tag.COLOR_MAP)
    if colours == _PALETTE and bits < 8 and not (colour_map and colour_map[2] == 3 << bits):
        return "the image has a palette, and no usable ColorMap (tag 320)"
    is_separate = value(Tag.PLANAR_CONFIGURATION, 1) == _SEPARATE
    if colours == _YCBCR and not is_separate and compression != _OLD_JPEG:
        steps = fields[Tag.YCBCR_SUBSAMPLING].numbers() if Tag.YCBCR_SUBSAMPLING in fields else ()
        depths = (8, 12) if compression == _JPEG else (8,)
        if bands != 3 or bits not in depths or (len(steps) == 2 and not {*steps} <= {1, 2, 4}):
            return "the image is YCbCr, and its bands or its subsampling do not fit that"
    across = value(Tag.TILE_WIDTH, width)
    down = value(Tag.TILE_LENGTH, min(height, value(Tag.ROWS_PER_STRIP, height)))
    blocks = ceil(width / across) * ceil(height / down)
    sizes = present.get(Tag.TILE_BYTE_COUNTS) or present.get(Tag.STRIP_BYTE_COUNTS)
    if sizes and sizes[1] not in _WHOLE_TYPES:
        return f"the sizes of the strips or tiles are stored as {type_name(sizes[1])}"
    if blocks > 1 and not sizes and compression != _OLD_JPEG:
        return "the sizes of the strips or tiles are missing"
    listed = (present.get(Tag.TILE_OFFSETS) or present[Tag.STRIP_OFFSETS])[2]
    blocks *= bands if is_separate else 1
    if listed < blocks and compression != _OLD_JPEG:
        return f"the image needs {blocks:,} strips or tiles, and the file lists {listed:,}"
    # GDAL reads one huge strip line by line, but a tile only as a whole.
    rows = down if Tag.TILE_WIDTH in fields else 1
    if across * rows * ceil(bits / 8) * (1 if is_separate else bands) > _INT:
        return "one tile or row of pixels is larger than 2 GB"
    return None

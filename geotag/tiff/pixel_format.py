"""What a directory says of its pixels, which are never read here."""

from typing import NamedTuple

from geotag.tiff.fields import Tag
from geotag.tiff.reader import Directory, Tiff

COMPRESSIONS = {
    **{1: "none", 2: "ccittrle", 3: "ccittfax3", 4: "ccittfax4", 5: "lzw", 6: "jpeg", 7: "jpeg"},
    **{8: "deflate", 32946: "deflate", 32773: "packbits", 34712: "jpeg2000", 34887: "lerc"},
    **{34925: "lzma", 50000: "zstd", 50001: "webp", 50002: "jxl", 52546: "jxl"},
}
_KINDS = {2: "int", 3: "float", 5: "cint", 6: "complex"}
_MASK = 4


class PixelFormat(NamedTuple):
    dtype: str
    bands: int
    compression: str


def pixel_format(tiff: Tiff, directory: Directory) -> PixelFormat:
    def first(tag: int) -> int:
        entry = directory.by_tag.get(tag)
        return (
            (tiff.integer(directory, tag) or next(iter(tiff.integers(entry, 2**16)), 1))
            if entry
            else 1
        )

    compression = first(Tag.COMPRESSION)
    return PixelFormat(
        f"{_KINDS.get(first(Tag.SAMPLE_FORMAT), 'uint')}{first(Tag.BITS_PER_SAMPLE)}",
        first(Tag.SAMPLES_PER_PIXEL),
        COMPRESSIONS.get(compression) or str(compression),
    )


def is_mask(tiff: Tiff, directory: Directory) -> bool:
    return bool(tiff.integer(directory, Tag.NEW_SUBFILE_TYPE) & _MASK)

"""The text block that GDAL writes between a COG's header and its first directory."""

import re
from typing import NamedTuple

from geotag.tiff.reader import Tiff
from geotag.tiff.spans import even

_OPENING = re.compile(rb"GDAL_STRUCTURAL_METADATA_SIZE=(\d{6}) bytes\n")
_BROKEN = b"KNOWN_INCOMPATIBLE_EDITION=YES\n"
SOUND_MARK = b"KNOWN_INCOMPATIBLE_EDITION=NO\n "


class Ghost(NamedTuple):
    end: int  # where the first directory belongs
    block_margin: int  # bytes on each side of a tile that belong to it
    broken_mark: int | None  # where an editor declared the layout broken
    declares_cog: bool
    declares_row_order: bool
    text: bytes


def read_ghost(tiff: Tiff) -> Ghost | None:
    opening = _OPENING.match(tiff.source.head, tiff.dialect.header_size)
    if opening is None:
        return None
    text = tiff.source.read(opening.end(), int(opening[1]))
    mark = text.find(_BROKEN)
    return Ghost(
        end=even(opening.end() + len(text)),
        block_margin=4 if b"BLOCK_LEADER=" in text else 0,
        broken_mark=opening.end() + mark if mark >= 0 else None,
        declares_cog=b"LAYOUT=IFDS_BEFORE_DATA" in text,
        declares_row_order=b"BLOCK_ORDER=ROW_MAJOR" in text,
        text=text,
    )

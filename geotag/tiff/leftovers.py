"""Lets the next edit recognise what an interrupted edit left at the end of the file.

An edit that cannot be made in one write first appends a copy of the directory. After the copy it
puts a note, which lists the space that the edit had proved free and where each copied piece
belongs. A trailer with a checksum, called the seal, ends the file and points to the note. No
reader needs either, and the edit's last step cuts them off.
"""

import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from geotag.tiff.spans import SECTOR, Span
from geotag.tiff.survey import Survey

_MAGIC = b"geotag detour v1"
# the file's earlier size, the note's offset, its two counts and its checksum, the magic
_SEAL = struct.Struct("<QQIII16s")
_PAIR = struct.Struct("<QQ")
# A detour ends this far into a sector. The seal then cannot tear, and a file whose seal was
# lost to a power cut is still recognisable by its length.
_END_IN_SECTOR = 499
_MAX_BLANK_TAIL = 2**20
_MAX_NOTE_PAIRS = 2**21


@dataclass
class Leftovers:
    """What an interrupted edit left behind.

    Attributes:
        free: The byte ranges that are known to be unused.
        homes: The offset where each moved directory or value belongs, by its present offset.
        tail_start: Where the appended bytes begin, or None if there are none.
    """

    free: list[Span] = field(default_factory=list)
    homes: dict[int, int] = field(default_factory=dict)
    tail_start: int | None = None


def closing_writes(
    offset: int, earlier_size: int, free: Sequence[Span], homes: Mapping[int, int]
) -> tuple[bytes, int, bytes]:
    """Return the note to write at `offset`, and then the offset and bytes of the seal."""
    note = b"".join(_PAIR.pack(*pair) for pair in (*free, *homes.items()))
    end = offset + len(note) + _SEAL.size
    end += (_END_IN_SECTOR - end) % SECTOR
    seal = _SEAL.pack(earlier_size, offset, len(free), len(homes), zlib.crc32(note), _MAGIC)
    return note, end - _SEAL.size, seal


def find_leftovers(survey: Survey) -> Leftovers:
    """Return what the notes at the end of a file say, if it has any."""
    found = Leftovers()
    end = size = survey.tiff.source.size
    # Several interrupted edits in a row leave one detour after another.
    while end % SECTOR == _END_IN_SECTOR:
        earlier = _read_seal(survey, end, found) or _before_blank_tail(survey, end)
        if not earlier:
            break
        found.tail_start = end = earlier
    if found.tail_start is not None:
        found.free.append((found.tail_start, size))
    return found


def _read_seal(survey: Survey, end: int, found: Leftovers) -> int:
    source = survey.tiff.source
    seal = _SEAL.unpack(source.read(end - _SEAL.size, _SEAL.size))
    earlier_size, offset, free_count, home_count, checksum, magic = seal
    if magic != _MAGIC or not earlier_size <= offset < end:
        return 0
    note = source.read(offset, min(free_count + home_count, _MAX_NOTE_PAIRS) * _PAIR.size)
    if len(note) % _PAIR.size == 0 and zlib.crc32(note) == checksum:
        pairs = list(_PAIR.iter_unpack(note))
        found.free += [(start, min(stop, end)) for start, stop in pairs[:free_count]]
        found.homes = dict(pairs[free_count:]) | found.homes
    return int(earlier_size)


def _before_blank_tail(survey: Survey, end: int) -> int:
    used = max(extent.end for extent in survey.extents)
    if not _SEAL.size <= end - used <= _MAX_BLANK_TAIL or survey.may_be_pointed_at(used, end):
        return 0
    kept = survey.tiff.source.read(used, end - used).rstrip(b"\0")
    if not kept or (kept.endswith(_MAGIC) and used + len(kept) < end):
        return used + len(kept)
    return 0

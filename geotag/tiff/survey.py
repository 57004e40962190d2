"""Maps which bytes of a file are in use, and by what."""

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import compress
from operator import add, itemgetter
from typing import NamedTuple

from geotag.errors import TiffError
from geotag.tiff.fields import TYPE_SIZES, FieldType, Tag
from geotag.tiff.ghost import read_ghost
from geotag.tiff.reader import MAX_DIRECTORIES, SHARED_TABLES, Directory, Entry, Table, Tiff
from geotag.tiff.spans import Span, merge, overlaps

MAX_BLOCKS = 2**24
TABLE, PIXELS, HEADER = -1, -2, -3

_BLOCK_TAGS = (
    (Tag.STRIP_OFFSETS, Tag.STRIP_BYTE_COUNTS),
    (Tag.TILE_OFFSETS, Tag.TILE_BYTE_COUNTS),
    (Tag.OLD_JPEG_OFFSET, Tag.OLD_JPEG_LENGTH),
)
_DIRECTORY_TAGS = frozenset({Tag.SUB_IFDS, Tag.EXIF_IFD, Tag.GPS_IFD, Tag.INTEROPERABILITY_IFD})
_DIRECTORY_TYPES = frozenset({FieldType.IFD, FieldType.IFD8})
_OFFSET_TYPES = frozenset({FieldType.LONG, FieldType.LONG8})
_FIRST_PRIVATE_TAG = 32768
_MAX_PRIVATE_POINTERS = 4096


class Extent(NamedTuple):
    start: int
    end: int
    directory: int  # the owner's offset
    tag: int  # or TABLE, PIXELS, HEADER

    def describe(self) -> str:
        names = {TABLE: "a directory", PIXELS: "pixel data", HEADER: "the header"}
        return names.get(self.tag) or f"the value of tag {self.tag}"


class Blocks(NamedTuple):
    offsets: Sequence[int]
    sizes: Sequence[int]


class Survey:
    """Every byte range that the header leads to.

    `contested` extents share bytes with another. `pointers` are numbers in private tags that
    could be offsets. `overruns` are the extents that the file is too short for.
    """

    def __init__(self, tiff: Tiff) -> None:
        self.tiff = tiff
        self.ghost = read_ghost(tiff)
        self.first_home = self.ghost.end if self.ghost else tiff.dialect.header_size
        self.extents = [Extent(0, min(self.first_home, tiff.first.offset), 0, HEADER)]
        self.overruns: list[Extent] = []
        self.pointers: list[int] = []
        self.blocks: dict[tuple[Entry, Entry | None], Blocks] = {}
        self._block_count = 0
        self._walk()
        self.data_start = tiff.source.size
        self._add_pixels()
        self.extents.sort()
        self.pointers.sort()
        self.contested: set[Extent] = set()
        self.collisions: list[tuple[Extent, Extent]] = []
        self._find_overlaps()

    def may_be_pointed_at(self, start: int, end: int) -> bool:
        return self.next_pointer(start, end) < end

    def next_pointer(self, start: int, end: int) -> int:
        position = bisect_left(self.pointers, start)
        return min([*self.pointers[position : position + 1], end])

    def _walk(self) -> None:
        pending = list(self.tiff.directories)
        seen = {directory.offset for directory in pending}
        while pending:
            for offset in self._add_directory(pending.pop(), seen):
                if offset and offset not in seen and len(seen) <= MAX_DIRECTORIES:
                    seen.add(offset)
                    self.pointers.append(offset)
                    # A broken EXIF pointer is common, and harms neither pixels nor tags.
                    with suppress(TiffError):
                        pending.append(self.tiff.directory_at(offset))

    def _add_directory(self, directory: Directory, seen: set[int]) -> list[int]:
        """Records a directory's extents, and returns the directories that it points to."""
        tiff, owner, file_size = self.tiff, directory.offset, self.tiff.source.size
        self.extents.append(Extent(owner, directory.end, owner, TABLE))
        linked = [] if directory.next_offset in seen else [directory.next_offset]
        values, leading = _references(directory.table, owner)
        for extent in values:
            (self.extents if extent.end <= file_size else self.overruns).append(extent)
        for entry in leading:
            tag, kind, _, value = entry
            if _leads_to_directory(tag, kind):
                linked += tiff.integers(entry, _MAX_PRIVATE_POINTERS)
            elif kind not in TYPE_SIZES:
                self.pointers.append(value)
            elif len(self.pointers) < MAX_BLOCKS // 16:
                self.pointers += tiff.integers(entry, _MAX_PRIVATE_POINTERS)
        for offsets_tag, sizes_tag in _BLOCK_TAGS:
            if offsets_tag in directory.by_tag:
                self._add_blocks(directory.by_tag[offsets_tag], directory.by_tag.get(sizes_tag))
        return linked

    def _add_blocks(self, offsets: Entry, sizes: Entry | None) -> None:
        tiff, source = self.tiff, self.tiff.source
        if (offsets, sizes) in self.blocks:
            return
        for _, kind, count, value in filter(None, (offsets, sizes)):
            size = TYPE_SIZES.get(kind, 0) * count
            # The tile index of a large remote file is not worth its download.
            reach = len(source.head) if source.remote else source.size
            if size > tiff.dialect.inline_size and value + size > reach:
                return
        self._block_count += offsets[2]
        if self._block_count > MAX_BLOCKS:
            raise TiffError(f"the file is over the limit of {MAX_BLOCKS:,} strips or tiles")
        self.blocks[offsets, sizes] = Blocks(
            tiff.integers(offsets, MAX_BLOCKS), tiff.integers(sizes, offsets[2]) if sizes else ()
        )

    def _add_pixels(self) -> None:
        margin = self.ghost.block_margin if self.ghost else 0
        size = self.tiff.source.size
        tags = _spans_of(tuple(self.extents))
        for offsets, sizes in self.blocks.values():
            first = min(filter(None, offsets), default=0)
            if not first:
                continue
            if len(sizes) != len(offsets) or not any(sizes):
                spans = _spans_of_unknown_size(offsets, tags, size)
            else:
                spans = [(first, max(map(add, offsets, sizes)))]
                # One span stands for all of an image's blocks, unless tags lie among them.
                if overlaps(tags, *spans[0]):
                    ends = map(add, offsets, sizes)
                    spans = merge(compress(zip(offsets, ends, strict=True), offsets))
            self.data_start = min(self.data_start, first - margin)
            for start, end in spans:
                if end > size:
                    self.overruns.append(Extent(start, end, 0, PIXELS))
                if start < size:
                    self.extents.append(Extent(start - margin, min(end + margin, size), 0, PIXELS))

    def _find_overlaps(self) -> None:
        reach = self.extents[0]
        for extent in self.extents[1:]:
            if extent.start < reach.end:
                self.contested.update((reach, extent))
                both_pixels = reach.tag == extent.tag == PIXELS
                shared_value = reach[:2] == extent[:2] and min(reach.tag, extent.tag) >= 0
                if not (both_pixels or shared_value):
                    self.collisions.append((reach, extent))
            if extent.end > reach.end:
                reach = extent


@lru_cache(SHARED_TABLES)
def _references(table: Table, owner: int) -> tuple[list[Extent], list[Entry]]:
    """The values that lie outside the table, and the entries that may lead further."""
    values, leading = [], []
    for entry in table.entries:
        tag, kind, count, value = entry
        size = TYPE_SIZES.get(kind, 0) * count
        if size > table.inline_size:
            values.append(Extent(value, value + size, owner, tag))
        if _leads_to_directory(tag, kind) or _may_hold_offsets(tag, kind) or kind not in TYPE_SIZES:
            leading.append(entry)
    return values, leading


@lru_cache(1)  # as with their tables, the tiles of an archive share these
def _spans_of(extents: tuple[Extent, ...]) -> list[Span]:
    return merge(map(itemgetter(0, 1), extents))


def _leads_to_directory(tag: int, kind: int) -> bool:
    return tag in _DIRECTORY_TAGS or kind in _DIRECTORY_TYPES


def _may_hold_offsets(tag: int, kind: int) -> bool:
    old_jpeg = Tag.OLD_JPEG_Q_TABLES <= tag <= Tag.OLD_JPEG_AC_TABLES
    return kind in _OFFSET_TYPES and (tag >= _FIRST_PRIVATE_TAG or old_jpeg)


def _spans_of_unknown_size(offsets: Sequence[int], tags: list[Span], size: int) -> list[Span]:
    """Blocks with no byte counts are taken to run up to whatever follows them."""
    starts = [start for start, _ in tags] + [max(size, max(offsets) + 1)]
    return merge((start, starts[bisect_left(starts, start + 1)]) for start in offsets if start)

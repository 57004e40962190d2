"""Reads a TIFF's header, directories and values, each only when it is asked for."""

import struct
import sys
from array import array
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

from geotag.errors import TiffError
from geotag.tiff.fields import TYPE_SIZES, UNIT_CODES, UNSIGNED_TYPES, Field, Tag, swap_bytes
from geotag.tiff.source import ByteSource

MAX_DIRECTORIES = 50_000
MAX_ENTRIES = 4096
MAX_TOTAL_ENTRIES = 2_000_000
MAX_VALUE_BYTES = 16 * 2**20
MAX_TOTAL_VALUE_BYTES = 32 * 2**20
SHARED_TABLES = 32  # more than one file has, with its overviews and masks

# tag, type, count, and the value field read as an offset
Entry = tuple[int, int, int, int]


class Dialect:
    """The number formats of one byte order of classic TIFF or of BigTIFF."""

    def __init__(self, order: str, *, big: bool) -> None:
        self.order = order
        self.big = big
        self.count = struct.Struct(order + ("Q" if big else "H"))
        self.offset = struct.Struct(order + ("Q" if big else "I"))
        self.entry = struct.Struct(order + ("HHQQ" if big else "HHII"))
        self.inline_size = self.offset.size
        self.header_size = 2 * self.offset.size

    def table_size(self, entries: int) -> int:
        """Return the bytes that a directory with this many entries takes."""
        return self.count.size + entries * self.entry.size + self.inline_size

    def reorder(self, kind: int, data: bytes) -> bytes:
        """Convert a value from the file's byte order to little-endian, or back."""
        return data if self.order == "<" else swap_bytes(kind, data)


_DIALECTS = {
    b"II*\0": Dialect("<", big=False),
    b"MM\0*": Dialect(">", big=False),
    b"II+\0": Dialect("<", big=True),
    b"MM\0+": Dialect(">", big=True),
}
_OTHER_IMAGES = {
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\0\0\0\x0cjP": "a JPEG 2000 image",
    b"GIF8": "a GIF image",
    b"\xff\x4f\xff\x51": "a JPEG 2000 image",
    b"RIFF": "a WebP image",
}
_OTHER_FORMATS = _OTHER_IMAGES | {
    b"%PDF": "a PDF document",
    b"PK\x03\x04": "a ZIP archive",
    b"\x1f\x8b": "a gzip archive",
    b"<": "XML or HTML",
    b"version https://git-lfs": "a Git LFS pointer",
}


def is_tiff(head: bytes) -> bool:
    return head[:4] in _DIALECTS


def is_image(head: bytes) -> bool:
    """Return whether a file starts like a TIFF or another common image format."""
    is_bitmap = head.startswith(b"BM") and head[6:10] == bytes(4)
    return is_bitmap or head.startswith((*_DIALECTS, *_OTHER_IMAGES))


def why_not_tiff(head: bytes) -> str:
    """Return the message for a file that is no TIFF, naming its format where known."""
    if not head:
        return "not a TIFF: the file is empty"
    start = head[:64].removeprefix(b"\xef\xbb\xbf").lstrip()
    for magic, name in _OTHER_FORMATS.items():
        if start.startswith(magic):
            return f"not a TIFF: it holds {name}"
    return "not a TIFF: it does not start with a TIFF header"


class Table:
    """A directory's entries. The tiles of an archive often share theirs byte for byte."""

    __slots__ = ("by_tag", "entries", "in_order", "inline_size", "numbers")

    def __init__(self, dialect: Dialect, data: bytes) -> None:
        self.inline_size = dialect.inline_size
        self.entries: tuple[Entry, ...] = tuple(dialect.entry.iter_unpack(data))
        # Of two entries for one tag, libtiff and tifffile take the first.
        self.by_tag: Mapping[int, Entry] = {entry[0]: entry for entry in reversed(self.entries)}
        tags = [entry[0] for entry in self.entries]
        self.in_order = tags == sorted(tags)
        # The single whole numbers that lie in the entries themselves.
        self.numbers = {
            tag: value & ((1 << 8 * unit) - 1) if dialect.order == "<" else value >> 8 * spare
            for tag, kind, count, value in self.by_tag.values()
            if count == 1 and (spare := self.inline_size - (unit := TYPE_SIZES.get(kind, 0))) >= 0
        }


_table_of = lru_cache(SHARED_TABLES)(Table)


class Directory:
    """One image file directory. `children` are its SubIFDs, once the file has been walked."""

    __slots__ = ("by_tag", "children", "end", "entries", "next_offset", "offset", "parent", "table")

    def __init__(self, offset: int, end: int, table: Table, next_offset: int) -> None:
        self.offset = offset
        self.end = end
        self.table, self.entries, self.by_tag = table, table.entries, table.by_tag
        self.next_offset = next_offset
        self.parent: Directory | None = None
        self.children: Sequence[Directory] = ()


class Tiff:
    """An open TIFF. Only the first directory must be sound; later faults go to `damage`."""

    def __init__(self, source: ByteSource) -> None:
        head = source.head
        dialect = _DIALECTS.get(head[:4])
        if dialect is None:
            raise TiffError(why_not_tiff(head))
        if len(head) < dialect.header_size:
            raise TiffError(
                "the file is cut short: it ends inside the TIFF header; copy or download it again"
            )
        self.source = source
        self.dialect = dialect
        self.damage: list[str] = []
        self._directories_read = self._entries_read = self._value_bytes_read = 0
        self._fields: dict[Entry, Field] = {}
        self.first = self.directory_at(dialect.offset.unpack_from(head, dialect.inline_size)[0])
        if not self.first.next_offset and Tag.SUB_IFDS not in self.first.by_tag:
            self.chain = self.directories = [self.first]

    def directory_at(self, offset: int) -> Directory:
        """Read the directory at an offset, or raise `TiffError`."""
        dialect, source = self.dialect, self.source
        if offset < dialect.header_size:
            raise TiffError(f"damaged TIFF: a directory offset of {offset} points into the header")
        start = offset + dialect.count.size
        if start > source.size:
            raise TiffError(self.past_the_end("a directory", start))
        (count,) = dialect.count.unpack(source.read(offset, dialect.count.size))
        if not 0 < count <= MAX_ENTRIES:
            raise TiffError(
                f"damaged TIFF: the directory at byte {offset:,} claims {count:,} entries "
                f"(the limit is 1 to {MAX_ENTRIES:,})"
            )
        end = offset + dialect.table_size(count)
        if end > source.size:
            raise TiffError(self.past_the_end("a directory", end))
        self._directories_read += 1
        self._entries_read += count
        if self._directories_read > MAX_DIRECTORIES or self._entries_read > MAX_TOTAL_ENTRIES:
            raise TiffError(
                f"the file is over the limit of {MAX_DIRECTORIES:,} TIFF directories "
                f"(pages and overviews) or {MAX_TOTAL_ENTRIES:,} tags"
            )
        data = source.read(start, end - start)
        split = len(data) - dialect.inline_size
        table = _table_of(dialect, data[:split])
        return Directory(offset, end, table, dialect.offset.unpack_from(data, split)[0])

    def past_the_end(self, what: str, end: int) -> str:
        """Return the message for a part of the file that runs past its end."""
        return (
            f"the file is cut short or damaged: {what} runs to byte {end:,}, "
            f"past the end at {self.source.size:,}"
        )

    @cached_property
    def chain(self) -> list[Directory]:
        """The top-level directories in order, as far as they can be followed."""
        return [self.first, *self._follow(self.first.next_offset, {self.first.offset})]

    @cached_property
    def directories(self) -> list[Directory]:
        """The chain, each directory followed by its SubIFDs."""
        seen = {directory.offset for directory in self.chain}
        found: list[Directory] = []
        for directory in self.chain:
            found.append(directory)
            if Tag.SUB_IFDS in directory.by_tag:
                directory.children = self._sub_directories(directory, seen)
                found += directory.children
        return found

    def _sub_directories(self, parent: Directory, seen: set[int]) -> list[Directory]:
        children: dict[int, Directory] = {}
        for offset in self.integers(parent.by_tag[Tag.SUB_IFDS], MAX_DIRECTORIES):
            if self.damage:
                break
            # Writers list SubIFDs, chain them, or both.
            for child in self._follow(offset, seen, stop_at=children):
                child.parent = parent
                children[child.offset] = child
        return list(children.values())

    def _follow(
        self, offset: int, seen: set[int], stop_at: dict[int, Directory] | None = None
    ) -> list[Directory]:
        found: list[Directory] = []
        try:
            while offset and offset not in (stop_at or ()):
                if offset in seen:
                    raise TiffError(f"damaged TIFF: the directories loop back to byte {offset:,}")
                seen.add(offset)
                found.append(self.directory_at(offset))
                offset = found[-1].next_offset
        except TiffError as error:
            self.damage.append(error.reason)
        return found

    def _stored_bytes(self, entry: Entry, limit: int) -> bytes | None:
        _, kind, count, value = entry
        unit = TYPE_SIZES.get(kind)
        if unit is None:
            return None
        size = unit * count
        if size <= self.dialect.inline_size:
            return self.dialect.offset.pack(value)[:size]
        if size > limit or value + size > self.source.size or value < self.dialect.header_size:
            return None
        return self.source.read(value, size)

    def field(self, directory: Directory, tag: int) -> Field | None:
        """Return a tag's value as it is stored, or None if the directory lacks the tag."""
        entry = directory.by_tag.get(tag)
        if entry is None:
            return None
        field = self.entry_field(entry)
        if len(directory.by_tag) == len(directory.entries):
            return field
        repeats = [other for other in directory.entries if other[0] == tag][1:]
        return field._replace(repeats=tuple(map(self.entry_field, repeats)))

    def entry_field(self, entry: Entry) -> Field:
        # Cached, because thousands of pages may share one large value.
        field = self._fields.get(entry)
        if field is None:
            _, kind, count, value = entry
            data = self._stored_bytes(entry, MAX_VALUE_BYTES)
            if data is None:
                return Field(kind, count, b"", value)
            self._value_bytes_read += len(data)
            if self._value_bytes_read > MAX_TOTAL_VALUE_BYTES:
                raise TiffError(f"the tags are over the limit of {MAX_TOTAL_VALUE_BYTES >> 20} MiB")
            field = self._fields[entry] = Field(kind, count, self.dialect.reorder(kind, data))
        return field

    def integers(self, entry: Entry, limit: int) -> Sequence[int]:
        """Return an entry's unsigned integers, or none if it has another type or over `limit`."""
        kind = entry[1]
        if kind not in UNSIGNED_TYPES or entry[2] > limit:
            return ()
        values = array(UNIT_CODES[kind], self._stored_bytes(entry, sys.maxsize) or b"")
        if (self.dialect.order == "<") != (sys.byteorder == "little"):
            values.byteswap()
        return values

    def integer(self, directory: Directory, tag: int) -> int:
        """Return a tag's single whole number, or 0."""
        number = directory.table.numbers.get(tag)
        if number is None and (entry := directory.by_tag.get(tag)):
            return next(iter(self.integers(entry, 1)), 0)
        return number or 0

    def image_size(self, directory: Directory) -> tuple[int, int]:
        return self.integer(directory, Tag.IMAGE_WIDTH), self.integer(directory, Tag.IMAGE_LENGTH)

    def is_companion(self, directory: Directory) -> bool:
        """Return whether a directory is an overview or a mask, and so not a page."""
        reduced_or_mask, old_style_reduced = 0b101, 2
        return directory is not self.first and bool(
            directory.parent
            or self.integer(directory, Tag.NEW_SUBFILE_TYPE) & reduced_or_mask
            or self.integer(directory, Tag.SUBFILE_TYPE) == old_style_reduced
        )

"""The directories and values of an edit, as pieces that can be laid out anywhere."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from geotag.errors import EditRefusedError
from geotag.tiff.fields import TYPE_SIZES, UNIT_CODES, Field, Tag
from geotag.tiff.reader import MAX_DIRECTORIES, MAX_ENTRIES, MAX_VALUE_BYTES, Directory, Entry, Tiff
from geotag.tiff.survey import TABLE, Extent

# The new value of each tag that changes, or None to remove the tag.
TagChanges = Mapping[int, Field | None]


@dataclass(eq=False, slots=True)  # two pieces with equal contents are still two pieces
class Piece:
    """A directory's table, or one value stored outside it."""

    tag: int
    size: int
    origin: int | None  # where it, or what it replaces, is now
    data: bytes | None = None  # None: the bytes at `origin`
    links: tuple[str, tuple[int, ...]] | None = None  # struct format and offsets of SubIFDs
    slots: list[Slot] = field(default_factory=list)
    next_offset: int = 0
    home: int | None = None  # where it should stay if it can

    @property
    def is_plain_copy(self) -> bool:
        return self.tag != TABLE and self.data is None and self.links is None


Slot = tuple[int, int, int, int | Piece]


class Draft:
    """The new content of some directories, and the extents that it sets free."""

    def __init__(self, tiff: Tiff, may_move: Callable[[Extent], bool]) -> None:
        self.tiff = tiff
        self.tables: dict[int, Piece] = {}
        self.values: list[Piece] = []
        self.released: set[Extent] = set()
        self._may_move = may_move
        self._shared: dict[tuple[int, bytes], Piece] = {}
        self._kept: dict[tuple[int, int], Piece] = {}

    def add(self, directory: Directory, changes: TagChanges, *, relink: bool, tidy: bool) -> None:
        """Add a directory, with its changed tags, to the draft.

        `relink`: its SubIFDs are in the draft too. `tidy`: sort entries, drop exact repeats.
        """
        slots: list[Slot] = []
        seen: set[tuple[int, Field]] = set()
        for entry in directory.entries:
            tag = entry[0]
            if tag in changes:
                self._release(directory, entry)
                if entry is directory.by_tag[tag]:
                    slots += self._new_slots(tag, changes[tag], self._extent(directory, entry))
            elif tidy and self._is_repeat(directory, entry, seen):
                continue
            elif relink and entry is directory.by_tag.get(Tag.SUB_IFDS):
                slots.append(self._link_slot(directory, entry))
            else:
                slots.append(self._kept_slot(directory, entry))
        for tag in sorted(changes.keys() - directory.by_tag.keys()):
            position = next((i for i, slot in enumerate(slots) if slot[0] > tag), len(slots))
            slots[position:position] = self._new_slots(tag, changes[tag], None)
        if tidy:
            slots.sort(key=lambda slot: slot[0])
        if not 0 < len(slots) <= MAX_ENTRIES:
            raise EditRefusedError(f"a directory must keep 1 to {MAX_ENTRIES:,} entries")
        size = self.tiff.dialect.table_size(len(slots))
        self.tables[directory.offset] = Piece(
            TABLE, size, directory.offset, slots=slots, next_offset=directory.next_offset
        )
        self.released.add(Extent(directory.offset, directory.end, directory.offset, TABLE))

    def pieces(self) -> Iterator[Piece]:
        yield from self.tables.values()
        yield from self.values

    def render(self, piece: Piece, places: Mapping[Piece, int]) -> bytes:
        """A piece's bytes, given where every piece lies."""
        dialect = self.tiff.dialect
        if piece.links:
            layout, offsets = piece.links
            try:
                return struct.pack(layout, *(self._moved(offset, places) for offset in offsets))
            except struct.error:
                raise EditRefusedError("the SubIFDs tag is too narrow for its offsets") from None
        if piece.tag != TABLE:
            return piece.data or self.tiff.source.read(piece.origin or 0, piece.size)
        parts = [dialect.count.pack(len(piece.slots))]
        for tag, kind, count, value in piece.slots:
            if isinstance(value, Piece):
                inline = value.size <= dialect.inline_size
                value = self._inline(self.render(value, places)) if inline else places[value]
            parts.append(dialect.entry.pack(tag, kind, count, value))
        parts.append(dialect.offset.pack(self._moved(piece.next_offset, places)))
        return b"".join(parts)

    def _moved(self, offset: int, places: Mapping[Piece, int]) -> int:
        return places[self.tables[offset]] if offset in self.tables else offset

    def _inline(self, data: bytes) -> int:
        dialect = self.tiff.dialect
        return int(dialect.offset.unpack(data.ljust(dialect.inline_size, b"\0"))[0])

    def _extent(self, directory: Directory, entry: Entry) -> Extent | None:
        tag, kind, count, value = entry
        size = TYPE_SIZES.get(kind, 0) * count
        if size <= self.tiff.dialect.inline_size or value + size > self.tiff.source.size:
            return None
        return Extent(value, value + size, directory.offset, tag)

    def _release(self, directory: Directory, entry: Entry) -> Extent | None:
        extent = self._extent(directory, entry)
        if extent:
            self.released.add(extent)
        return extent

    def _is_repeat(self, directory: Directory, entry: Entry, seen: set[tuple[int, Field]]) -> bool:
        if len(directory.by_tag) == len(directory.entries):
            return False
        content = (entry[0], self.tiff.entry_field(entry))
        repeated = content in seen
        seen.add(content)
        return repeated

    def _kept_slot(self, directory: Directory, entry: Entry) -> Slot:
        extent = self._extent(directory, entry)
        if extent is None or not self._may_move(extent):
            return entry
        self.released.add(extent)
        if extent[:2] not in self._kept:
            self._kept[extent[:2]] = Piece(extent.tag, extent.end - extent.start, extent.start)
            self.values.append(self._kept[extent[:2]])
        return (*entry[:3], self._kept[extent[:2]])

    def _link_slot(self, directory: Directory, entry: Entry) -> Slot:
        tag, kind, count, _ = entry
        extent = self._release(directory, entry)
        offsets = tuple(self.tiff.integers(entry, MAX_DIRECTORIES))
        layout = f"{self.tiff.dialect.order}{count}{UNIT_CODES[kind]}"
        origin = extent.start if extent else None
        piece = Piece(tag, struct.calcsize(layout), origin, links=(layout, offsets))
        if extent:
            self.values.append(piece)
        return (tag, kind, count, piece)

    def _new_slots(self, tag: int, value: Field | None, old: Extent | None) -> list[Slot]:
        if value is None:
            return []
        slots: list[Slot] = []
        for one in (value, *value.repeats):
            slots.append((tag, one.type, one.value_count, self._new_value(tag, one, old)))
            old = None
        return slots

    def _new_value(self, tag: int, value: Field, old: Extent | None) -> int | Piece:
        if value.pointer is not None:
            return value.pointer
        if len(value.data) > MAX_VALUE_BYTES:
            raise EditRefusedError(f"tag {tag} would pass the limit of {MAX_VALUE_BYTES >> 20} MiB")
        data = self.tiff.dialect.reorder(value.type, value.data)
        if len(data) <= self.tiff.dialect.inline_size:
            return self._inline(data)
        # Pages that shared a value, and get the same new one, go on sharing it.
        if old and (old.start, data) in self._shared:
            return self._shared[old.start, data]
        piece = Piece(tag, len(data), old.start if old else None, data)
        self.values.append(piece)
        if old:
            self._shared[old.start, data] = piece
        return piece

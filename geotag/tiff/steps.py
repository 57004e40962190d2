"""Orders the writes of a layout so that the file is whole after each of them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from geotag.errors import EditRefusedError
from geotag.tiff.draft import Draft, Piece
from geotag.tiff.leftovers import closing_writes
from geotag.tiff.source import ByteSource
from geotag.tiff.spans import Span, even, in_one_sector, merge, subtract

_CLASSIC_LIMIT = 2**32 - 1


class Write(NamedTuple):
    """Bytes to write. One that readers see at once lies in one sector and has `replaces`."""

    offset: int
    data: bytes
    replaces: bytes | None = None


class Sync(NamedTuple):
    pass


class Truncate(NamedTuple):
    size: int


Step = Write | Sync | Truncate


class Layout(NamedTuple):
    """Where a draft's pieces end up."""

    draft: Draft
    places: Mapping[Piece, int]
    free: Sequence[Span]
    size: int
    link: int  # the one offset field that leads to the draft's first directory
    abandoned_from: int  # bytes past here are an old detour, cut off and never zeroed


def order_steps(layout: Layout, last_writes: Sequence[Write]) -> list[Step]:
    """Return the writes and syncs for a layout, in an order that keeps the file whole.

    This is one write if all changes lie in one sector, and else a detour through the file's end.
    """
    draft, places = layout.draft, layout.places
    tiff = draft.tiff
    if not tiff.dialect.big and layout.size > _CLASSIC_LIMIT:
        raise _too_large()
    moving = [
        piece for piece, at in places.items() if not (piece.is_plain_copy and at == piece.origin)
    ]
    used = merge((at, at + piece.size) for piece, at in places.items())
    blank = subtract(layout.free, merge([*used, (max(layout.abandoned_from, layout.size), 2**63)]))
    home_writes = [Write(places[piece], draft.render(piece, places)) for piece in moving]
    home_writes += [Write(start, bytes(end - start)) for start, end in blank]
    root = next(iter(draft.tables.values()))
    home_link = tiff.dialect.offset.pack(places[root])
    if layout.size <= tiff.source.size:
        steps = patch(tiff.source, [*home_writes, Write(layout.link, home_link), *last_writes])
        if steps is not None:
            shrinks = layout.size < tiff.source.size
            return [*steps, Truncate(layout.size), Sync()] if shrinks else steps

    away = dict(places)
    end = start = even(max(tiff.source.size, layout.size))
    for piece in moving:
        away[piece] = end
        end += even(piece.size)
    homes = {away[piece]: places[piece] for piece in moving}
    note, seal_offset, seal = closing_writes(end, tiff.source.size, layout.free, homes)
    if not tiff.dialect.big and seal_offset + len(seal) > _CLASSIC_LIMIT:
        raise _too_large()
    copies = (draft.render(piece, away).ljust(even(piece.size), b"\0") for piece in moving)
    away_link = tiff.dialect.offset.pack(away[root])
    phases: list[list[Step]] = [
        [Write(seal_offset, seal)],
        [Write(start, b"".join(copies) + note)],
        [Write(layout.link, away_link, tiff.source.read(layout.link, len(away_link)))],
        [*_joined(home_writes)],
        [Write(layout.link, home_link, away_link), *last_writes],
        [Truncate(layout.size)],
    ]
    return [step for phase in phases for step in (*phase, Sync())]


def _too_large() -> EditRefusedError:
    return EditRefusedError(
        "the edit needs room past 4 GiB, where a classic TIFF cannot point; "
        "rewrite the file as BigTIFF, or place it with a world file"
    )


def patch(source: ByteSource, writes: Iterable[Write]) -> list[Step] | None:
    """Join writes into one, or return None if they change more than one sector."""
    changes: list[tuple[int, bytes]] = []
    start, end = source.size, 0
    for offset, data, _ in writes:
        if (current := source.read(offset, len(data))) != data:
            differing = (int.from_bytes(current) ^ int.from_bytes(data)).to_bytes(len(data))
            first, last = len(data) - len(differing.lstrip(b"\0")), len(differing.rstrip(b"\0"))
            changes.append((offset + first, data[first:last]))
            start, end = min(start, offset + first), max(end, offset + last)
            if not in_one_sector(start, end):
                return None
    if not changes:
        return []
    old = source.read(start, end - start)
    new = bytearray(old)
    for offset, data in changes:
        new[offset - start : offset - start + len(data)] = data
    return [Write(start, bytes(new), old), Sync()]


def _joined(writes: Iterable[Write]) -> list[Write]:
    runs: list[tuple[int, bytearray]] = []
    for offset, data, _ in sorted(writes):
        if runs and runs[-1][0] + len(runs[-1][1]) == offset:
            runs[-1][1].extend(data)
        else:
            runs.append((offset, bytearray(data)))
    return [Write(offset, bytes(data)) for offset, data in runs]

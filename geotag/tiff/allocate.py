"""Lays pieces out in free space, moving as little as it can."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Container, Sequence

from geotag.tiff.draft import Piece
from geotag.tiff.spans import Span, even, merge, subtract
from geotag.tiff.survey import TABLE

_ENDLESS = 2**63


def allocate(
    pieces: Sequence[Piece], free: Sequence[Span], size: int, last_in_line: Container[int]
) -> tuple[dict[Piece, int], int]:
    """Where each piece goes, and the file's new size.

    Pieces with a home stay there, or slide within the free run that holds it. The others fill
    the holes, the `last_in_line` tags last, and what is left goes to the end of the file.
    """
    runs = merge([*free, (size, _ENDLESS)])
    residents: dict[Span, list[Piece]] = defaultdict(list)
    for piece in pieces:
        if piece.home is not None:
            run = runs[max(bisect_right(runs, (piece.home, _ENDLESS)) - 1, 0)]
            if run[0] <= piece.home < min(run[1], size):
                residents[run].append(piece)
    places: dict[Piece, int] = {}
    for run, group in residents.items():
        places |= _settle(sorted(group, key=lambda piece: piece.home or 0), run)

    homeless = [piece for piece in pieces if piece not in places]
    *holes, (end, _) = subtract(runs, merge((at, at + piece.size) for piece, at in places.items()))
    by_size = sorted((stop - even(start), even(start)) for start, stop in holes)
    homeless.sort(key=lambda piece: (piece.tag != TABLE, piece.tag in last_in_line, -piece.size))
    for piece in homeless:
        best = bisect_left(by_size, (piece.size,))
        if best == len(by_size):
            places[piece] = even(end)
            end = even(end) + piece.size
        else:
            room, start = by_size.pop(best)
            places[piece] = start
            insort(by_size, (room - even(piece.size), start + even(piece.size)))
    return places, end


def _settle(group: list[Piece], run: Span) -> dict[Piece, int]:
    """Place pieces in one stretch of free space, in order, each near where it was before."""
    start, end = run
    homes = [piece.home or 0 for piece in group]
    limits = [*homes[1:], end]
    if all(at + piece.size <= limit for piece, at, limit in zip(group, homes, limits, strict=True)):
        return dict(zip(group, homes, strict=True))
    cursor, end = even(start), end - (end & 1)
    needed = sum(even(piece.size) for piece in group)
    while group and needed > end - cursor:
        evicted = _cheapest_to_evict(group, needed - (end - cursor))
        group.remove(evicted)
        needed -= even(evicted.size)
    places = {}
    for piece in group:
        places[piece] = max(cursor, min(even(piece.home or 0), end - needed))
        cursor = places[piece] + even(piece.size)
        needed -= even(piece.size)
    return places


def _cheapest_to_evict(group: list[Piece], shortfall: int) -> Piece:
    values = [piece for piece in group if piece.tag != TABLE]
    if not values:
        return group[-1]
    enough = [piece for piece in values if even(piece.size) >= shortfall]
    small = [piece for piece in values if even(piece.size) < shortfall]
    if enough and sum(even(piece.size) for piece in small) < shortfall:
        return min(enough, key=lambda piece: piece.size)
    return max(small, key=lambda piece: piece.size)

"""Sets of byte ranges, each a sorted list of (start, end)."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

Span = tuple[int, int]
SECTOR = 512


def even(offset: int) -> int:
    """Round an offset up to a word boundary, where TIFF wants directories and values."""
    return offset + (offset & 1)


def in_one_sector(start: int, end: int) -> bool:
    """Return whether a range lies in one disk sector, so that a write to it cannot tear."""
    return start // SECTOR == (end - 1) // SECTOR


def merge(spans: Iterable[Span]) -> list[Span]:
    """Return the ranges sorted, with those that touch or overlap joined."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            if end > merged[-1][1]:
                merged[-1] = (merged[-1][0], end)
        elif start < end:
            merged.append((start, end))
    return merged


def overlaps(spans: Sequence[Span], start: int, end: int) -> bool:
    """Return whether any of the merged `spans` shares a byte with this range."""
    after = bisect_left(spans, (end,))
    return after > 0 and spans[after - 1][1] > start


def subtract(spans: Sequence[Span], taken: Sequence[Span]) -> list[Span]:
    """Return the parts of `spans` that lie outside `taken`. Both must be merged."""
    left: list[Span] = []
    for start, end in spans:
        position = max(bisect_left(taken, (start,)) - 1, 0)
        while position < len(taken) and taken[position][0] < end:
            if taken[position][0] > start:
                left.append((start, taken[position][0]))
            start = max(start, taken[position][1])
            position += 1
        if start < end:
            left.append((start, end))
    return left

"""Decides which bytes an edit may write over."""

from bisect import bisect_left
from collections.abc import Collection, Sequence

from geotag.tiff.spans import Span, merge, overlaps, subtract
from geotag.tiff.survey import PIXELS, Extent, Survey

_MAX_BLANK_GAP = 2**20


def free_space(
    survey: Survey, released: Collection[Extent], known_free: Sequence[Span], *, with_gaps: bool
) -> list[Span]:
    """Return the byte ranges that an edit may reuse.

    Those are `known_free`, and what belongs to the `released` extents and to nothing else.
    `with_gaps` adds the unreferenced zeros next to them.
    """
    owned = [extent[:2] for extent in released if extent not in survey.contested]
    if len(owned) == len(released) and not known_free and not with_gaps:
        return merge(owned)
    kept = merge(extent[:2] for extent in survey.extents if extent not in released)
    # A value whose count runs into its neighbour may also cover bytes that are not its own.
    overlong = {first for first, _ in survey.collisions}
    owned += [
        extent[:2]
        for extent in released
        if extent in survey.contested and extent not in overlong and not overlaps(kept, *extent[:2])
    ]
    free = subtract(merge([*owned, *known_free]), kept)
    return merge([*free, *_blank_gaps(survey, free)]) if with_gaps else free


def _blank_gaps(survey: Survey, free: list[Span]) -> list[Span]:
    source = survey.tiff.source
    used = merge([*(extent[:2] for extent in survey.extents), *free])
    # Some writers keep further images, unreferenced, after the last strip.
    pixel_ends = {extent.end for extent in survey.extents if extent.tag == PIXELS}
    gaps: list[Span] = []
    for start, end in free:
        position = bisect_left(used, (end,)) - 1
        if used[position][1] == end:
            limit = used[position + 1][0] if position + 1 < len(used) else source.size
            limit = survey.next_pointer(end, min(limit, end + _MAX_BLANK_GAP))
            gap = source.read(end, limit - end)
            is_padding = len(gap) == 1 and end % 2 == 1
            gaps.append((end, limit if is_padding else limit - len(gap.lstrip(b"\0"))))
        if position > 0 and used[position][0] == start:
            before = used[position - 1][1]
            if (
                before not in pixel_ends
                and start - before <= _MAX_BLANK_GAP
                and not survey.may_be_pointed_at(before, start)
                and not source.read(before, start - before).strip(b"\0")
            ):
                gaps.append((before, start))
    return gaps

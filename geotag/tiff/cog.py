"""Recognises a Cloud Optimized GeoTIFF, and finds room to move its first directory back."""

from collections.abc import Mapping
from itertools import pairwise

from geotag.errors import TiffError
from geotag.tiff.fields import TYPE_SIZES, Tag
from geotag.tiff.leftovers import Leftovers
from geotag.tiff.spans import Span, even, merge, overlaps
from geotag.tiff.survey import Survey

# rio-cogeo accepts a first directory up to this offset.
FRONT_LIMIT = 300
_MAX_BLANK_HOME = 2**20


def meant_as_cog(survey: Survey) -> bool:
    """Return whether GDAL's header says COG, or tiled overviews come ahead of the pixels."""
    if survey.ghost:
        return survey.ghost.declares_cog
    tiff = survey.tiff
    return (
        len(tiff.chain) > 1
        and Tag.TILE_OFFSETS in tiff.first.by_tag
        and tiff.is_companion(tiff.chain[1])
        and tiff.chain[1].offset < survey.data_start
    )


def starts_at_front(survey: Survey, homes: Mapping[int, int]) -> bool:
    """Return whether the first directory leads the file, after the moves in `homes`."""
    offset = homes.get(survey.tiff.first.offset, survey.tiff.first.offset)
    return offset <= max(FRONT_LIMIT, survey.first_home) and offset < survey.data_start


def in_cog_order(survey: Survey, homes: Mapping[int, int]) -> bool:
    """Return whether all the directories lead the file in order, after the moves in `homes`."""
    offsets = [homes.get(directory.offset, directory.offset) for directory in survey.tiff.chain]
    return starts_at_front(survey, homes) and all(
        earlier < later for earlier, later in pairwise([*offsets, survey.data_start])
    )


def tiles_undisturbed(survey: Survey) -> bool:
    """Return whether the tiles still follow one another as GDAL wrote them."""
    margin = survey.ghost.block_margin if survey.ghost else 0
    tiles: list[Span] = []
    for offsets, sizes in survey.blocks.values():
        own = [(start, start + size) for start, size in zip(offsets, sizes, strict=False) if start]
        if own != sorted(own):
            return False
        tiles += own
    tiles.sort()
    if any(later[0] - earlier[1] != 2 * margin for earlier, later in pairwise(tiles)):
        return False
    if not (tiles and margin):
        return True
    start, end = tiles[-1]
    return (
        survey.tiff.source.read(start - margin, margin) == (end - start).to_bytes(8, "little")[:4]
    )


def way_home(survey: Survey) -> Leftovers:
    """Return the free space at the file's front, where a moved first directory could go back.

    Only an outdated copy of that directory, or zeros, can be proved to be free.
    """
    tiff, home = survey.tiff, survey.first_home
    if tiff.first.offset == home:
        return Leftovers()
    used = merge(extent[:2] for extent in survey.extents)
    free = [
        (start, end)
        for start, end in _outdated_copy(survey) or _blank_front(survey)
        if end <= survey.data_start and not overlaps(used, start, end - 1)
    ]
    return Leftovers(free, {tiff.first.offset: home})


def _outdated_copy(survey: Survey) -> list[Span]:
    tiff = survey.tiff
    try:
        copy = tiff.directory_at(survey.first_home)
    except TiffError:
        return []
    same_size = tiff.image_size(copy) == tiff.image_size(tiff.first)
    if not same_size or Tag.TILE_OFFSETS not in copy.by_tag:
        return []
    spans = [(copy.offset, copy.end)]
    for _, kind, count, value in copy.entries:
        size = TYPE_SIZES.get(kind, 0) * count
        if size > tiff.dialect.inline_size and not survey.may_be_pointed_at(value, value + size):
            spans.append((value, even(value + size)))
    return spans


def _blank_front(survey: Survey) -> list[Span]:
    home = survey.first_home
    limit = min(extent.start for extent in survey.extents if extent.start >= home)
    limit = survey.next_pointer(home, min(limit, home + _MAX_BLANK_HOME))
    front = survey.tiff.source.read(home, limit - home)
    return [(home, limit - len(front.lstrip(b"\0")))]

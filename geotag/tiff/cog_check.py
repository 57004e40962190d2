"""Whether a file is a Cloud Optimized GeoTIFF, as GDAL's validator and OGC 21-026 have it."""

from collections.abc import Sequence
from itertools import pairwise

from geotag.tiff.fields import Tag
from geotag.tiff.pixel_format import is_mask
from geotag.tiff.reader import Directory, Tiff
from geotag.tiff.survey import Survey

# Up to this width, the validator lets strips pass.
_WIDEST_UNTILED = 1024
_BLOCKS_SEARCHED = 1024


def cog_fault(survey: Survey, directories: Sequence[Directory]) -> str | None:
    """`directories` are those of the first page. None where it is a COG."""
    tiff, ghost = survey.tiff, survey.ghost
    levels = [each for each in directories if not is_mask(tiff, each)]
    sizes = [tiff.image_size(each) for each in levels]
    for index, (level, (width, _)) in enumerate(zip(levels, sizes, strict=True)):
        if (tiff.integer(level, Tag.TILE_WIDTH) or width) == width > _WIDEST_UNTILED:
            return f"{'an overview' if index else 'the image'} is not tiled"
    if ghost and ghost.broken_mark:
        return "an earlier edit marked it as no longer optimized"
    if tiff.first.offset not in (8, 16, survey.first_home):
        return "its first directory is not at the front of the file"
    if any(small[0] > large[0] or small[1] > large[1] for large, small in pairwise(sizes)):
        return "its overviews are not in order of falling size"
    if any(later.offset < earlier.offset for earlier, later in pairwise(levels)):
        return "its overviews' directories are out of order"
    starts = [_first_block(tiff, level) for level in levels]
    if starts and 0 < starts[-1] < levels[-1].offset:
        return "pixels come before a directory"
    if any(0 < large < small for large, small in pairwise(starts)):
        return "its pixels do not run from the smallest overview to the full image"
    for offsets, _ in survey.blocks.values() if ghost and ghost.declares_row_order else ():
        if len(offsets) > 1 and (written := list(filter(None, offsets))) != sorted(written):
            return "its tiles are not in the order that it declares"
    return None


def _first_block(tiff: Tiff, directory: Directory) -> int:
    """Only the start of the index is read, which matters over a network."""
    entry = directory.by_tag.get(Tag.TILE_OFFSETS) or directory.by_tag.get(Tag.STRIP_OFFSETS)
    if entry is None:
        return 0
    tag, kind, count, value = entry
    return next(
        filter(None, tiff.integers((tag, kind, min(count, _BLOCKS_SEARCHED), value), count)), 0
    )

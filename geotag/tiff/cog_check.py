"""Checks a file's layout as a Cloud Optimized GeoTIFF, by GDAL's rules and by OGC 21-026.

The two differ: the standard only recommends the order of the parts, and GDAL's validator lets
small files in strips pass.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from math import ceil

from geotag.tiff.fields import Tag
from geotag.tiff.pixel_format import is_mask
from geotag.tiff.reader import Directory, Tiff
from geotag.tiff.survey import Blocks, Survey

# Up to this width, GDAL's validator lets strips pass.
_WIDEST_UNTILED = 1024
_BLOCKS_SEARCHED = 1024
# The standard asks for tiles no larger than a common screen, and gives no number.
LARGEST_TILE = 2048
_REDUCED = 1
_GEOREFERENCE_TAGS = {
    33550: "ModelPixelScaleTag",
    33922: "ModelTiepointTag",
    34735: "GeoKeyDirectoryTag",
}
_MATRIX_TAG = 34264


def layout_fault(survey: Survey, directories: Sequence[Directory]) -> str | None:
    """Return the first thing that GDAL's validator would object to, without reading any tile.

    `directories` are those of the first page.
    """
    tiff, ghost = survey.tiff, survey.ghost
    levels = [each for each in directories if not is_mask(tiff, each)]
    sizes = [tiff.image_size(each) for each in levels]
    for index, (level, (width, _)) in enumerate(zip(levels, sizes, strict=True)):
        if width > _WIDEST_UNTILED and Tag.TILE_WIDTH not in level.by_tag:
            return f"{'an overview' if index else 'the image'} is not tiled"
    if ghost and ghost.broken_mark:
        return "an earlier edit marked it as no longer optimized"
    if tiff.first.offset not in (8, 16, survey.first_home):
        return "its first directory is not at the front of the file"
    if any(small[0] > large[0] or small[1] > large[1] for large, small in pairwise(sizes)):
        return "its overviews are not in order of falling size"
    if any(later.offset < earlier.offset for earlier, later in pairwise(levels)):
        return "its overviews' directories are out of order"
    starts = [first_block(tiff, level) for level in levels]
    if starts and 0 < starts[-1] < levels[-1].offset:
        return "pixels come before a directory"
    if any(0 < large < small for large, small in pairwise(starts)):
        return "its pixels do not run from the smallest overview to the full image"
    for directory in directories if ghost and ghost.declares_row_order else ():
        offsets = _blocks(survey, directory).offsets
        # Separate bands follow each other, or alternate tile by tile. GDAL declares both alike.
        length = max(1, len(offsets) // _planes(tiff, directory))
        alternating = chain.from_iterable(offsets[tile::length] for tile in range(length))
        if not (_ascend(offsets) or _ascend(alternating)):
            return "its tiles are not in the order that it declares"
    return _mask_fault(survey, levels, directories)


def _ascend(offsets: Iterable[int]) -> bool:
    written = list(filter(None, offsets))
    return written == sorted(written)


def _mask_fault(
    survey: Survey, levels: Sequence[Directory], directories: Sequence[Directory]
) -> str | None:
    tiff, ghost = survey.tiff, survey.ghost
    if not (ghost and b"MASK_INTERLEAVED_WITH_IMAGERY=YES" in ghost.text):
        return None
    masks = {tiff.image_size(each): each for each in directories if is_mask(tiff, each)}
    for level in levels:
        if mask := masks.get(tiff.image_size(level)):
            if tile_shape(tiff, mask) != tile_shape(tiff, level):
                return "its mask has another tile size than the image"
            tiles = zip(*_blocks(survey, level), _blocks(survey, mask).offsets, strict=False)
            between = 2 * ghost.block_margin
            if any(at and own and own != at + size + between for at, size, own in tiles):
                return "its mask's tiles do not each follow the image's, as it declares"
    return None


def tile_frame_fault(survey: Survey, directories: Sequence[Directory]) -> str | None:
    """Check the four bytes that GDAL writes before and after each tile. This reads them all."""
    read, text = survey.tiff.source.read, survey.ghost.text if survey.ghost else b""
    has_leaders = b"BLOCK_LEADER=SIZE_AS_UINT4" in text
    has_trailers = b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED" in text
    if not (has_leaders or has_trailers):
        return None
    tiles = (zip(*_blocks(survey, each), strict=False) for each in directories)
    for at, size in chain.from_iterable(tiles):
        if at >= 4 and has_leaders and int.from_bytes(read(at - 4, 4), "little") != size:
            return f"the four bytes before the tile at byte {at:,} do not hold its length"
        if at and size >= 4 and has_trailers and (end := read(at + size - 4, 8))[:4] != end[4:]:
            return f"the four bytes after the tile at byte {at:,} do not repeat its last four"
    return None


def standard_faults(tiff: Tiff) -> dict[str, str]:
    """Return what breaks each requirement of OGC 21-026 that a file's directories can break."""
    found: dict[str, str] = {}
    for requirement, what in _standard_faults(tiff):
        found.setdefault(requirement, what)
    return found


def _standard_faults(tiff: Tiff) -> Iterator[tuple[str, str]]:
    if tiff.source.size > 2**32 and not tiff.dialect.big:
        yield "geotiff-format/use-geotiff", "the file is over 4 GB, and is no BigTIFF"
    # Each full image with its overviews. A mask has overviews of its own.
    pyramids: list[list[Directory]] = []
    latest: dict[bool, list[Directory]] = {}
    for directory in tiff.directories:
        masks = is_mask(tiff, directory)
        is_reduced = bool(tiff.integer(directory, Tag.NEW_SUBFILE_TYPE) & _REDUCED)
        name = "a mask" if masks else "an overview" if is_reduced else "the image"
        yield from _tile_faults(tiff, directory, name)
        if not is_reduced:
            latest[masks] = [directory]
            pyramids.append(latest[masks])
            missing = [n for tag, n in _GEOREFERENCE_TAGS.items() if tag not in directory.by_tag]
            if missing and not masks:
                yield "geotiff-keys/georeference", f"the image lacks {' and '.join(missing)}"
        elif masks not in latest or directory.parent:
            yield "geotiff-overviews/overviews", "an overview does not follow its full image"
        else:
            latest[masks].append(directory)
        if is_reduced and not directory.by_tag.keys().isdisjoint(
            [*_GEOREFERENCE_TAGS, _MATRIX_TAG]
        ):
            yield "geotiff-keys/point-of-origin", "an overview has georeferencing of its own"
    for levels in pyramids:
        if not is_mask(tiff, levels[0]):
            yield from _overview_faults(tiff, levels)


def _tile_faults(tiff: Tiff, directory: Directory, name: str) -> Iterator[tuple[str, str]]:
    across, down = tile_shape(tiff, directory)
    if not across:
        yield "geotiff-format/tiling", f"{name} is stored in strips, not in tiles"
    elif across != down or across > LARGEST_TILE:
        why = "not square" if across != down else "larger than a screen"
        yield "optimized_geotiff/small-sizes", f"the tiles are {across} x {down} pixels, {why}"


def _overview_faults(tiff: Tiff, levels: Sequence[Directory]) -> Iterator[tuple[str, str]]:
    sizes = [tiff.image_size(each) for each in levels]
    for large, small in pairwise(sizes):
        what = "an overview of {} x {} pixels follows a level of {} x {}".format(*small, *large)
        sides = list(zip(large, small, strict=True))
        # A side of one pixel cannot shrink, and writers round an odd side either way.
        if any(new >= old and new > 1 for old, new in sides):
            yield "geotiff-overviews/overviews", what
        elif any(not old // 10 <= new <= ceil(old / 2) for old, new in sides):
            yield "optimized_geotiff/number", f"{what}, and is not 2 to 10 times smaller"
    (width, height), (across, down) = sizes[-1], tile_shape(tiff, levels[-1])
    if across and width > across and height > down:
        last = "the smallest overview" if len(levels) > 1 else "the image has no overviews, and"
        yield "optimized_geotiff/number", f"{last} is more than one tile both across and down"


def tile_shape(tiff: Tiff, directory: Directory) -> tuple[int, int]:
    """Return the width and length of a directory's internal tiles, or zeros for strips."""
    return tiff.integer(directory, Tag.TILE_WIDTH), tiff.integer(directory, Tag.TILE_LENGTH)


def first_block(tiff: Tiff, directory: Directory) -> int:
    """Return where the pixels begin. It reads little of the index, which matters over a network."""
    entry = directory.by_tag.get(Tag.TILE_OFFSETS) or directory.by_tag.get(Tag.STRIP_OFFSETS)
    if entry is None:
        return 0
    tag, kind, count, value = entry
    return next(
        filter(None, tiff.integers((tag, kind, min(count, _BLOCKS_SEARCHED), value), count)), 0
    )


def _planes(tiff: Tiff, directory: Directory) -> int:
    is_separate = tiff.integer(directory, Tag.PLANAR_CONFIGURATION) == 2
    return (is_separate and tiff.integer(directory, Tag.SAMPLES_PER_PIXEL)) or 1


def _blocks(survey: Survey, directory: Directory) -> Blocks:
    """Empty for strips, and for a remote file whose index was not worth its download."""
    offsets, sizes = map(directory.by_tag.get, (Tag.TILE_OFFSETS, Tag.TILE_BYTE_COUNTS))
    return (offsets and survey.blocks.get((offsets, sizes))) or Blocks((), ())

"""Step 4, for files on no regular grid: checks what can be checked of where they lie.

Such files still share a grid of pixels, as NAIP's do. Many also keep to rows and columns that are
unevenly spaced, as Sentinel-2's do.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence

from geotag.delivery import cells, findings
from geotag.delivery.coverage import usual_extent
from geotag.delivery.dates import Places, date_of
from geotag.delivery.findings import Check
from geotag.delivery.grid import commonest_phase
from geotag.delivery.names import NamePattern
from geotag.delivery.tile import Tile
from geotag.delivery.tiling import is_slip
from geotag.model.geometry import Point
from geotag.model.wording import describe_distance, describe_point
from geotag.rules import delivery as rules

# Up to this share of a pixel, the nearest line of the pixel grid is surely the right one.
_SURE_SNAP = 0.25


def check_uneven(tiles: Sequence[Tile], pixel: Point, check: Check) -> Point | None:
    """Report on the files, and return a corner of the pixel grid that most of them share."""
    _check_stated(tiles, pixel, check)
    corner = None
    if not check.is_stated or check.spec.grid_origin:
        _check_lines(tiles, pixel, check)
        corner = _check_pixel_grid(tiles, pixel, check)
    places = defaultdict(list)
    for tile in tiles:
        left, _, _, top = tile.box
        origin = tiles[0].box
        places[
            round((left - origin[0]) / pixel[0]),
            round((top - origin[3]) / pixel[1]),
            tile.kind.size,
        ].append(tile)
    for tile, first in Places(places.values()).repeats(check):
        check.add([tile], rules.DUPLICATE, f"the tile covers the same ground as {first.path}")
    _check_strays(tiles, check)
    if len(tiles) == 1:
        check.skip(
            tiles, findings.POSITION, "no other file of its layer has its CRS and pixel size"
        )
    elif len(places) > 1 + sum(map(check.is_misplaced, tiles)):
        reason = (
            "the files follow no regular grid, so holes, overlaps and misplaced files may go unseen"
        )
        check.skip(tiles, findings.TILING, reason)
    return corner


def _check_pixel_grid(tiles: Sequence[Tile], pixel: Point, check: Check) -> Point | None:
    corner, share = check.spec.grid_origin, len(tiles)
    if corner is None:
        (x, in_columns), (y, in_rows) = (
            commonest_phase(Counter(tile.box[edge] for tile in tiles), size, check.tolerance * size)
            for edge, size in zip((0, 3), pixel, strict=True)
        )
        corner, share = (x, y), min(in_columns, in_rows)
    if 2 * share <= len(tiles):
        check.skip(tiles, findings.PIXEL_GRID, "no pixel grid is shared by most files")
        return None
    usual = check.against(f"a pixel corner at {describe_point(corner)}", share, len(tiles))
    for tile in tiles:
        across, up = (
            math.remainder((at - origin) / size, 1)
            for at, origin, size in zip(tile.box[::3], corner, pixel, strict=True)
        )
        if (miss := max(abs(across), abs(up))) > check.tolerance and not _is_reported(tile, check):
            place = f"the pixel grid, where {usual}"
            check.off_grid(tile, (across, up), place, is_sure=miss <= _SURE_SNAP)
    return corner


def _is_reported(tile: Tile, check: Check) -> bool:
    faults = check.findings.faults.get(tile.path, ())
    return any(each.rule is rules.OFF_GRID or "half a pixel off" in each.what for each in faults)


def _check_lines(tiles: Sequence[Tile], pixel: Point, check: Check) -> None:
    """Report a tile that lies just beside a row or column which other tiles keep to exactly."""
    size, count = Counter(tile.kind.size for tile in tiles).most_common(1)[0]
    if 5 * count <= 4 * len(tiles):
        return
    whole = [tile for tile in tiles if tile.kind.size == size]
    across, up = (
        _offsets_from_lines([tile.box[edge] / step for tile in whole], check.tolerance)
        for edge, step in zip((0, 3), pixel, strict=True)
    )
    taken = {(round(t.box[0] / pixel[0], 1), round(t.box[3] / pixel[1], 1)): t for t in whole}
    for tile, *offsets in zip(whole, across, up, strict=True):
        # An axis on which the tile is near no line says nothing: it may be alone in its column.
        x = offsets[0] if is_slip((offsets[0], 0), tile) else 0.0
        y = offsets[1] if is_slip((0, offsets[1]), tile) else 0.0
        if x or y:
            other = taken.get(
                (round(tile.box[0] / pixel[0] - x, 1), round(tile.box[3] / pixel[1] - y, 1)), tile
            )
            is_free = other is tile or date_of(other.path) != date_of(tile.path)
            is_sure = is_free and [x, y] == offsets
            check.off_grid(
                tile, (x, y), "the row and column that other tiles keep to", is_sure=is_sure
            )


def _offsets_from_lines(starts: list[float], tolerance: float) -> list[float]:
    """Return how far each start is from the nearest that several share. All is in pixels."""
    counts = Counter(round(start, 3) for start in starts)
    exact = {round(start, 3): start for start in starts}
    lines = sorted(exact[start] for start, count in counts.items() if count > 1)
    if 3 * sum(count for count in counts.values() if count > 1) <= 2 * len(starts):
        return [math.inf] * len(starts)

    def offset(start: float) -> float:
        index = bisect_left(lines, start)
        nearest = min((start - line for line in lines[max(0, index - 1) : index + 1]), key=abs)
        return nearest if abs(nearest) > tolerance else 0.0

    return list(map(offset, starts))


def _check_strays(tiles: Sequence[Tile], check: Check) -> None:
    across, up = usual_extent(tiles)
    by_cell = defaultdict(list)
    for tile in tiles:
        by_cell[math.floor(tile.centre[0] / across), math.floor(tile.centre[1] / up)].append(tile)
    strays = cells.strays(by_cell)
    others = [own[0].centre for cell, own in by_cell.items() if strays and cell not in strays]
    for tile in (tile for cell in strays for tile in by_cell[cell]):
        distance = describe_distance(
            min(math.dist(tile.centre, each) for each in others), tile.kind.crs
        )
        what = f"the tile lies {distance} from the nearest of the other {len(tiles) - 1:,}"
        check.add([tile], rules.STRAY, what)


def _check_stated(tiles: Sequence[Tile], pixel: Point, check: Check) -> None:
    """Check each file's size and name against the specification, as far as that needs no grid."""
    spec, buffer = check.spec, check.spec.buffer or 0
    pattern = NamePattern(spec.name) if spec.name else None
    wanted = spec.tile_size and tuple(round(side + 2 * buffer) for side in spec.tile_size)
    for tile in tiles if wanted or pattern else ():
        if wanted and tile.kind.size != wanted:
            usual = check.against("{} x {}".format(*wanted), 0, 0)
            check.add(
                [tile],
                rules.TILE_SIZE,
                "the tile is {} x {} pixels, where {}".format(*tile.kind.size, usual),
            )
        (left, bottom, right, top), (across, up) = tile.box, (buffer * side for side in pixel)
        core = left + across, bottom + up, right - across, top - up
        numbers = pattern.numbers(tile.name) if pattern else None
        if pattern and (numbers is None or not pattern.agrees(numbers, core, min(pixel))):
            usual = check.against(f"names like {pattern.text}", 0, 0)
            what = f"by its place the tile should be named {pattern.filled(core)}, where {usual}"
            check.add([tile], rules.NAME, what)

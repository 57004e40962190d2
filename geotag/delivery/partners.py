"""Step 5: compares files of different layers that belong together, such as an image and its mask.

Files are partners if their paths are the same but for the words that name their layers.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations

from geotag.delivery import findings
from geotag.delivery.dates import check_same_place, date_of
from geotag.delivery.findings import Check
from geotag.delivery.heights import describe_heights
from geotag.delivery.layers import Layer
from geotag.delivery.tile import Tile
from geotag.delivery.tiling import is_slip
from geotag.model.geometry import Point
from geotag.model.nodata import NONE
from geotag.rules import delivery as rules

_FEWEST_FOR_A_MAJORITY, _MOST_LAYERS = 4, 100
_EITHER = "Find out which of the two files is right, and correct the other with geotag set."


def check_partners(layers: Sequence[Layer], check: Check) -> set[str]:
    """Report partners that disagree, and return the paths of all the files that have one."""
    if not 1 < len(layers) <= _MOST_LAYERS:
        return set()
    named: defaultdict[object, dict[int, Tile]] = defaultdict(dict)
    for number, layer in enumerate(layers):
        for tile in (tile for tile in layer.tiles if tile.kind.pixel_size):
            named[layer.other_words(tile), date_of(tile.path)][number] = tile
    groups = [group for group in named.values() if len(group) > 1]
    pairs = [
        pair
        for group in groups
        if len(group) < _FEWEST_FOR_A_MAJORITY
        for pair in combinations(group.values(), 2)
    ]
    # Names may match by chance, as numbers do. They count if most partners lie together.
    are_tied = 3 * sum(_lie_together(*pair) for pair in pairs) > 2 * len(pairs)
    for first, second in pairs:
        if not (check.is_misplaced(first) or check.is_misplaced(second)):
            _compare(first, second, check, are_tied)
    for group in (group for group in groups if len(group) >= _FEWEST_FOR_A_MAJORITY):
        _compare_many([tile for tile in group.values() if not check.is_misplaced(tile)], check)
    _note_missing(layers, list(named.values()), check)
    return {tile.path for group in groups for tile in group.values()}


def _offset(first: Tile, second: Tile) -> Point:
    """Return how far the second file's centre is from the first's, in the second's pixels."""
    (x, y), (across, up) = second.centre, second.kind.pixel_size or (1, 1)
    return (x - first.centre[0]) / across, (y - first.centre[1]) / up


def _lie_together(first: Tile, second: Tile) -> bool:
    return is_slip(_offset(first, second), second)


def _compare(first: Tile, second: Tile, check: Check, are_tied: bool) -> None:
    ours, theirs, offset = second.kind, first.kind, _offset(first, second)
    is_alike = (ours.size, ours.pixel_size) == (theirs.size, theirs.pixel_size)
    if not _lie_together(first, second):
        if are_tied and ours.epsg == theirs.epsg:
            # One that lies alone is the one that has moved.
            alone = [t for t in (first, second) if check.is_skipped(t, findings.POSITION)]
            for tile in alone or (first, second):
                other = second if tile is first else first
                what = f"the tile does not cover the same ground as {other.path}"
                check.add([tile], rules.OFF_GRID, what, remedy=_EITHER)
    elif not check.is_stated and ours.epsg and theirs.epsg and ours.epsg != theirs.epsg:
        what = f"the CRS is {ours.crs}, where {first.path} has the same coordinates in {theirs.crs}"
        check.add([second], rules.CRS, what, remedy=_EITHER)
    elif not check.is_stated and len({ours.heights, theirs.heights} - {NONE}) > 1:
        own, other_heights = describe_heights(ours.heights), describe_heights(theirs.heights)
        what = f"the vertical CRS is {own}, where {first.path} has {other_heights}"
        check.add([second], rules.CRS, what, remedy=rules.OTHER_HEIGHTS)
    elif is_alike and max(map(abs, offset)) > check.tolerance:
        check.off_grid(second, offset, first.path, is_sure=False)


def _compare_many(tiles: list[Tile], check: Check) -> None:
    if len(tiles) < _FEWEST_FOR_A_MAJORITY:
        return
    ((code, count),) = Counter(tile.kind.epsg for tile in tiles).most_common(1)
    usual = [tile for tile in tiles if tile.kind.epsg == code]
    for tile in tiles if 3 * count > 2 * len(tiles) else ():
        if tile.kind.epsg != code and _lie_together(usual[0], tile):
            what = (
                f"the CRS is {tile.kind.crs}, where {count} of its bands have {usual[0].kind.crs}"
            )
            check.add([tile], rules.CRS, what)
    list(check_same_place(usual, check, "bands"))


def _note_missing(layers: Sequence[Layer], groups: list[dict[int, Tile]], check: Check) -> None:
    """Say which files lack a partner in a layer that has one for most of their own layer."""
    sets = Counter(frozenset(group) for group in groups)
    shared = Counter[tuple[int, int]]()
    for numbers, count in sets.items():
        shared.update({(own, other): count for own in numbers for other in numbers})
    for group in groups:
        own, tile = next(iter(group.items()))
        lacking = (n for n in range(len(layers)) if n not in group)
        if names := [
            layers[n].pattern() for n in lacking if 2 * shared[own, n] > shared[own, own] > 2
        ]:
            reason = f"no file in {' or '.join(names[:3])} has a matching name"
            check.skip([tile], findings.PARTNERS, reason)

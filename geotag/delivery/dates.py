"""Dates in file names, and the stacks that the dates of one place form."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from statistics import median

from geotag.delivery.coverage import holds
from geotag.delivery.findings import Check
from geotag.delivery.tile import Tile
from geotag.model.wording import describe_distance
from geotag.rules import delivery as rules

_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", "(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
# 20200731, 2020-07-31 or 2020/07/31, with any time; 2020-07; a day of the year, as in A2020213.
_DATE = re.compile(
    rf"(?<!\d){_YEAR}(?:([-_./]?){_MONTH}\1{_DAY}(?:[Tt_]?\d{{6}}|[Tt][\d:-]{{4,8}})?|-{_MONTH})(?!\d)"
    rf"|(?:(?<=\.[Aa])|(?<=doy)){_YEAR}[0-3]\d\d(?!\d)|(?<!\d){_YEAR}[0-3]\d\dT\d{{6}}"
)
_FEWEST_IN_A_STACK = 3


def date_of(path: str) -> str | None:
    """Return the first date in the file's name, or else in its folders."""
    found = _DATE.search(path, max(path.rfind("/"), path.rfind("\\"), 0))
    if not found:
        *_, found = None, *_DATE.finditer(path)
    return found[0] if found else None


def without_dates(path: str) -> str:
    return _DATE.sub("_", path)


def check_stacks(tiles: Sequence[Tile], check: Check) -> set[str]:
    """Compare the files whose paths differ only in their dates, and return those that are off."""
    if not any(date_of(tile.path) for tile in tiles[:: len(tiles) // 20 + 1]):
        return set()
    stacks = defaultdict(list)
    for tile in tiles:
        stacks[without_dates(tile.path)].append(tile)
    return {
        tile.path
        for stack in stacks.values()
        if len(stack) > _FEWEST_IN_A_STACK
        for tile in check_same_place(stack, check, "dates")
    }


def check_same_place(tiles: Sequence[Tile], check: Check, noun: str) -> Iterator[Tile]:
    """Report and yield the files that are not where nearly all the others are."""
    x, y = (median(tile.centre[n] for tile in tiles) for n in (0, 1))
    width, height = (median(tile.box[n + 2] - tile.box[n] for tile in tiles) for n in (0, 1))
    corner = [median(tile.box[n] for tile in tiles) for n in (0, 3)]
    offsets = {}  # of the files that have the usual extent, in their pixels
    for tile in tiles:
        (across, up), (left, bottom, right, top) = tile.kind.pixel_size or (1, 1), tile.box
        if abs(right - left - width) < 1.5 * across and abs(top - bottom - height) < 1.5 * up:
            # A preview shares the corner of its scene, and a panchromatic band the centre.
            by_corner = (left - corner[0]) / across, (top - corner[1]) / up
            by_centre = (tile.centre[0] - x) / across, (tile.centre[1] - y) / up
            offsets[tile.path] = (
                by_corner if max(map(abs, by_corner)) <= check.tolerance else by_centre
            )
    exact = sum(max(map(abs, each)) <= check.tolerance for each in offsets.values())
    near = sum(holds(tile.box, (x, y)) for tile in tiles)
    is_exact = exact >= _FEWEST_IN_A_STACK and 3 * exact > 2 * len(tiles)
    may_move = not check.is_stated or check.spec.grid_origin is not None
    for tile in tiles:
        offset = offsets.get(tile.path)
        if is_exact and may_move and offset and max(map(abs, offset)) > check.tolerance:
            place = f"the place where {exact:,} of {len(tiles):,} {noun} lie"
            check.off_grid(tile, offset, place, is_sure=True)
            yield tile
        elif (
            is_exact
            and not offset
            and not check.is_stated
            and math.dist(tile.box[::3], corner) < width / 100
        ):
            what = f"the tile covers another extent than {exact:,} of its {len(tiles):,} {noun}"
            check.add([tile], rules.TILE_SIZE, what)
            yield tile
        elif 3 * near > 2 * len(tiles) and not holds(tile.box, (x, y)):
            distance = describe_distance(math.dist(tile.centre, (x, y)), tile.kind.crs)
            check.add([tile], rules.STRAY, f"the tile lies {distance} from its other {noun}")
            yield tile


class Places:
    """The files of a layer by place. In a stack, a place has a file from each of several times."""

    def __init__(self, places: Collection[list[Tile]]) -> None:
        self._places = places
        self._total, self._shared = sum(map(len, places)), [own for own in places if len(own) > 1]

    @cached_property
    def _is_stack(self) -> bool:
        """In a mosaic, a second date at one place is a duplicate all the same."""
        counts = (len({date_of(tile.path) for tile in own}) for own in self._shared)
        return 3 * sum(count for count in counts if count > 1) >= self._total

    @cached_property
    def _scenes(self) -> set[str]:
        """The file names that stand for an acquisition, as where a folder names the place.

        Such a name occurs at several places, and always with the same one of several dates.
        """
        dates = defaultdict(list)
        for own in self._places:
            for name, date in {(tile.name, date_of(tile.path)) for tile in own}:
                dates[name].append(date)
        scenes = {name for name, own in dates.items() if len(own) > 1 == len(set(own))}
        return scenes if len({dates[name][0] for name in scenes}) > 1 else set()

    def by_time(self, tiles: list[Tile]) -> list[list[Tile]]:
        """Group the files of one place by the acquisition that they come from."""
        has_scenes = any(date_of(tile.path) for tile in tiles) and bool(self._scenes)
        by_date, groups = defaultdict(list), defaultdict(list)
        for tile in tiles:
            by_date[date_of(tile.path) if has_scenes or self._is_stack else None].append(tile)
        for date, own in by_date.items():
            is_named = has_scenes and all(tile.name in self._scenes for tile in own)
            for tile in own:
                groups[date, is_named and tile.name].append(tile)
        return list(groups.values())

    def repeats(self, check: Check) -> Iterator[tuple[Tile, Tile]]:
        """Yield each file that is one too many at its place, with the file that it repeats."""
        groups = [group for own in self._shared for group in self.by_time(own)]
        # Where most places have several files, as for unnamed bands, only further ones count.
        usual, count = next(iter(Counter(map(len, groups)).most_common(1)), (1, 0))
        is_layered = 2 * count * usual > self._total and (count > 1 or usual > 2)
        allowed = usual if is_layered and not check.is_stated else 1
        for tiles in groups:
            first, *others = sorted(tiles, key=lambda tile: len(tile.path))
            yield from ((tile, first) for tile in others[allowed - 1 :])

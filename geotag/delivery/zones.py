"""Step 3: compares the CRSs of a layer, and groups its files into zones."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from affine import Affine

from geotag.crs import registry, wgs84
from geotag.crs.value import Crs
from geotag.delivery import findings
from geotag.delivery.coverage import Coverage
from geotag.delivery.dates import without_dates
from geotag.delivery.findings import Check
from geotag.delivery.heights import height_code
from geotag.delivery.properties import Kinds, wanted_heights
from geotag.delivery.tile import Tile
from geotag.errors import CrsError
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres, place_of
from geotag.rules import delivery as rules
from geotag.rules.suggestion import Edit

_RELABEL = "To correct the CRS and keep the coordinates, which fit the other files"
_FEWEST_IN_A_ZONE, _SAMPLE = 3, 200
# A square of the military grid, by which Sentinel-2 tiles are named, starts with its UTM zone.
_GRID_SQUARE = re.compile(r"(?<![A-Za-z\d])T?([0-6]\d)[C-X][A-Z][A-V](?![A-Za-z\d])")


@dataclass
class Zone:
    """The files whose coordinates are in one CRS, whatever a mislabelled one says.

    `visitors` are where files in other CRSs lie, so that their places are not called holes.
    """

    crs: Crs | None
    tiles: list[Tile]
    visitors: list[tuple[Tile, Point | None]] = field(default_factory=list)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage([tile for tile in self.tiles if tile.kind.pixel_size])

    def has_room_for(self, tile: Tile) -> bool:
        """Return whether its numbers put it in a free place among these, or on its other dates."""
        if not tile.kind.pixel_size:
            return False
        if there := list(self._coverage.at(tile.centre)):
            return without_dates(tile.path) in (without_dates(each.path) for each in there)
        return any(self._coverage.touching(tile.box))

    def borders_on(self, tile: Tile) -> bool:
        """Return whether, on the ground, it lies beside these files."""
        if not (self.crs and (centre := _centre_in(tile, self.crs))):
            return False
        across, up = ((tile.box[n + 2] - tile.box[n]) / 2 for n in (0, 1))
        box = centre[0] - across, centre[1] - up, centre[0] + across, centre[1] + up
        return any(self._coverage.touching(box))


def check_zones(kinds: Kinds, check: Check) -> list[Zone]:
    """Report the files that have the wrong CRS, and return the zones, the largest first."""
    groups = _by_crs(kinds)
    total = sum(len(group.tiles) for group in groups)
    is_named = _check_zones_in_names(groups, check)
    zones: list[Zone] = []
    foreign: list[Tile] = []
    for group in groups:
        if _is_zone(group, zones, check, is_named):
            if zones and len(group.tiles) < _FEWEST_IN_A_ZONE and not (is_named or check.is_stated):
                reason = "it would fit among the other files in their zone as well as in its own"
                check.skip(filter(zones[0].has_room_for, group.tiles), findings.CRS, reason)
            zones.append(group)
        elif _may_be_zone(group, zones, check, total):
            foreign += filter(zones[0].has_room_for, group.tiles)
            group.tiles = [tile for tile in group.tiles if tile not in foreign]
            check.skip(
                group.tiles, findings.CRS, "it lies far from the other files, in another zone"
            )
            zones += [group] * bool(group.tiles)
        else:
            foreign += group.tiles
    if not check.is_stated and 2 * len(foreign) >= total:
        for tiles in kinds.values():
            check.skip(tiles, findings.CRS, "no CRS is shared by most files")
        return _by_crs(kinds)
    check.usual["crs"] = tuple(zone.crs for zone in zones if zone.crs) or None
    takers = [[zone for zone in zones if zone.has_room_for(tile)] for tile in foreign]
    for tile, own in zip(foreign, takers, strict=True):
        _report(tile, zones, own, check, (total - len(foreign), total))
    return zones


def _by_crs(kinds: Kinds) -> list[Zone]:
    """Group the spellings of a CRS under the commonest. Files with no CRS come last."""
    spellings: dict[object, Zone] = {}
    for kind, tiles in kinds.items():
        spellings.setdefault(kind.crs_keys, Zone(kind.crs, [])).tiles += tiles
    groups: list[Zone] = []
    for own in sorted(spellings.values(), key=lambda each: -len(each.tiles)):
        same = (each for each in groups if own.crs and each.crs and is_same_crs(own.crs, each.crs))
        if group := next(same, None):
            group.tiles += own.tiles
        else:
            groups.append(own)
    return sorted(groups, key=lambda each: (each.crs is None, -len(each.tiles)))


def is_same_crs(crs: Crs, wanted: Crs) -> bool:
    if crs.epsg and wanted.epsg:
        return crs.epsg == wanted.epsg
    return crs.same_place_as(wanted)


def _is_zone(group: Zone, zones: Sequence[Zone], check: Check, is_named: bool) -> bool:
    """A second CRS is a zone of its own, unless its tiles' numbers go on from the first's."""
    crs = group.crs
    if check.is_stated:
        stated = check.spec.crs
        return not stated or bool(crs and any(is_same_crs(crs, each) for each in stated))
    if not zones:
        return True
    if not (crs and zones[0].crs and _are_sister_zones(crs, zones[0].crs)):
        return False
    some = group.tiles[:: len(group.tiles) // _SAMPLE + 1]
    if is_named or any(zone.borders_on(tile) for zone in zones for tile in some):
        return True
    fitting = sum(map(zones[0].has_room_for, some))
    return len(some) >= _FEWEST_IN_A_ZONE and 2 * fitting <= len(some)


def _may_be_zone(group: Zone, zones: Sequence[Zone], check: Check, total: int) -> bool:
    """In a small or scattered set, a lone file in another zone may well belong there."""
    main = zones[0] if zones and not check.is_stated else None
    if not (main and main.crs and group.crs and _are_sister_zones(group.crs, main.crs)):
        return False
    return 10 * len(main.tiles) < 9 * total and len(group.tiles) < _FEWEST_IN_A_ZONE


def _are_sister_zones(first: Crs, second: Crs) -> bool:
    ours, theirs = registry.crs(first.epsg), registry.crs(second.epsg)
    return bool(
        ours and theirs and ours.base and (ours.base, ours.unit) == (theirs.base, theirs.unit)
    )


def _check_zones_in_names(groups: list[Zone], check: Check) -> bool:
    """Move a tile to the UTM zone that its name gives. Return whether most names give theirs."""
    if not groups or not _GRID_SQUARE.search(groups[0].tiles[0].path):
        return False
    named = [
        (tile, group, code, code - code % 100 + int(found[-1]))
        for group in groups
        if group.crs and (code := group.crs.epsg) and code in wgs84.UTM_ZONES
        for tile in group.tiles
        if (found := _GRID_SQUARE.findall(tile.path))
    ]
    sizes = Counter(tile.kind.size for tile, _, own, wanted in named if own == wanted)
    if 3 * sizes.total() < 2 * sum(len(group.tiles) for group in groups):
        return False
    for tile, group, own, wanted in named if check.spec.crs or not check.is_stated else ():
        # A tile that was reprojected into the next zone keeps its name, but not its size.
        home = next((each for each in groups if each.crs and each.crs.epsg == wanted), None)
        if own != wanted and tile.kind.size in sizes and wanted in wgs84.UTM_ZONES:
            if home is None:
                groups.append(home := Zone(Crs.from_user_input(wanted), []))
            what = f"the CRS is {tile.kind.crs}, where its name says UTM zone {wanted % 100}"
            edit = _assigning(Crs.from_user_input(wanted), tile, check)
            check.add([tile], rules.CRS, what, larger=(edit,))
            group.tiles.remove(tile)
            home.tiles.append(tile)
    groups[:] = [group for group in groups if group.tiles]
    return True


def _report(
    tile: Tile, zones: list[Zone], takers: list[Zone], check: Check, counts: tuple[int, int]
) -> None:
    own, zone, stated = tile.kind.crs, next(iter(takers or zones), None), check.spec.crs or ()
    same = (each for each in stated if zone and zone.crs and is_same_crs(zone.crs, each))
    wanted = next(same, stated[0] if stated else zone.crs if zone else None)
    names = stated or [each.crs for each in zones if each.crs]
    usual = check.against(
        " or ".join(map(str, names[:3])) + " or others" * (len(names) > 3), *counts
    )
    what = f"the CRS is {own or 'missing'}, where {usual}"
    if wanted is None or wanted.definition is None:
        return check.add([tile], rules.CRS, what)
    ref, fits = _placed(tile), len(takers) == 1
    metres = ground_metres(ref, replace(ref, crs=wanted))
    pixel = ground_metres(ref, ref.shifted(1, 0))
    is_small = (
        metres < pixel if metres is not None and pixel else own is None and (len(names) < 2 or fits)
    )
    if zone and (fits or is_small):
        zone.tiles.append(tile)
    for each in zones if not (fits or is_small) else ():
        each.visitors.append((tile, _centre_in(tile, each.crs) if each.crs else None))
    edit = _assigning(wanted, tile, check)
    if not fits:
        edit = edit.because("To assign that CRS")
    small, larger = (edit, ()) if is_small else (None, (edit,) * fits)
    return check.add([tile], rules.CRS, what, small=small, larger=larger)


def _assigning(crs: Crs, tile: Tile, check: Check) -> Edit:
    """The tile keeps its own heights and epoch. One with no CRS at all gets the layer's heights."""
    own = tile.kind.crs
    if not crs.epsg:
        return Edit.of("set", crs=crs.wkt).because(_RELABEL)
    code = height_code(tile.kind.heights if own else wanted_heights(check) or "")
    is_vertical = (record := registry.crs(code)) and record.kind == registry.VERTICAL
    heights = f"+{code}" if is_vertical else ""
    return Edit.of("set", crs=f"EPSG:{crs.epsg}{heights}", epoch=own and own.epoch).because(
        _RELABEL
    )


def _placed(tile: Tile) -> Georeference:
    across, down = tile.kind.pixel_size or (1, 1)
    transform = Affine(across, 0, tile.box[0], 0, -down, tile.box[3])
    return Georeference(*tile.kind.size, transform, tile.kind.crs)


def _centre_in(tile: Tile, crs: Crs) -> Point | None:
    with suppress(CrsError):
        if tile.kind.pixel_size and (place := place_of(_placed(tile))):
            centre = crs.lonlat().to_map([place])[0]
            return centre if math.isfinite(sum(centre)) else None
    return None

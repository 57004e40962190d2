"""Checks a delivery in steps, against a specification or against what is usual in it.

1. `layers` groups the files into products.
2. `properties` compares the format and the pixel size within a layer.
3. `zones` compares its CRSs.
4. `dates` compares the files of one place. Then `tiling` checks tiles that follow a regular grid,
   and `uneven` checks the others.
5. `partners` compares files of different layers whose names match.

A step that cannot run says so, and the file gets the note `not-compared`.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from geotag.access.image import Image
from geotag.delivery import findings
from geotag.delivery.dates import check_same_place, check_stacks
from geotag.delivery.findings import Check, Fault, Findings
from geotag.delivery.grid import Grid
from geotag.delivery.layers import Layer, split_layers
from geotag.delivery.partners import check_partners
from geotag.delivery.properties import check_format, check_heights, check_pixel_size
from geotag.delivery.spec import Spec
from geotag.delivery.structure import breaches
from geotag.delivery.tile import NORTH_UP, Kind, Tile, by_kind
from geotag.delivery.tiling import Tiling
from geotag.delivery.uneven import check_uneven
from geotag.delivery.zones import Zone, check_zones
from geotag.model.geometry import Point
from geotag.model.page import Page
from geotag.rules import delivery as rules
from geotag.text.wording import count_of
from geotag.tiff.survey import Survey

_NUMBERED_BAND = re.compile(r"b(and)?\d+[a-z]?|\d+/\d+")
_FEWEST_BANDS = 3


@dataclass
class CheckedLayer:
    """A layer, with what its check learnt: the usual values, and each zone's grid."""

    layer: Layer
    check: Check
    tilings: list[Tiling] = field(default_factory=list)
    pixel_corners: list[Point | None] = field(default_factory=list)  # of the uneven zones


class Delivery:
    """The check of a set of files. `faults` are by path.

    `unreadable` is the number of further files, which may belong in a hole.
    """

    def __init__(self, tiles: list[Tile], spec: Spec | None, unreadable: int = 0) -> None:
        self._findings, self._spec = Findings(), spec
        self._unplaced = unreadable
        self.layers = [
            CheckedLayer(layer._replace(tiles=own), Check(self._findings, own_spec))
            for layer in (split_layers(tiles) if len(tiles) > 1 else [Layer(frozenset(), tiles)])
            for own_spec, own in self._by_spec(layer.tiles)
        ]
        for each in self.layers:
            self._check_layer(each)
        self._check_scene([each for each in self.layers if len(each.layer.tiles) == 1])
        self._check_between_layers()
        self.is_set = bool(spec) or any(
            each.check.usual.get("pixel_size") or each.tilings for each in self.layers
        )
        if tiles:
            self._note_whole(tiles)
        self.faults = self._findings.with_notes()

    def layer_names(self) -> list[tuple[str, int]]:
        """Return a pattern for each layer's paths, and its number of files."""
        return [(each.layer.pattern(), len(each.layer.tiles)) for each in self.layers]

    def _by_spec(self, tiles: list[Tile]) -> list[tuple[Spec | None, list[Tile]]]:
        if not (self._spec and self._spec.layers):
            return [(self._spec, tiles)] if tiles else []
        groups: dict[int, tuple[Spec | None, list[Tile]]] = {}
        for tile in tiles:
            spec = self._spec.for_file(tile.path)
            groups.setdefault(id(spec), (spec, []))[1].append(tile)
        return list(groups.values())

    def _check_layer(self, checked: CheckedLayer) -> None:
        check, tiles = checked.check, checked.layer.tiles
        kinds, spec = by_kind(tiles), check.spec
        if len(tiles) == 1 and not check.is_stated:
            for aspect in (findings.CRS, findings.FORMAT, findings.PIXEL_SIZE, findings.POSITION):
                check.skip(tiles, aspect, "it is the only file of its layer")
        check_format(kinds, check)
        check_heights(kinds, check)
        zones = check_zones(kinds, check)
        # Another CRS may have another unit, which is then the cause of another pixel size.
        units = {zone.crs.unit for zone in zones if zone.crs}
        comparable = {
            k: own for k, own in kinds.items() if not (units and k.crs) or k.crs.unit in units
        }
        pixels = check_pixel_size(comparable, check)
        has_grid = spec.grid_origin or spec.tile_size or spec.name
        for kind, own in kinds.items():
            if not kind.pixel_size and (spec.pixel_size or not check.is_stated):
                check.skip(own, findings.PIXEL_SIZE, "it has no usable transform")
            if kind not in pixels or kind.orientation != NORTH_UP:
                check.skip(
                    own, findings.PIXEL_GRID if has_grid else findings.POSITION, _why_not_laid(kind)
                )
        for zone in zones if spec.tiling is not False or has_grid else ():
            self._check_places(zone, pixels, checked)

    def _check_places(
        self, zone: Zone, pixels: Mapping[Kind, Point], checked: CheckedLayer
    ) -> None:
        check, spec = checked.check, checked.check.spec
        bands: defaultdict[Point, list[Tile]] = defaultdict(list)
        others = list(zone.visitors)
        for kind, own in by_kind(zone.tiles).items():
            if kind in pixels and kind.orientation == NORTH_UP:
                bands[pixels[kind]] += own
            else:
                others += ((tile, None) for tile in own)
        for pixel, tiles in bands.items():
            moved = check_stacks(tiles, check)
            tiles = [tile for tile in tiles if tile.path not in moved] if moved else tiles
            learnt = Grid.learnt(tiles, pixel, Spec(tolerance=spec.tolerance))
            if (spec.grid_origin and spec.tile_size) or learnt.fits(tiles, check.tolerance):
                tiling = Tiling(
                    Grid.learnt(tiles, pixel, spec) if check.is_stated else learnt, tiles, check
                )
                for tile, centre in others:
                    tiling.excuse(tile, centre)
                tiling.judge(self._unplaced)
                checked.tilings.append(tiling)
            else:
                checked.pixel_corners.append(check_uneven(tiles, pixel, check))

    def _check_between_layers(self) -> None:
        check, layers = Check(self._findings, self._spec), [each.layer for each in self.layers]
        if check.spec.tiling is False:
            return
        partnered = check_partners(layers, check)
        for layer in (each for each in layers if each.is_apart and not check.is_stated):
            reason = f"{layer.pattern()} has another pixel format or size, and covers other ground"
            check.skip(
                (t for t in layer.tiles if t.path not in partnered), findings.PARTNERS, reason
            )

    def _check_scene(self, lone: Sequence[CheckedLayer]) -> None:
        """Compare layers of one file each with one another, as the bands of a scene."""
        tiles = [each.layer.tiles[0] for each in lone if each.layer.tiles[0].kind.pixel_size]
        if len(tiles) < _FEWEST_BANDS:
            return
        check = Check(self._findings, lone[0].check.spec if self._spec else None)
        if not check.is_stated:
            self._checked(tiles, findings.CRS)
            check_heights(by_kind(tiles), check)
            tiles = check_zones(by_kind(tiles), check)[0].tiles
            self._check_bands(lone)
        if len({tile.kind.epsg for tile in tiles}) == 1:
            list(check_same_place(tiles, check, "bands"))
            places = [tuple(round(at, 6) for at in tile.centre) for tile in tiles]
            shared = (
                t for t, at in zip(tiles, places, strict=True) if 2 * places.count(at) > len(places)
            )
            self._checked(list(shared), findings.POSITION)

    def _check_bands(self, lone: Sequence[CheckedLayer]) -> None:
        """Numbered bands of one resolution share a format, which a mask or a preview need not."""
        groups = defaultdict(list)
        for each in lone:
            (tile,) = each.layer.tiles
            if any(map(_NUMBERED_BAND.fullmatch, each.layer.words)):
                others = frozenset(w for w in each.layer.words if not _NUMBERED_BAND.fullmatch(w))
                groups[others, tile.kind.pixel_size].append(tile)
        for tiles in groups.values():
            if len(tiles) >= _FEWEST_BANDS:
                self._checked(tiles, findings.FORMAT)
                check_format(by_kind(tiles), Check(self._findings, None))

    def _checked(self, tiles: Sequence[Tile], aspect: str) -> None:
        for tile in tiles:
            self._findings.skipped[tile.path].pop(aspect, None)

    def _note_whole(self, tiles: list[Tile]) -> None:
        """Add what concerns no single file to the first."""
        notes = self._findings.faults[tiles[0].path]
        if not self.is_set:
            notes.append(
                Fault(
                    rules.NO_SET, f"the {count_of(len(tiles), 'file')} have no pixel size in common"
                )
            )
        used = {each.check.spec.files for each in self.layers}
        for layer in self._spec.layers if self._spec else ():
            if layer.files not in used:
                what = f"the delivery has no file in the layer {layer.files[0]}"
                notes.append(
                    Fault(rules.NOT_COMPARED, what, remedy="If it was agreed, ask for it.")
                )


def _why_not_laid(kind: Kind) -> str:
    if not kind.pixel_size:
        return "it has no usable transform"
    return (
        "it is not north-up"
        if kind.orientation != NORTH_UP
        else "its pixel size is not that of most files"
    )


def own_faults(
    spec: Spec, path: str, location: str, image: Image, survey: Survey, page: Page
) -> list[Fault]:
    """Return what one open file breaks of the requirements that need no other file."""
    found = breaches(spec.for_file(path), image, survey, page, location)
    return [Fault(rule, what, rule is not rules.NOT_COMPARED) for rule, what in found]

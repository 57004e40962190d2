"""Judges a delivery, against a specification or against what is usual in it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import Any

from affine import Affine

from geotag.crs.value import Crs
from geotag.delivery.cells import around
from geotag.delivery.names import NamePattern, learn_pattern
from geotag.delivery.spec import Spec
from geotag.delivery.tile import NORTH_UP, Fault, Kind, Tile
from geotag.delivery.tiling import Tiling
from geotag.delivery.usual import (
    Grid,
    Usual,
    are_sister_zones,
    crs_groups,
    is_same_crs,
    majority,
    same_pixel,
    usual_pixel,
)
from geotag.errors import CrsError
from geotag.model.forms import RasterType
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres, place_of
from geotag.model.nodata import NONE, same_nodata
from geotag.rules import delivery as rules
from geotag.rules.base import Rule
from geotag.rules.suggestion import Edit
from geotag.text.wording import count_of

_FORMAT = {
    "dtype": "{} pixels",
    "bands": "{} bands",
    "compression": "{} compression",
    "nodata": "nodata {}",
}
_FEWEST_IN_A_ZONE = 3

_FIRST_POLAR_BAND = 45


class Delivery:
    """`faults` are by path. `learnt` is the specification that the usual tile meets."""

    def __init__(self, tiles: Sequence[Tile], spec: Spec | None) -> None:
        self._tiles, self._spec, self._is_stated = tiles, spec or Spec(), spec is not None
        self.faults: defaultdict[str, list[Fault]] = defaultdict(list)
        self._by_kind: defaultdict[Kind, list[Tile]] = defaultdict(list)
        for kind, run in groupby(tiles, attrgetter("kind")):
            self._by_kind[kind] += run
        self._kinds = {kind: len(own) for kind, own in self._by_kind.items()}
        self._pixel = usual_pixel(self._kinds, self._spec.tolerance)
        self._wanted = self._wanted_values()
        self._zones: dict[Crs | None, Tiling] = {}
        self.is_set = self._is_stated or bool(
            self._pixel and 2 * (self._pixel.share or 0) > len(tiles) > 1
        )
        if self.is_set:
            self._judge()
        if tiles and not self.is_set:
            self.faults.clear()
            what = (
                f"the {count_of(len(tiles), 'file')} are no tile set"
                if len(tiles) > 1
                else "one file is no tile set"
            )
            self.faults[tiles[0].path].append(Fault(rules.NO_SET, what))

    def _wanted_values(self) -> dict[str, Usual]:
        keys = ("pixel_size", "raster_type", *_FORMAT, "cog")
        if self._is_stated:
            stated = {key: getattr(self._spec, key) for key in keys}
            return {
                key: Usual(value)
                for key, value in stated.items()
                if value is not None and value is not False
            }
        found = {key: majority(self._kinds, attrgetter(key)) for key in keys[1:-1]}
        found["cog"] = majority(
            self._kinds, lambda kind: (kind.is_tiled and not kind.cog_fault) or None
        )
        return {key: usual for key, usual in (found | {"pixel_size": self._pixel}).items() if usual}

    def _add(self, tiles: Iterable[Tile], rule: Rule, what: str, **more: Any) -> None:
        fault = Fault(rule, what, self._is_stated, **more)
        for tile in tiles:
            self.faults[tile.path].append(fault)

    def _judge(self) -> None:
        leaders = crs_groups(self._kinds)
        groups: defaultdict[Crs | None, list[Kind]] = defaultdict(list)
        for kind in self._kinds:
            groups[leaders[kind.crs]].append(kind)
        sizes = {crs: sum(map(self._kinds.__getitem__, kinds)) for crs, kinds in groups.items()}
        foreign: list[Tile] = []
        for crs in sorted(groups, key=lambda each: (each is None, -sizes[each])):
            tiles = [tile for kind in groups[crs] for tile in self._by_kind[kind]]
            if self._is_zone(crs, tiles):
                self._lay(crs, groups[crs])
            else:
                foreign += tiles
        in_zones = len(self._tiles) - len(foreign)
        on_grid = sum(tiling.on_grid for tiling in self._zones.values())
        if not self._is_stated and (2 * in_zones <= len(self._tiles) or 2 * on_grid <= in_zones):
            self.is_set = False
            return
        for tile in foreign:
            self._foreign(tile, sizes)
        for kind, tiles in self._by_kind.items():
            self._compare(kind, tiles)
        for tiling in self._zones.values():
            for tile, fault in tiling.faults():
                self._tiling_fault(tile, fault)

    def _is_zone(self, crs: Crs | None, tiles: list[Tile]) -> bool:
        """A second CRS is a zone of its own, unless its tiles' numbers go on from the first's."""
        if self._is_stated:
            stated = self._spec.crs
            return not stated or bool(crs and any(is_same_crs(crs, each) for each in stated))
        if not self._zones:
            return True
        main, tiling = next(iter(self._zones.items()))
        if not (crs and main and are_sister_zones(crs, main)):
            return False
        fitting = sum(map(tiling.would_take, tiles))
        if fitting and 2 * sum(
            tiling.grid.cell_of(t.box) not in tiling.occupants for t in tiles
        ) > len(tiles):
            return False
        return len(tiles) >= _FEWEST_IN_A_ZONE or all(
            _is_beside(tile, main, tiling) for tile in tiles
        )

    def _lay(self, crs: Crs | None, kinds: list[Kind]) -> None:
        own = usual_pixel({kind: self._kinds[kind] for kind in kinds}, self._spec.tolerance)
        pixel = self._wanted.get("pixel_size") or own
        fitting = [kind for kind in kinds if pixel and self._can_be_laid(kind, pixel.value)]
        tiles = [tile for kind in fitting for tile in self._by_kind[kind]]
        if pixel is None or not tiles:
            return
        grid = Grid.learnt(tiles, pixel.value, self._spec)
        pattern = NamePattern(self._spec.name) if self._spec.name else None
        if not self._is_stated:
            some = tiles[:: len(tiles) // 200 | 1]
            boxes = [grid.core(grid.cell_of(tile.box)) for tile in some]
            pattern = learn_pattern([tile.name for tile in some], boxes, min(pixel.value))
        tiling = self._zones[crs] = Tiling(grid, self._spec, self._is_stated, pattern)
        for tile in tiles:
            tiling.lay(tile)
        for kind in set(kinds) - set(fitting):
            for tile in self._by_kind[kind]:
                tiling.excuse(tile)

    def _can_be_laid(self, kind: Kind, pixel: Point) -> bool:
        is_plain = kind.pixel_size is not None and kind.orientation == NORTH_UP
        return is_plain and same_pixel(kind, pixel, self._spec.tolerance)

    def _foreign(self, tile: Tile, sizes: Mapping[Crs | None, int]) -> None:
        own = tile.kind.crs
        takers = [
            (crs, t)
            for crs, t in self._zones.items()
            if tile.kind.pixel_size and t.would_take(tile)
        ]
        zone, tiling = next(iter(takers or self._zones.items()), (None, None))
        stated = self._spec.crs or ()
        wanted = next(
            (each for each in stated if zone and is_same_crs(zone, each)),
            stated[0] if stated else zone,
        )
        usual = Usual(wanted, None if self._is_stated else sizes[zone], len(self._tiles))
        what = f"the CRS is {own or 'missing'}, where {usual.against(str(wanted or 'none'))}"
        if wanted is None or wanted.definition is None:
            return self._add([tile], rules.CRS, what)
        edit, ref = (
            Edit.of("set", crs=wanted.definition if wanted.epsg else wanted.wkt),
            _placed(tile),
        )
        metres, pixel = (
            ground_metres(ref, replace(ref, crs=wanted)),
            ground_metres(ref, ref.shifted(1, 0)),
        )
        is_small = (
            metres < pixel
            if metres is not None and pixel
            else own is None and (len(self._zones) < 2 or bool(takers))
        )
        if (
            tiling
            and (takers or is_small)
            and self._can_be_laid(tile.kind, (tiling.grid.across.pixel, tiling.grid.up.pixel))
        ):
            tiling.lay(tile)
        elif tiling:
            tiling.excuse(tile, _centre_in(tile, wanted))
        larger = (edit,) if takers and not is_small else ()
        return self._add([tile], rules.CRS, what, small=edit if is_small else None, larger=larger)

    def _compare(self, kind: Kind, tiles: list[Tile]) -> None:
        wanted = self._wanted
        if (pixel := wanted.get("pixel_size")) and kind.pixel_size:
            size = "{:.10g} x {:.10g}".format
            same = same_pixel(kind, pixel.value, self._spec.tolerance) or self._is_polar_band(kind)
            # Another CRS may have another unit, and that is the cause.
            units = {crs.unit and crs.unit.kind for crs in (kind.crs, *self._zones) if crs}
            if (not same and len(units) < 2) or kind.orientation != NORTH_UP:
                own = size(*kind.pixel_size) if kind.orientation == NORTH_UP else kind.orientation
                self._add(
                    tiles,
                    rules.PIXEL_SIZE,
                    f"the pixels are {own}, where {pixel.against(size(*pixel.value))}",
                )
        if (raster := wanted.get("raster_type")) and kind.raster_type != raster.value:
            what = f"the raster type is {kind.raster_type}, where {raster.against(raster.value)}"
            self._add(
                tiles, rules.RASTER_TYPE, what, small=Edit.of("convert", raster_type=raster.value)
            )
        if (cog := wanted.get("cog")) and kind.cog_fault:
            self._add(
                tiles,
                rules.NOT_COG,
                f"{kind.cog_fault}, where {cog.against('the layout of a COG')}",
            )
        differing = [
            key
            for key in _FORMAT
            if key in wanted
            and not same_nodata(
                str(getattr(kind, key)), str(wanted[key].value), kind.dtype * (key == "nodata")
            )
        ]
        if differing:
            parts = (
                f"{_FORMAT[key].format(getattr(kind, key))}, where "
                f"{wanted[key].against(_FORMAT[key].format(wanted[key].value))}"
                for key in differing
            )
            what = "it has " + "; and ".join(parts).replace("1 bands", "1 band")
            edit = Edit.of("set", nodata=wanted["nodata"].value) if "nodata" in differing else None
            small = edit if kind.nodata == NONE and "dtype" not in differing else None
            larger = (edit,) if edit and not small else ()
            self._add(
                tiles, rules.FORMAT, what, small=small, larger=larger, stays=len(differing) > 1
            )

    def _is_polar_band(self, kind: Kind) -> bool:
        """Elevation models in degrees widen their pixels towards the poles, row by row."""
        usual = self._wanted["pixel_size"]
        if self._is_stated or not (
            kind.pixel_size and kind.crs and kind.crs.unit and kind.crs.unit.kind == "angle"
        ):
            return False
        rows = {round(tile.top, 6) for tile in self._by_kind[kind]}
        others = (
            t
            for k, own in self._by_kind.items()
            if same_pixel(k, usual.value, self._spec.tolerance)
            for t in own
        )
        return (
            math.isclose(kind.pixel_size[1], usual.value[1], rel_tol=1e-6)
            and min(map(abs, rows)) > _FIRST_POLAR_BAND
            and rows.isdisjoint(round(tile.top, 6) for tile in others)
        )

    def _tiling_fault(self, tile: Tile, fault: Fault) -> None:
        faults = self.faults[tile.path]
        relabelled = next((each for each in faults if each.rule is rules.RASTER_TYPE), None)
        if relabelled and fault.rule is rules.OFF_GRID and fault.small and tile.kind.pixel_size:
            # A wrong label moves a tile by half a pixel, which is then no second fault.
            half = 0.5 if tile.kind.raster_type == RasterType.POINT else -0.5
            (left, top), (across, down) = (
                dict(fault.small.arguments)["origin"],
                tile.kind.pixel_size,
            )
            if (
                math.hypot((left - tile.left) / across - half, (tile.top - top) / down - half)
                <= self._spec.tolerance
            ):
                edit = Edit.of("set", relabel=self._wanted["raster_type"].value)
                what = f"{relabelled.what}, which puts it half a pixel off"
                faults[faults.index(relabelled)] = relabelled._replace(what=what, small=edit)
                return
        faults.append(fault)

    def learnt(self) -> Spec:
        values = {key: usual.value for key, usual in self._wanted.items()}
        tiling, *others = self._zones.values()
        (across, up), tolerance = tiling.grid, self._spec.tolerance
        if all(_same_grid(tiling.grid, other.grid, tolerance) for other in others):
            corner = (math.remainder(axis.origin, axis.step) for axis in tiling.grid)
            values["grid_origin"] = tuple(
                0.0 if abs(at) < 1e-6 * axis.pixel else float(f"{axis.origin:.14g}")
                for at, axis in zip(corner, tiling.grid, strict=True)
            )
            buffers = {round(2 * axis.margin / axis.pixel) / 2 for axis in tiling.grid}
            if len(buffers) == 1:
                values["buffer"] = buffers.pop()
                values["tile_size"] = round(across.step / across.pixel), round(up.step / up.pixel)
        laid = [
            (t, each.grid.core(c))
            for each in self._zones.values()
            for c, own in each.occupants.items()
            for t in own
        ]
        slack = min(across.pixel, up.pixel)
        pattern = (
            learn_pattern([t.name for t, _ in laid], [box for _, box in laid], slack)
            if laid
            else None
        )
        if any(
            k.pixel_size
            and not self._can_be_laid(k, self._wanted["pixel_size"].value)
            and self._is_polar_band(k)
            for k in self._kinds
        ):
            del values["pixel_size"]
        crs = tuple(filter(None, self._zones))
        return Spec(crs=crs or None, name=pattern.text if pattern else None, **values)


def _same_grid(first: Grid, second: Grid, tolerance: float) -> bool:
    return all(
        max(abs(a.step - b.step), abs(math.remainder(a.origin - b.origin, a.step)))
        <= tolerance * a.pixel
        for a, b in zip(first, second, strict=True)
    )


def _placed(tile: Tile) -> Georeference:
    across, down = tile.kind.pixel_size or (1, 1)
    return Georeference(
        *tile.kind.size, Affine(across, 0, tile.left, 0, -down, tile.top), tile.kind.crs
    )


def _centre_in(tile: Tile, crs: Crs) -> Point | None:
    with suppress(CrsError):
        if tile.kind.pixel_size and (place := place_of(_placed(tile))):
            centre = crs.lonlat().to_map([place])[0]
            return centre if math.isfinite(sum(centre)) else None
    return None


def _is_beside(tile: Tile, crs: Crs, tiling: Tiling) -> bool:
    centre = _centre_in(tile, crs)
    cell = centre and (tiling.grid.across.cell_at(centre[0]), tiling.grid.up.cell_at(centre[1]))
    return bool(
        cell and cell not in tiling.occupants and any(c in tiling.occupants for c in around(cell))
    )

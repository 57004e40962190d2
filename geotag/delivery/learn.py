"""Writes down what is usual in a delivery as a specification."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from geotag.delivery.grid import WIDEST_PLAIN_BUFFER, Grid
from geotag.delivery.heights import height_code
from geotag.delivery.judge import CheckedLayer, Delivery
from geotag.delivery.layers import Layer
from geotag.delivery.spec import Spec
from geotag.delivery.tile import Tile
from geotag.model.geometry import Point
from geotag.model.nodata import NONE
from geotag.rules import delivery as rules

# A wide overlap between a few tiles is no proof of a grid that further tiles would keep to.
_LINES_THAT_PROVE_A_GRID = 5
_MOST_LAYERS = 100
_LISTED = ("dtype", "bands", "compression")


def learnt_spec(delivery: Delivery, tiles: list[Tile]) -> tuple[Spec, list[str]]:
    """Return the specification that the usual files meet, and the paths of the others."""
    own = [_values(each) for each in delivery.layers]
    common = {
        key: value
        for key, value in own[0].items()
        if all(_same(each.get(key), value) for each in own)
    }
    spec = _with_layers(common, own, [each.layer for each in delivery.layers])
    if spec is None:
        for key in _LISTED:
            if key not in common and all(key in each for each in own):
                common[key] = tuple(sorted({each[key] for each in own}))
        spec = Spec(**common)
    faults = Delivery(tiles, spec).faults
    # Files that share their places, with no word to tell them apart, would count as duplicates.
    if _count(faults, rules.DUPLICATE) > _count(delivery.faults, rules.DUPLICATE):
        spec = replace(spec, tiling=False)
        faults = Delivery(tiles, spec).faults
    return spec, [path for path, found in faults.items() if any(each.is_error for each in found)]


def _count(faults: dict[str, list[Any]], rule: object) -> int:
    return sum(each.rule is rule for found in faults.values() for each in found)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(first == second)


def _values(checked: CheckedLayer) -> dict[str, Any]:
    values = dict(checked.check.usual)
    if (heights := values.pop("heights", "")) == NONE or height_code(heights):
        values["vertical_crs"] = heights
    if any(crs.definition is None for crs in values.get("crs") or ()):
        del values["crs"]
    values |= _grid_values(checked, values.get("pixel_size"))
    return {key: value for key, value in values.items() if value is not None}


def _grid_values(checked: CheckedLayer, pixel: Point | None) -> dict[str, Any]:
    tilings, tolerance = checked.tilings, checked.check.tolerance
    values: dict[str, Any] = {}
    if tilings and not checked.pixel_corners:
        patterns = (
            each.learnt_names(
                [t for own in each.occupants.values() for t in own] or checked.layer.tiles
            )
            for each in tilings
        )
        if len(names := {pattern and pattern.text for pattern in patterns}) == 1:
            values["name"] = names.pop()
        grid = tilings[0].grid
        buffers = {round(2 * axis.margin / axis.pixel) / 2 for axis in grid}
        if not tilings[0].occupants:
            return values
        lines = min(len(set(line)) for line in zip(*tilings[0].occupants, strict=True))
        is_proven = max(buffers) <= WIDEST_PLAIN_BUFFER or lines >= _LINES_THAT_PROVE_A_GRID
        if (
            pixel
            and is_proven
            and len(buffers) == 1
            and all(_same_grid(grid, t.grid, tolerance) for t in tilings)
        ):
            first_col, first_row = map(min, zip(*tilings[0].occupants, strict=True))
            corner = grid.core((first_col, first_row))[:2]
            return values | {
                "grid_origin": _plain(corner, (grid.across.step, grid.up.step), pixel),
                "buffer": buffers.pop(),
                "tile_size": tuple(round(axis.step / axis.pixel) for axis in grid),
            }
    corners = [tuple(axis.origin - axis.margin for axis in each.grid) for each in tilings]
    corners += filter(None, checked.pixel_corners)
    if pixel and corners and None not in checked.pixel_corners:
        sides = list(zip(zip(*corners, strict=True), pixel, strict=True))
        if all(
            abs(math.remainder(at - own[0], size)) <= tolerance * size
            for own, size in sides
            for at in own
        ):
            values["grid_origin"] = _plain(corners[0], pixel, pixel)
    return values


def _plain(corner: Sequence[float], steps: Point, pixel: Point) -> tuple[float, ...]:
    """Return (0, 0) if that is on the grid, which is easier to read."""
    misses = (math.remainder(*each) for each in zip(corner, steps, strict=True))
    is_zero = max(map(abs, misses)) < 1e-6 * min(pixel)
    return (0.0, 0.0) if is_zero else tuple(float(f"{at:.14g}") for at in corner)


def _same_grid(first: Grid, second: Grid, tolerance: float) -> bool:
    return all(
        max(abs(a.step - b.step), abs(math.remainder(a.origin - b.origin, a.step)))
        <= tolerance * a.pixel
        for a, b in zip(first, second, strict=True)
    )


def _with_layers(
    common: dict[str, Any], own: list[dict[str, Any]], layers: Sequence[Layer]
) -> Spec | None:
    """Return a specification with a layer for each product, if patterns can tell them apart."""
    extras = [{key: value for key, value in each.items() if key not in common} for each in own]
    if not any(extras):
        return Spec(**common)
    if len(layers) > _MOST_LAYERS:
        return None
    # Layers with more words go first, since a layer with none matches every file.
    order = sorted(range(len(layers)), key=lambda n: -len(layers[n].words))
    groups: list[tuple[dict[str, Any], list[str], list[Tile]]] = []
    for n in order:
        if not (group := next((each for each in groups if each[0] == extras[n]), None)):
            groups.append(group := (extras[n], [], []))
        group[1].append(layers[n].pattern())
        group[2].extend(layers[n].tiles)
    spec = Spec(
        **common, layers=tuple(Spec(files=tuple(files), **extra) for extra, files, _ in groups)
    )
    is_right = all(
        spec.for_file(t.path).files == tuple(files) for _, files, tiles in groups for t in tiles
    )
    return spec if is_right else None

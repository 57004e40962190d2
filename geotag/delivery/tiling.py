"""Judges where the tiles of one zone lie: one finding for each cause."""

import math
from collections import Counter, defaultdict
from itertools import product
from operator import sub
from typing import Any

from geotag.delivery import cells
from geotag.delivery.cells import Cell
from geotag.delivery.grid import Fit
from geotag.delivery.names import NamePattern
from geotag.delivery.spec import Spec
from geotag.delivery.tile import Box, Fault, Tile
from geotag.delivery.usual import Grid, Usual
from geotag.model.geometry import Point
from geotag.model.wording import describe_distance, describe_point
from geotag.rules import delivery as rules
from geotag.rules.base import Rule
from geotag.rules.suggestion import Edit
from geotag.text.wording import count_of, rounded

# A tile that covers more cells than this is compared with none of them.
_MOST_CELLS = 400


class Tiling:
    """`lay` puts each tile in its cell, and `faults` then judges them together."""

    def __init__(
        self, grid: Grid, spec: Spec, is_stated: bool, pattern: NamePattern | None
    ) -> None:
        self.grid, self._spec, self._is_stated, self.pattern = grid, spec, is_stated, pattern
        self._tolerance = max(spec.tolerance, 1e-6)
        self._slack = min(grid.across.pixel, grid.up.pixel)
        self.occupants: defaultdict[Cell, list[Tile]] = defaultdict(list)
        self._excused: set[Cell] = set()  # a tile with a finding of its own belongs there
        self._odd: list[tuple[Tile, Fit, Fit]] = []
        self._misnamed: list[tuple[Tile, Cell, Cell | None]] = []
        self._found: list[tuple[Tile, Fault]] = []
        self.on_grid = self.count = self._well_named = 0

    def lay(self, tile: Tile) -> None:
        box, tolerance = tile.box, self._tolerance
        x, y = self.grid.across.fit(box[0], box[2]), self.grid.up.fit(box[1], box[3])
        cell = x.cell, y.cell
        self.count += 1
        if max(abs(x.before), abs(x.after), abs(y.before), abs(y.after)) > tolerance:
            self._odd.append((tile, x, y))
            if not (self._is_clipped(x) and self._is_clipped(y)):
                return
        self.on_grid += 1
        if self.pattern and self._is_misnamed(tile, cell):
            self._misnamed.append((tile, cell, self._named_cell(tile)))
        else:
            self.occupants[cell].append(tile)

    def excuse(self, tile: Tile, centre: Point | None = None) -> None:
        """Keeps the place of a tile that cannot be laid from being called a hole."""
        cell = self._named_cell(tile)
        across, up = self.grid
        if centre is None and cell is None and tile.kind.pixel_size:
            centre = tile.left + across.margin + across.step / 4, tile.top - up.margin - up.step / 4
        if centre:
            cell = across.cell_at(centre[0]), up.cell_at(centre[1])
        self._excused.update(filter(None, [cell]))

    def would_take(self, tile: Tile) -> bool:
        """Whether its numbers put it in a free cell beside this zone's tiles."""
        return self._is_free(self.grid.cell_of(tile.box))

    def faults(self) -> list[tuple[Tile, Fault]]:
        for tile, x, y in self._odd:
            if self._is_clipped(x) and self._is_clipped(y):
                self._clipped(tile, x, y)
            else:
                self._misfit(tile, x, y)
        for tile, cell, named in self._misnamed:
            self._misnaming(tile, cell, named)
        self._twins()
        for cell in cells.strays(self.occupants):
            self._stray(cell)
        for hole in cells.holes(self.occupants.keys() | self._excused):
            self._hole(hole)
        return self._found

    def _add(self, tile: Tile, rule: Rule, what: str, **more: Any) -> None:
        self._found.append((tile, Fault(rule, what, self._is_stated, **more)))

    def _source(self, text: str) -> str:
        return Usual(None, None if self._is_stated else self.on_grid, self.count).against(text)

    def _is_clipped(self, fit: Fit) -> bool:
        tolerance = self._tolerance
        return min(fit[1:]) >= -tolerance and abs(math.remainder(fit.before, 1)) <= tolerance

    def _is_misnamed(self, tile: Tile, cell: Cell) -> bool:
        pattern = self.pattern
        if pattern is None or (numbers := pattern.numbers(tile.name)) is None:
            return self._is_stated
        agrees = pattern.agrees(numbers, self.grid.core(cell), self._slack) or pattern.agrees(
            numbers, tile.box, self._slack
        )
        self._well_named += agrees
        return not agrees

    def _named_cell(self, tile: Tile) -> Cell | None:
        numbers = self.pattern.numbers(tile.name) if self.pattern else None
        if (
            self.pattern is None
            or not numbers
            or len({edge % 2 for edge, _ in self.pattern.fields}) < 2
        ):
            return None
        across, up = self.pattern.moved(numbers, self.grid.core((0, 0)))
        return round(across / self.grid.across.step), round(up / self.grid.up.step)

    def _is_free(self, cell: Cell | None) -> bool:
        """Vacant, and among the others."""
        return bool(
            cell
            and cell not in self.occupants
            and any(c in self.occupants for c in cells.around(cell))
        )

    def _moving(self, cell: Cell) -> Edit:
        left, _, _, top = self.grid.core(cell)
        return _origin(left - self.grid.across.margin, top + self.grid.up.margin)

    def _clipped(self, tile: Tile, x: Fit, y: Fit) -> None:
        """That is sound where the tile stops short on a side with no whole neighbour."""
        sides = ((x.before, -1, 0), (x.after, 1, 0), (y.before, 0, -1), (y.after, 0, 1))
        for bare, across, up in sides:
            beside = self.occupants.get((x.cell + across, y.cell + up), ())
            axis = self.grid[abs(up)]
            if bare > self._tolerance and any(
                other.kind.size[abs(up)] >= axis.pixels - 0.5 for other in beside
            ):
                return self._wrong_size(tile)
        return None

    def _wrong_size(self, tile: Tile) -> None:
        if self._spec.tile_size or not self._is_stated:
            wanted = " x ".join(f"{axis.pixels:.6g}" for axis in self.grid)
            what = "the tile is {} x {} pixels".format(*tile.kind.size)
            self._add(tile, rules.TILE_SIZE, f"{what}, where {self._source(wanted)}")

    def _misfit(self, tile: Tile, x: Fit, y: Fit) -> None:
        covered, cell = self._covered(tile.box), (x.cell, y.cell)
        is_too_large = min(x.before + x.after, y.before + y.after) < -max(0.5, self._tolerance)
        offset = [self._offset(x), self._offset(y)]
        is_near = max(map(abs, offset)) < 1 - self._tolerance and not is_too_large
        named = self._named_cell(tile)
        free = [each for each in (named, cell, *covered) if each and self._is_free(each)]
        home = cell if is_near else next(iter(free), None)
        self._excused.update([home] if home else [], [c for c in covered if is_too_large])
        required = self._spec.tile_size if is_too_large else self._spec.grid_origin
        other = next(
            (o for c in covered for o in self.occupants.get(c, ()) if self._overlap(tile, o)), None
        )
        if other and ((self._is_stated and not required) or not (home or is_too_large)):
            self._add(
                tile,
                rules.OVERLAP,
                f"the tile overlaps {other.name} by {self._overlap(tile, other)}",
            )
        elif is_too_large:
            self._wrong_size(tile)
        elif not (home or other) and cell in cells.strays([*self.occupants, cell]):
            self._stray(cell, tile)
        elif required or not self._is_stated:
            across, up = self.grid
            is_whole = abs(x.before + x.after) + abs(y.before + y.after) < 1
            if home and not is_near and is_whole:
                offset = [
                    across.fit(*tile.box[::2], home[0]).before,
                    up.fit(*tile.box[1::2], home[1]).before,
                ]
            snap = _origin(tile.left - offset[0] * across.pixel, tile.top - offset[1] * up.pixel)
            ways = (
                f"{rounded(abs(pixels))} pixels {names[pixels > 0]}"
                for pixels, names in zip(
                    offset, (("west", "east"), ("south", "north")), strict=True
                )
                if abs(pixels) > self._tolerance
            )
            corner = describe_point(
                (self.grid.core(home or cell)[0], self.grid.core(home or cell)[3])
            )
            usual = self._source(f"a grid with a corner at {corner}")
            self._add(
                tile,
                rules.OFF_GRID,
                f"the tile lies {' and '.join(ways)} of its place, where {usual}",
                small=snap if is_near else None,
                larger=(snap,) if home and not is_near else (),
            )
        if not other and not is_too_large and not home:
            self._excused.add(cell)

    def _offset(self, fit: Fit) -> float:
        """In pixels, by whichever edge is nearer to its place, since the other may be clipped."""
        return 0.0 if self._is_clipped(fit) else min(fit.before, -fit.after, key=abs)

    def _covered(self, box: Box) -> list[Cell]:
        cols, rows = (
            range(
                axis.cell_at(low + axis.margin + inset),
                axis.cell_at(high - axis.margin - inset) + 1,
            )
            for axis, low, high in zip(self.grid, box[:2], box[2:], strict=True)
            for inset in [self._tolerance * axis.pixel]
        )
        return (
            list(product(cols, rows))
            if (cols.stop - cols.start) * (rows.stop - rows.start) <= _MOST_CELLS
            else []
        )

    def _overlap(self, tile: Tile, other: Tile) -> str | None:
        ours, theirs = tile.box, other.box
        shared = [
            (min(ours[n + 2], theirs[n + 2]) - max(ours[n], theirs[n]) - 2 * axis.margin)
            / axis.pixel
            for n, axis in enumerate(self.grid)
        ]
        return (
            f"{rounded(shared[0])} x {rounded(shared[1])} pixels"
            if min(shared) > self._tolerance
            else None
        )

    def _misnaming(self, tile: Tile, cell: Cell, named: Cell | None) -> None:
        """The name is believed where it points to a free place, and leaves no hole behind."""
        beside = sum(each in self.occupants for each in cells.around(cell))
        belongs_here = cell not in self.occupants and beside == len(cells.around(cell))
        moves = named is not None and self._is_free(named) and not belongs_here
        self._excused.update([named] * moves if named else [], [cell])
        pattern = self.pattern or NamePattern("")
        what = f"by its place the tile should be named {pattern.filled(self.grid.core(cell))}"
        source = Usual(None, None if self._is_stated else self._well_named, self.count)
        cures = (self._moving(named),) if named and moves else ()
        self._add(
            tile,
            rules.NAME,
            f"{what}, where {source.against(f'names like {pattern.text}')}",
            larger=cures,
        )

    def _twins(self) -> None:
        """Where most places have several files, as for bands or dates, only further ones count."""
        layers, places = (
            Counter(map(len, self.occupants.values())).most_common(1)[0]
            if self.occupants
            else (1, 0)
        )
        allowed = (
            layers
            if 2 * places > len(self.occupants)
            and (places > 1 or layers > 2)
            and not self._is_stated
            else 1
        )
        for tiles in self.occupants.values():
            if len(tiles) > allowed:
                first, *others = sorted(tiles, key=lambda tile: len(tile.path))
                for tile in others[allowed - 1 :]:
                    if max(map(abs, map(sub, tile.box, first.box))) <= self._slack:
                        self._add(
                            tile,
                            rules.DUPLICATE,
                            f"the tile covers the same ground as {first.path}",
                        )
                    elif shared := self._overlap(tile, first):
                        self._add(
                            tile, rules.OVERLAP, f"the tile overlaps {first.name} by {shared}"
                        )

    def _stray(self, cell: Cell, *tiles: Tile) -> None:
        step = self.grid.across.step, self.grid.up.step
        for tile in tiles or self.occupants[cell]:
            others = (
                c for c in self.occupants if max(abs(c[0] - cell[0]), abs(c[1] - cell[1])) > 4
            )
            gap = min(
                (
                    math.hypot((c[0] - cell[0]) * step[0], (c[1] - cell[1]) * step[1])
                    for c in others
                ),
                default=0,
            )
            what = (
                f"the tile lies {describe_distance(gap, tile.kind.crs)} from the nearest of "
                f"the other {self.count - 1:,}"
            )
            self._add(tile, rules.STRAY, what)

    def _hole(self, runs: list[tuple[int, int, int]]) -> None:
        rows, firsts, lasts = zip(*runs, strict=True)
        low, high = self.grid.core((min(firsts), rows[0])), self.grid.core((max(lasts), rows[-1]))
        bounds = tuple(round(edge, 9) for edge in (*low[:2], *high[2:]))
        missing = sum(last - first + 1 for _, first, last in runs)
        start = firsts[0], rows[0]
        beside = sorted(
            cells.around(start), key=lambda c: abs(c[0] - start[0]) + abs(c[1] - start[1])
        )
        what = (
            f"beside it is a hole of {count_of(missing, 'tile')}, from "
            f"{describe_point(low[:2])} to {describe_point(high[2:])}"
        )
        if tile := next((self.occupants[c][0] for c in beside if self.occupants.get(c)), None):
            self._add(tile, rules.GAP, what, bounds=bounds)


def _origin(left: float, top: float) -> Edit:
    return Edit.of("set", origin=(float(f"{left:.14g}"), float(f"{top:.14g}")))

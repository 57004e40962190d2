"""Step 4, for tiles on a regular grid: checks where each lies, with one finding for each cause."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import product
from operator import sub

from geotag.delivery import cells, findings
from geotag.delivery.cells import Box, Cell
from geotag.delivery.dates import Places
from geotag.delivery.findings import Check, moving_to
from geotag.delivery.grid import Fit, Grid
from geotag.delivery.names import NamePattern, learn_pattern
from geotag.delivery.tile import Tile
from geotag.model.geometry import Point
from geotag.model.wording import describe_distance, describe_point
from geotag.rules import delivery as rules
from geotag.rules.suggestion import Edit
from geotag.text.wording import count_of, rounded

# A tile that covers more cells than this is compared with none of them.
_MOST_CELLS = 400
_NAMES_SAMPLED = 200


def is_slip(offset: Sequence[float], tile: Tile) -> bool:
    """Return whether a move of so many pixels is too small to be another place in the tiling."""
    limits = (min(side / 3, max(5, side / 200)) for side in tile.kind.size)
    return all(abs(pixels) <= limit for pixels, limit in zip(offset, limits, strict=True))


class Tiling:
    """Lays the tiles of one zone in the cells of a grid. `judge` then reports on them together."""

    def __init__(self, grid: Grid, tiles: Sequence[Tile], check: Check) -> None:
        self.grid, self._check, self._spec = grid, check, check.spec
        self._tolerance, self._count = check.tolerance, len(tiles)
        self._slack = min(grid.across.pixel, grid.up.pixel)
        self.occupants: defaultdict[Cell, list[Tile]] = defaultdict(list)
        self._excused: set[Cell] = set()  # a tile with a finding of its own belongs there
        self._odd: list[tuple[Tile, Fit, Fit]] = []
        self._misnamed: list[tuple[Tile, Cell]] = []
        self._on_grid = self._well_named = self._unplaced = 0
        self._pattern = NamePattern(self._spec.name) if self._spec.name else None
        self._fit_across, self._fit_up = cache(grid.across.fit), cache(grid.up.fit)
        if not check.is_stated:
            self._pattern = self.learnt_names(tiles[:: len(tiles) // _NAMES_SAMPLED | 1])
        self._lay(tiles)

    def learnt_names(self, tiles: Sequence[Tile]) -> NamePattern | None:
        own = ((self._fit_across(*t.box[::2]).cell, self._fit_up(*t.box[1::2]).cell) for t in tiles)
        return learn_pattern([t.name for t in tiles], list(map(self.grid.core, own)), self._slack)

    def _lay(self, tiles: Sequence[Tile]) -> None:
        tolerance = self._tolerance
        is_whole = cache(lambda fit: max(abs(fit.before), abs(fit.after)) <= tolerance)
        for tile in tiles:
            left, bottom, right, top = tile.box
            x, y = self._fit_across(left, right), self._fit_up(bottom, top)
            cell = x.cell, y.cell
            if not (is_whole(x) and is_whole(y)):
                self._odd.append((tile, x, y))
                if not (x.is_inside(tolerance) and y.is_inside(tolerance)):
                    continue
            self._on_grid += 1
            if self._pattern and self._is_misnamed(tile, cell):
                self._misnamed.append((tile, cell))
            else:
                self.occupants[cell].append(tile)

    def excuse(self, tile: Tile, centre: Point | None = None) -> None:
        """Keep the place of a tile that cannot be laid from being called a hole."""
        cell = self._named_cell(tile)
        across, up = self.grid
        if centre is None and cell is None and tile.kind.pixel_size:
            left, _, _, top = tile.box
            centre = left + across.margin + across.step / 4, top - up.margin - up.step / 4
        if centre:
            cell = across.cell_at(centre[0]), up.cell_at(centre[1])
        if cell:
            self._excused.add(cell)
        self._unplaced += not self._is_free(cell)

    def judge(self, unreadable: int) -> None:
        """Report on the tiles. `unreadable` files of the delivery may belong in a hole."""
        self._unplaced += unreadable
        for tile, x, y in self._odd:
            if x.is_inside(self._tolerance) and y.is_inside(self._tolerance):
                self._clipped(tile, x, y)
            else:
                self._misfit(tile, x, y)
        for tile, cell in self._misnamed:
            self._misnaming(tile, cell)
        if self._spec.tiling is False:
            return
        self._repeats()
        for cell in self._strays & self.occupants.keys():
            self._stray(cell, self.occupants[cell])
        self._loners()
        for hole in cells.holes(self.occupants.keys() | self._excused):
            self._hole(hole)

    @cached_property
    def _strays(self) -> set[Cell]:
        return cells.strays(self.occupants.keys() | {(x.cell, y.cell) for _, x, y in self._odd})

    @cached_property
    def _places(self) -> Places:
        return Places(self.occupants.values())

    @cached_property
    def _lines(self) -> list[range]:
        """The columns, and the rows, from the first to the last that has a tile on the grid."""
        own = self.occupants.keys() - self._strays or [(0, 0)]
        return [range(min(line), max(line) + 1) for line in zip(*own, strict=True)]

    def _against(self, text: str) -> str:
        return self._check.against(text, self._on_grid, self._count)

    def _is_misnamed(self, tile: Tile, cell: Cell) -> bool:
        pattern = self._pattern
        if pattern is None or (numbers := pattern.numbers(tile.name)) is None:
            return self._check.is_stated
        agrees = pattern.agrees(numbers, tile.box, self._slack) or pattern.agrees(
            numbers, self.grid.core(cell), self._slack
        )
        self._well_named += agrees
        return not agrees

    def _named_cell(self, tile: Tile) -> Cell | None:
        pattern = self._pattern
        numbers = pattern.numbers(tile.name) if pattern else None
        if not (pattern and numbers) or len({edge % 2 for edge, _ in pattern.fields}) < 2:
            return None
        across, up = pattern.moved(numbers, self.grid.core((0, 0)))
        return round(across / self.grid.across.step), round(up / self.grid.up.step)

    def _neighbours(self, cell: Cell) -> int:
        return sum(each in self.occupants for each in cells.around(cell))

    def _is_free(self, cell: Cell | None) -> bool:
        """Vacant, and among the others."""
        return bool(cell and cell not in self.occupants and self._neighbours(cell))

    def _is_another_time(self, tile: Tile, cell: Cell) -> bool:
        """Return whether the cell is occupied, but only by other dates or scenes of a stack."""
        there = self.occupants.get(cell)
        return bool(there and [tile] in self._places.by_time([tile, *there]))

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
        if self._spec.tile_size or not self._check.is_stated:
            wanted = " x ".join(f"{axis.pixels:.6g}" for axis in self.grid)
            what = "the tile is {} x {} pixels".format(*tile.kind.size)
            self._check.add([tile], rules.TILE_SIZE, f"{what}, where {self._against(wanted)}")

    def _misfit(self, tile: Tile, x: Fit, y: Fit) -> None:
        check, covered, cell = self._check, self._covered(tile.box), (x.cell, y.cell)
        is_too_large = min(x.before + x.after, y.before + y.after) < -max(0.5, self._tolerance)
        named, offset = self._named_cell(tile), (self._offset(x), self._offset(y))
        if cell in self._strays and not (named == cell or self._is_free(named)):
            return self._stray(cell, [tile])
        if not (named or is_too_large or self._is_known_grid(cell, offset)):
            self._excused.add(cell)
            reason = "no tile in its row or column shows that the grid goes on evenly to there"
            return check.skip([tile], findings.POSITION, reason)
        is_near = not is_too_large and (
            max(map(abs, offset)) < 1 - self._tolerance
            or (is_slip(offset, tile) and self._is_another_time(tile, cell))
        )
        free = [each for each in (named, cell, *covered) if each and self._is_free(each)]
        stays = named == cell or (is_near and not self._is_free(named))
        home = cell if stays else next(iter(free), None)
        self._excused.update([home or cell], covered if is_too_large else ())
        is_required = not check.is_stated or (
            self._spec.tile_size if is_too_large else self._spec.grid_origin
        )
        others = (o for c in covered for o in self.occupants.get(c, ()) if self._overlap(tile, o))
        if (other := next(others, None)) and not (is_required and (home or is_too_large)):
            self._unplaced += not home
            what = f"the tile overlaps {other.name} by {self._overlap(tile, other)}"
            return check.add([tile], rules.OVERLAP, what)
        if is_too_large:
            return self._wrong_size(tile)
        if is_required:
            return self._off_grid(tile, x, y, home, named)
        return self._off_unstated_grid(tile, cell)

    def _off_unstated_grid(self, tile: Tile, cell: Cell) -> None:
        """The specification has no grid, so only a name that it states can make this an error."""
        if self._pattern and self._is_misnamed(tile, cell):
            self._wrong_name(tile, cell, ())
        else:
            reason = "it is off the grid of most files, and the specification has no grid_origin"
            self._check.skip([tile], findings.POSITION, reason)

    def _is_known_grid(self, cell: Cell, offset: Point) -> bool:
        """Return whether the grid is known to hold at this cell, and is not just extended to it."""
        if self._spec.grid_origin and self._spec.tile_size:
            return True
        if any(abs(math.remainder(pixels, 1)) > self._tolerance for pixels in offset):
            return True
        sides = zip(cell, offset, self._lines, strict=True)
        is_between = all(at in line for at, pixels, line in sides if abs(pixels) > self._tolerance)
        return is_between and (cell in self.occupants or self._neighbours(cell) > 0)

    def _off_grid(self, tile: Tile, x: Fit, y: Fit, home: Cell | None, named: Cell | None) -> None:
        cell = home or (x.cell, y.cell)
        is_whole = abs(x.before + x.after) + abs(y.before + y.after) < 1
        if is_whole:
            x, y = (
                self.grid.across.fit(*tile.box[::2], cell[0]),
                self.grid.up.fit(*tile.box[1::2], cell[1]),
            )
        offset = (x.before, y.before) if is_whole else (self._offset(x), self._offset(y))
        # A place is sure by the name, by a slip too small to be anything else, or as the one hole.
        is_hole = is_whole and self._neighbours(cell) == len(cells.around(cell))
        is_close = max(map(abs, offset)) < 1 or is_slip(offset, tile)
        is_sure = bool(home) and (named == cell if named else is_close or is_hole)
        self._unplaced += not is_sure
        left, _, _, top = self.grid.core(cell)
        usual = self._against(f"a grid with a corner at {describe_point((left, top))}")
        place = "its place" if is_sure else "the nearest cell"
        self._check.off_grid(tile, offset, f"{place}, where {usual}", is_sure=is_sure)

    def _offset(self, fit: Fit) -> float:
        """In pixels, by whichever edge is nearer to its place, since the other may be clipped."""
        return 0.0 if fit.is_inside(self._tolerance) else min(fit.before, -fit.after, key=abs)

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

    def _misnaming(self, tile: Tile, cell: Cell) -> None:
        """The name is believed where it points to a free place, and leaves no hole behind."""
        named = self._named_cell(tile)
        belongs_here = cell not in self.occupants and self._neighbours(cell) == len(
            cells.around(cell)
        )
        moves = named is not None and self._is_free(named) and not belongs_here
        self._excused.update([named] * moves if named else [], [cell])
        cures = []
        # Where both places are free and among the others, the name may be what is wrong.
        if (
            named
            and moves
            and self._neighbours(named) > self._neighbours(cell) * self._is_free(cell)
        ):
            own, wanted = self.grid.core(cell), self.grid.core(named)
            move = moving_to(tile.box[0] + wanted[0] - own[0], tile.box[3] + wanted[3] - own[3])
            cures.append(move.because("If its name is right and its place is wrong"))
        self._wrong_name(tile, cell, tuple(cures))

    def _wrong_name(self, tile: Tile, cell: Cell, cures: tuple[Edit, ...]) -> None:
        pattern = self._pattern or NamePattern("")
        what = f"by its place the tile should be named {pattern.filled(self.grid.core(cell))}"
        usual = self._check.against(f"names like {pattern.text}", self._well_named, self._count)
        self._check.add([tile], rules.NAME, f"{what}, where {usual}", larger=cures)

    def _repeats(self) -> None:
        for tile, first in self._places.repeats(self._check):
            if max(map(abs, map(sub, tile.box, first.box))) <= self._slack:
                self._check.add(
                    [tile], rules.DUPLICATE, f"the tile covers the same ground as {first.path}"
                )
                if not self._named_cell(first):
                    reason = "another file covers the same ground, and either may be misplaced"
                    self._check.skip([first] * (first.name != tile.name), findings.POSITION, reason)
            elif shared := self._overlap(tile, first):
                self._check.add(
                    [tile], rules.OVERLAP, f"the tile overlaps {first.name} by {shared}"
                )

    def _loners(self) -> None:
        """Only its neighbours or its name can show that a tile is in the right cell."""
        occupied, excused = self.occupants, self._excused
        for (col, row), tiles in occupied.items():
            if (col + 1, row) in occupied or (col - 1, row) in occupied or len(tiles) > 1:
                continue
            is_alone = not any(c in occupied or c in excused for c in cells.around((col, row)))
            if is_alone and not self._named_cell(tiles[0]):
                reason = "no other tile touches it, and its name holds no coordinates"
                self._check.skip(tiles, findings.POSITION, reason)

    def _stray(self, cell: Cell, tiles: Sequence[Tile]) -> None:
        across, up = self.grid.across.step, self.grid.up.step
        gaps = (
            math.hypot((col - cell[0]) * across, (row - cell[1]) * up)
            for col, row in self.occupants.keys() - self._strays
        )
        distance = describe_distance(min(gaps, default=0), tiles[0].kind.crs)
        what = f"the tile lies {distance} from the nearest of the other {self._count - 1:,}"
        self._check.add(tiles, rules.STRAY, what)
        self._unplaced += sum(self._named_cell(tile) != cell for tile in tiles)

    def _hole(self, runs: list[tuple[int, int, int]]) -> None:
        rows, firsts, lasts = zip(*runs, strict=True)
        low, high = self.grid.core((min(firsts), rows[0])), self.grid.core((max(lasts), rows[-1]))
        bounds = tuple(round(edge, 9) for edge in (*low[:2], *high[2:]))
        size = sum(last - first + 1 for _, first, last in runs)
        start = firsts[0], rows[0]
        beside = sorted(
            cells.around(start), key=lambda c: abs(c[0] - start[0]) + abs(c[1] - start[1])
        )
        what = (
            f"the delivery has a hole of {count_of(size, 'tile')}, from "
            f"{describe_point(low[:2])} to {describe_point(high[2:])}"
        )
        remedy = None
        if self._unplaced:
            what += f", which {count_of(self._unplaced, 'misplaced or unreadable file')} may fill"
            remedy = rules.HOLE_MAY_FILL
        if tile := next((self.occupants[c][0] for c in beside if self.occupants.get(c)), None):
            self._check.add([tile], rules.GAP, what, bounds=bounds, remedy=remedy)

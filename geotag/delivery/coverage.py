"""Finds the tiles that lie at a place, whether or not they follow a grid."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import median

from geotag.delivery.cells import Box, Cell
from geotag.delivery.grid import sample
from geotag.delivery.tile import Tile
from geotag.model.geometry import Point

# A box that is more cells wide than this is looked up by its middle alone.
_WIDEST = 8


def usual_extent(tiles: Sequence[Tile]) -> Point:
    """Return the width and height of a typical tile, in map units."""
    across, up = (median(t.box[n + 2] - t.box[n] for t in sample(tiles)) for n in (0, 1))
    return across or 1, up or 1


def holds(box: Box, point: Point) -> bool:
    """Return whether the point is well inside, and not just in a margin that tiles may share."""
    return all(
        abs(point[n] - (box[n] + box[n + 2]) / 2) < 0.4 * (box[n + 2] - box[n]) for n in (0, 1)
    )


class Coverage:
    def __init__(self, tiles: Sequence[Tile]) -> None:
        self._cell = usual_extent(tiles) if tiles else (1, 1)
        self._tiles: defaultdict[Cell, list[Tile]] = defaultdict(list)
        for tile in tiles:
            for cell in self._cells(tile.box):
                self._tiles[cell].append(tile)

    def _cells(self, box: Box) -> Iterator[Cell]:
        spans = []
        for n, side in enumerate(self._cell):
            first, last = math.floor(box[n] / side), math.floor(box[n + 2] / side)
            spare = max(0, (last - first - _WIDEST) // 2)
            spans.append(range(first + spare, last + 1 - spare))
        return product(spans[0], spans[1])

    def touching(self, box: Box) -> Iterator[Tile]:
        """Yield the tiles that overlap the box or nearly do, some more than once."""
        across, up = (box[2] - box[0]) / 10, (box[3] - box[1]) / 10
        left, bottom, right, top = box[0] - across, box[1] - up, box[2] + across, box[3] + up
        for cell in self._cells((left, bottom, right, top)):
            for tile in self._tiles.get(cell, ()):
                own = tile.box
                if own[0] <= right and left <= own[2] and own[1] <= top and bottom <= own[3]:
                    yield tile

    def at(self, point: Point) -> Iterator[Tile]:
        return (tile for tile in self.touching((*point, *point)) if holds(tile.box, point))

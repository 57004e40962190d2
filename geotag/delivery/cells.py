"""Holes and strays among the occupied cells of a grid."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import chain, pairwise
from operator import itemgetter

Cell = tuple[int, int]
Box = tuple[float, float, float, float]  # left, bottom, right, top
_MOST_STRAYS_TOGETHER = 5


class _Sets:
    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}

    def root(self, item: Hashable) -> Hashable:
        while (parent := self._parents.get(item, item)) != item:
            grandparent = self._parents[item] = self._parents.get(parent, parent)
            item = grandparent
        return item

    def join(self, first: Hashable, second: Hashable) -> None:
        self._parents[self.root(first)] = self.root(second)


def around(cell: Cell) -> list[Cell]:
    return [(cell[0] + i, cell[1] + j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]


def holes(cells: Iterable[Cell]) -> Iterator[list[tuple[int, int, int]]]:
    """Each as runs of a row, its first column and its last. One that leaks at a corner is a bay."""
    rows: defaultdict[int, list[int]] = defaultdict(list)
    for col, row in cells:
        rows[row].append(col)
    runs: dict[int, list[tuple[int, int, int]]] = {}
    for row, cols in rows.items():
        cols.sort()
        runs[row] = [(row, a + 1, b - 1) for a, b in pairwise(cols) if b - a > 1]
    sets = _Sets()
    for run in chain.from_iterable(runs.values()):
        row, first, last = run
        for beside in (row - 1, row + 1):
            if beside not in runs or first <= rows[beside][0] or last >= rows[beside][-1]:
                sets.join(run, "outside")
            others = runs.get(beside, [])
            index = bisect_left(others, first - 1, key=itemgetter(2))
            while index < len(others) and others[index][1] <= last + 1:
                sets.join(run, others[index])
                index += 1
    found = defaultdict(list)
    for run in chain.from_iterable(runs.values()):
        found[sets.root(run)].append(run)
    return (sorted(hole) for root, hole in found.items() if root != sets.root("outside"))


def strays(cells: Collection[Cell]) -> set[Cell]:
    """The few that lie far from the many. In a scattered set there are none."""
    reach = max(5, min(25, math.isqrt(len(cells)) // 2))
    blocks: defaultdict[Cell, list[Cell]] = defaultdict(list)
    for cell in cells:
        blocks[cell[0] // reach, cell[1] // reach].append(cell)
    sets = _Sets()
    for block in blocks:
        for other in around(block):
            if other in blocks:
                sets.join(block, other)
    islands: defaultdict[Hashable, list[Cell]] = defaultdict(list)
    for block, own in blocks.items():
        islands[sets.root(block)] += own
    most = max(1, min(_MOST_STRAYS_TOGETHER, len(cells) // 10))
    few = {cell for island in islands.values() if len(island) <= most for cell in island}
    return few if 4 * len(few) <= len(cells) else set()

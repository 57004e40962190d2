"""The regular grid that tiles are cut on, learnt one axis at a time."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeVar

from geotag.delivery.cells import Box, Cell
from geotag.delivery.spec import Spec
from geotag.delivery.tile import Tile
from geotag.model.geometry import Point

Item = TypeVar("Item")
_SAMPLE = 2000
_CANDIDATES = 12
WIDEST_PLAIN_BUFFER = 16  # pixels


class Fit(NamedTuple):
    """Where a tile lies in its cell. `before` and `after` are the pixels that it leaves bare."""

    cell: int
    before: float
    after: float

    def is_inside(self, tolerance: float) -> bool:
        """Return whether the tile fills its cell, or is clipped along the edges of pixels."""
        return min(self[1:]) >= -tolerance and abs(math.remainder(self.before, 1)) <= tolerance


class Axis(NamedTuple):
    """Cell n runs from `origin + n * step` for a step, and its tile a `margin` past each end."""

    origin: float
    step: float
    margin: float
    pixel: float

    def core(self, cell: int) -> Point:
        return self.origin + cell * self.step, self.origin + (cell + 1) * self.step

    def cell_at(self, position: float) -> int:
        return math.floor((position - self.origin) / self.step)

    def fit(self, low: float, high: float, cell: int | None = None) -> Fit:
        origin, step, margin, pixel = self
        if cell is None:
            cell = round((low + margin - origin) / step)
            # A tile that is clipped on its low side starts anywhere in its cell.
            if abs(low + margin - origin - cell * step) >= pixel:
                by_end = round((high - margin - origin) / step)
                ends_there = abs(high - margin - origin - by_end * step) < pixel
                cell = by_end - 1 if ends_there else self.cell_at((low + high) / 2)
        start = origin + cell * step - margin
        return Fit(cell, (low - start) / pixel, (start + step + 2 * margin - high) / pixel)

    @property
    def pixels(self) -> float:
        """The length of a whole tile."""
        return (self.step + 2 * self.margin) / self.pixel


class Grid(NamedTuple):
    across: Axis
    up: Axis

    @classmethod
    def learnt(cls, tiles: Sequence[Tile], pixel: Point, spec: Spec) -> "Grid":
        """Return the grid that is stated, or else that most of the tiles follow."""
        origins, sizes = spec.grid_origin or (None, None), spec.tile_size or (None, None)
        return cls._make(
            learn_axis(
                spans_of(tiles, n), pixel[n], spec.tolerance, origins[n], sizes[n], spec.buffer
            )
            for n in (0, 1)
        )

    def core(self, cell: Cell) -> Box:
        (left, right), (bottom, top) = self.across.core(cell[0]), self.up.core(cell[1])
        return left, bottom, right, top

    def fits(self, tiles: Sequence[Tile], tolerance: float) -> bool:
        """Return whether the tiles are evenly spaced on this grid, apart from a few faulty ones."""
        counts = [_cells_in_use(axis, spans_of(tiles, n), tolerance) for n, axis in enumerate(self)]
        return all(counts) and max(counts) > 1


def spans_of(tiles: Sequence[Tile], axis: int) -> Counter[Point]:
    """Count the tiles by where they start and end along one axis."""
    return Counter(map(itemgetter(axis, axis + 2), map(attrgetter("box"), tiles)))


def _cells_in_use(axis: Axis, spans: Counter[Point], tolerance: float) -> int:
    """Return how many columns or rows lie on the axis, or 0 if they are unevenly spaced."""
    fits = {span: axis.fit(*span) for span in spans}
    good = Counter[int]()
    for span, fit in list(fits.items()):
        if fit.is_inside(tolerance) and min(fit[1:]) <= tolerance:
            good[fits.pop(span).cell] += spans[span]
    if 2 * good.total() <= spans.total():
        return 0
    # Several tiles in line, next to the outermost on the axis, are a column with another spacing.
    # Where tiles overlap widely their size does not fix their spacing, so one tile is enough.
    first, last, overlaps = min(good), max(good), axis.margin > WIDEST_PLAIN_BUFFER * axis.pixel
    for span, fit in fits.items():
        is_outermost = fit.cell in (first - 1, first, last, last + 1)
        is_whole_pixels = abs(math.remainder(fit.before, 1)) <= tolerance
        is_column = good[fit.cell] < 2 if spans[span] > 1 else overlaps and not good[fit.cell]
        if is_outermost and is_whole_pixels and is_column:
            return 0
    return len(good)


def sample(items: Sequence[Item]) -> Sequence[Item]:
    # An odd stride, lest it keep to a few columns of the grid.
    return items[:: len(items) // _SAMPLE | 1]


def learn_axis(
    spans: Counter[Point],
    pixel: float,
    tolerance: float,
    origin: float | None,
    size: int | None,
    buffer: float | None,
) -> Axis:
    """What is stated holds, and the rest is as most of the `spans` have it."""
    slack = max(tolerance, 1e-6) * pixel
    lengths, lows, whole = Counter[int](), Counter[float](), Counter[float]()
    for (low, high), count in spans.items():
        lengths[round((high - low) / pixel)] += count
        lows[low] += count
    usual = max(lengths, key=lambda n: (lengths[n], n))
    # In a small set the clipped may outnumber the whole, and what lies between starts tells.
    longest = max(
        n
        for n in lengths
        if n == usual
        or (3 * lengths[n] >= lengths[usual] > 0 and (lengths[n] > 1 or spans.total() < 4))
    )
    for (low, high), count in spans.items():
        if round((high - low) / pixel) == longest:
            whole[low] += count
    length = longest * pixel
    step = _step(whole, lows, length, pixel, slack)
    if size and buffer is not None:
        length, stated_step = (size + 2 * buffer) * pixel, size * pixel
    elif size:
        fits = any(abs(size * pixel - each) <= slack for each in (step, length))
        length, stated_step = (length, step) if fits else (size * pixel, size * pixel)
    else:
        stated_step = (
            step if buffer is None or 2 * buffer >= longest else length - 2 * buffer * pixel
        )
    step = step if abs(step - stated_step) <= slack else stated_step
    margin = round((length - step) / pixel) * pixel / 2

    some = Counter({low: whole[low] for low in sample(sorted(whole))})
    learnt = commonest_phase(some, step, slack)[0] + margin
    if origin is None:
        return Axis(learnt, step, margin, pixel)
    corners = [origin, origin + margin] if buffer is None else [origin]
    corner = min(corners, key=lambda each: abs(math.remainder(learnt - each, step)))
    if size is None and abs(math.remainder(learnt - corner, step)) >= pixel:
        # With no size stated, only the pixels must be on that grid.
        corner = learnt - math.remainder(learnt - margin - origin, pixel)
    return Axis(corner, step, margin, pixel)


def commonest_phase(starts: Counter[float], step: float, slack: float) -> tuple[float, int]:
    """Return a start from which the most others lie whole steps away, and how many do."""
    phases, examples = Counter[int](), dict[int, float]()
    for start, count in starts.items():
        phases[phase := round(start % step / slack / 4)] += count
        examples[phase] = max(start, examples.get(phase, start), key=starts.__getitem__)

    def hits(corner: float) -> int:
        return sum(n for at, n in starts.items() if abs(math.remainder(at - corner, step)) <= slack)

    counts = {examples[p]: hits(examples[p]) for p, _ in phases.most_common(_CANDIDATES)}
    return max(counts.items(), key=itemgetter(1))


def _step(
    whole: Counter[float], lows: Counter[float], length: float, pixel: float, slack: float
) -> float:
    """The distance from one tile to the next, which is under their length if they overlap."""
    starts = sorted(lows)
    gaps = (second - first for first, second in pairwise(starts))
    possible = (gap for gap in gaps if length / 4 <= gap <= length + slack)
    exact = {
        round(gap / pixel): gap for gap in possible if abs(math.remainder(gap, pixel)) <= slack
    }

    def support(step: float) -> int:

        def found(at: float) -> int:
            index = bisect_left(starts, at - slack)
            return lows[starts[index]] if index < len(starts) and starts[index] <= at + slack else 0

        return sum(min(count, found(low + step)) for low, count in whole.items())

    best = max([*sorted(exact.values(), reverse=True)[: 4 * _CANDIDATES], length], key=support)
    # One pair that overlaps is a fault, and no buffer.
    is_usual = support(best) > 1 and 3 * support(best) >= whole.total()
    return best if is_usual or abs(best - length) <= slack else length

"""The grid that tiles are cut on, one axis at a time."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from geotag.model.geometry import Point

Item = TypeVar("Item")
_SAMPLE = 2000
_CANDIDATES = 12


class Fit(NamedTuple):
    """Where a tile lies in its cell. `before` and `after` are the pixels that it leaves bare."""

    cell: int
    before: float
    after: float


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


def sample(items: Sequence[Item]) -> Sequence[Item]:
    # An odd stride, lest it keep to a few columns of the grid.
    return items[:: len(items) // _SAMPLE | 1]


def learn_axis(
    spans: Sequence[Point],
    pixel: float,
    tolerance: float,
    origin: float | None,
    size: int | None,
    buffer: float | None,
) -> Axis:
    """What is stated holds, and the rest is as most of the `spans` have it."""
    slack = max(tolerance, 1e-6) * pixel
    lengths = Counter(round((high - low) / pixel) for low, high in spans)
    usual = max(lengths, key=lambda n: (lengths[n], n))
    # In a small set the clipped may outnumber the whole, and what lies between starts tells.
    longest = max(
        n
        for n in lengths
        if n == usual
        or (3 * lengths[n] >= lengths[usual] > 0 and (lengths[n] > 1 or len(spans) < 4))
    )
    whole = [low for low, high in spans if round((high - low) / pixel) == longest]
    length = longest * pixel
    step = _step(whole, [low for low, _ in spans], length, pixel, slack)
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

    def hits(corner: float) -> int:
        return sum(
            abs(math.remainder(low + margin - corner, step)) <= slack for low in sample(whole)
        )

    if origin is None:
        phases = Counter(round(low % step / slack / 4) for low in sample(whole))
        firsts = {round(low % step / slack / 4): low + margin for low in sample(whole)}
        return Axis(
            max((firsts[p] for p, _ in phases.most_common(_CANDIDATES)), key=hits),
            step,
            margin,
            pixel,
        )
    corners = [origin, origin + margin] if buffer is None else [origin]
    if size is None and not any(map(hits, corners)):
        # With no size stated, only the pixels must be on that grid.
        learnt = learn_axis(spans, pixel, tolerance, None, None, buffer).origin
        corners = [learnt - math.remainder(learnt - margin - origin, pixel)]
    return Axis(max(corners, key=hits), step, margin, pixel)


def _step(
    whole: list[float], lows: list[float], length: float, pixel: float, slack: float
) -> float:
    """The distance from one tile to the next, which is under their length if they overlap."""
    starts = sorted(set(lows))
    gaps = (second - first for first, second in pairwise(starts))
    possible = (gap for gap in gaps if length / 4 <= gap <= length + slack)
    exact = {
        round(gap / pixel): gap for gap in possible if abs(math.remainder(gap, pixel)) <= slack
    }
    counts = Counter(lows)

    def support(step: float) -> int:

        def found(at: float) -> int:
            index = bisect_left(starts, at - slack)
            return (
                counts[starts[index]] if index < len(starts) and starts[index] <= at + slack else 0
            )

        return sum(min(count, found(low + step)) for low, count in Counter(whole).items())

    best = max([*sorted(exact.values(), reverse=True)[: 4 * _CANDIDATES], length], key=support)
    # One pair that overlaps is a fault, and no buffer.
    is_usual = support(best) > 1 and 3 * support(best) >= len(whole)
    return best if is_usual or abs(best - length) <= slack else length

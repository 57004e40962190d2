"""What most files of a delivery have, and which zone each belongs to."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from geotag.crs import registry
from geotag.crs.value import Crs
from geotag.delivery.cells import Cell
from geotag.delivery.grid import Axis, learn_axis
from geotag.delivery.spec import Spec
from geotag.delivery.tile import Box, Kind, Tile
from geotag.model.geometry import Point


class Usual(NamedTuple):
    """A value that is wanted, and how many have it. A `share` of None means that it was stated."""

    value: Any
    share: int | None = None
    total: int = 0

    def against(self, text: str) -> str:
        if self.share is None:
            return f"the specification has {text}"
        return f"{self.share:,} of {self.total:,} tiles have {text}"


def majority(kinds: Mapping[Kind, int], of: Callable[[Kind], Hashable]) -> Usual | None:
    counts: Counter[Hashable] = Counter()
    for kind, count in kinds.items():
        counts[of(kind)] += count
    value, count = max(counts.items(), key=itemgetter(1), default=(None, 0))
    return (
        Usual(value, count, counts.total())
        if 2 * count > counts.total() and value is not None
        else None
    )


def same_pixel(kind: Kind, wanted: Point, tolerance: float) -> bool:
    """Whether the far edge is within the tolerance of where the wanted size would put it."""
    pairs = zip(kind.pixel_size or wanted, wanted, kind.size, strict=True)
    return all(
        abs(own - size) * pixels <= max(tolerance, 1e-6) * size for own, size, pixels in pairs
    )


def usual_pixel(kinds: Mapping[Kind, int], tolerance: float) -> Usual | None:
    """The commonest, with its count, even if that is no majority."""
    sizes: Counter[Point] = Counter()
    rough: Counter[str] = Counter()
    for kind, count in kinds.items():
        if kind.pixel_size:
            sizes[kind.pixel_size] += count
            rough["{:.6g} {:.6g}".format(*kind.pixel_size)] += count
    if not sizes:
        return None
    best = max(sizes, key=lambda size: (rough["{:.6g} {:.6g}".format(*size)], sizes[size]))
    agreeing = sum(
        n for kind, n in kinds.items() if kind.pixel_size and same_pixel(kind, best, tolerance)
    )
    return Usual(best, agreeing, sizes.total())


def crs_groups(kinds: Mapping[Kind, int]) -> dict[Crs | None, Crs | None]:
    """For each spelling of a CRS, the commonest spelling that means the same."""
    counts: Counter[Crs | None] = Counter()
    for kind, count in kinds.items():
        counts[kind.crs] += count
    leaders: dict[Crs | None, Crs | None] = {}
    for crs, _ in counts.most_common():
        known = (
            other
            for other in dict.fromkeys(leaders.values())
            if crs and other and is_same_crs(crs, other)
        )
        leaders[crs] = next(known, crs)
    return leaders


def is_same_crs(crs: Crs, wanted: Crs) -> bool:
    if crs.epsg and wanted.epsg:
        return crs.epsg == wanted.epsg
    return crs.same_place_as(wanted)


def are_sister_zones(first: Crs, second: Crs) -> bool:
    ours, theirs = registry.crs(first.epsg), registry.crs(second.epsg)
    return bool(
        ours and theirs and ours.base and (ours.base, ours.unit) == (theirs.base, theirs.unit)
    )


class Grid(NamedTuple):
    across: Axis
    up: Axis

    @classmethod
    def learnt(cls, tiles: Sequence[Tile], pixel: Point, spec: Spec) -> "Grid":
        boxes = [tile.box for tile in tiles]
        origins, sizes = spec.grid_origin or (None, None), spec.tile_size or (None, None)
        return cls._make(
            learn_axis(
                [(box[n], box[n + 2]) for box in boxes],
                pixel[n],
                spec.tolerance,
                origins[n],
                sizes[n],
                spec.buffer,
            )
            for n in (0, 1)
        )

    def cell_of(self, box: Box) -> Cell:
        return self.across.fit(box[0], box[2]).cell, self.up.fit(box[1], box[3]).cell

    def core(self, cell: Cell) -> Box:
        (left, right), (bottom, top) = self.across.core(cell[0]), self.up.core(cell[1])
        return left, bottom, right, top

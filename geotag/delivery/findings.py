"""Collects what the steps of a delivery's check find, and what they could not check."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from geotag.delivery.cells import Box
from geotag.delivery.spec import Spec
from geotag.delivery.structure import source_of
from geotag.delivery.tile import Tile
from geotag.model.forms import RasterType
from geotag.model.geometry import Point
from geotag.rules import delivery as rules
from geotag.rules.base import Problem, Rule, Severity
from geotag.rules.suggestion import Edit
from geotag.text.wording import rounded

# What a note can say was not checked.
CRS, FORMAT, PIXEL_SIZE = "the CRS", "the pixel format", "the pixel size"
POSITION, PIXEL_GRID, TILING = "the position", "the pixel grid", "the tiling"
PARTNERS = "the agreement with the other layers"
_ABOUT_PLACE = (POSITION, PIXEL_GRID, TILING)
_OF_THE_TILING = (rules.OVERLAP, rules.DUPLICATE, rules.GAP, rules.STRAY)
_MISPLACING = (
    rules.CRS,
    rules.PIXEL_SIZE,
    rules.OFF_GRID,
    rules.NAME,
    rules.STRAY,
    rules.OVERLAP,
    rules.TILE_SIZE,
)


class Fault(NamedTuple):
    """A finding of the delivery's check, before its commands have been tried.

    `fix --prefer spec` applies the `small` edit, and `larger` edits are only suggested.
    A fault `stays` if the edit mends only a part of it.
    """

    rule: Rule
    what: str
    is_error: bool = False
    small: Edit | None = None
    larger: tuple[Edit, ...] = ()
    stays: bool = False
    bounds: Box | None = None
    remedy: str | None = None

    @property
    def edits(self) -> list[Edit]:
        return [] if self.stays else [*filter(None, [self.small]), *self.larger]

    @property
    def is_misplacing(self) -> bool:
        return self.rule in _MISPLACING

    def problem(self) -> Problem:
        return Problem(
            self.rule,
            self.what,
            cures=lambda _: self.edits,
            severity=Severity.ERROR if self.is_error else None,
            remedy=self.remedy,
            bounds=self.bounds,
        )


class Findings:
    """The faults of a whole delivery by path, and for each path why a check did not run."""

    def __init__(self) -> None:
        self.faults: defaultdict[str, list[Fault]] = defaultdict(list)
        self.skipped: defaultdict[str, dict[str, str]] = defaultdict(dict)

    def with_notes(self) -> dict[str, list[Fault]]:
        """Return the faults, with one note for each file that was not fully checked."""
        notes: dict[tuple[tuple[str, str], ...], Fault] = {}
        for path, skipped in self.skipped.items():
            # A file that is known to be misplaced needs no note about its place.
            is_misplaced = any(each.is_misplacing for each in self.faults.get(path, ()))
            left = tuple(s for s in skipped.items() if not (is_misplaced and s[0] in _ABOUT_PLACE))
            if left:
                if left not in notes:
                    notes[left] = Fault(rules.NOT_COMPARED, _note(left))
                self.faults[path].append(notes[left])
        return {path: faults for path, faults in self.faults.items() if faults}


def _note(skipped: Iterable[tuple[str, str]]) -> str:
    by_reason = defaultdict(list)
    for aspect, reason in skipped:
        by_reason[reason].append(aspect)
    return "; ".join(
        f"{', '.join(first)}{' and ' * bool(first)}{last} {'were' if first else 'was'} "
        f"not checked, because {reason}"
        for reason, (*first, last) in by_reason.items()
    )


class Check:
    """What every step knows about one layer, and where it reports.

    With a specification `is_stated` is true, and findings are errors. Without one, `spec` holds
    only the default tolerance, and a file is judged by what is usual in its layer.
    """

    def __init__(self, findings: Findings, spec: Spec | None) -> None:
        self.findings, self.spec, self.is_stated = findings, spec or Spec(), spec is not None
        self.tolerance = max(self.spec.tolerance, 1e-6)
        self.usual: dict[str, Any] = {}  # by the name of a specification's key

    def against(self, text: str, share: int, total: int) -> str:
        """Return such words as "7 of 8 tiles have nodata 0"."""
        if self.is_stated:
            return f"{source_of(self.spec)} has {text}"
        return f"{share:,} of {total:,} tiles have {text}"

    def add(self, tiles: Iterable[Tile], rule: Rule, what: str, **more: Any) -> None:
        if self.spec.tiling is not False or rule not in _OF_THE_TILING:
            fault = Fault(rule, what, self.is_stated, **more)
            for tile in tiles:
                self.findings.faults[tile.path].append(fault)

    def skip(self, tiles: Iterable[Tile], aspect: str, reason: str) -> None:
        if self.spec.tiling is not False or aspect not in (POSITION, TILING):
            for tile in tiles:
                self.findings.skipped[tile.path].setdefault(aspect, reason)

    def is_skipped(self, tile: Tile, aspect: str) -> bool:
        return aspect in self.findings.skipped.get(tile.path, ())

    def is_misplaced(self, tile: Tile) -> bool:
        return any(each.is_misplacing for each in self.findings.faults.get(tile.path, ()))

    def off_grid(self, tile: Tile, offset: Point, place: str, *, is_sure: bool) -> None:
        """Report a tile that lies `offset` pixels east and north of `place`.

        A move is suggested only if it `is_sure` that the tile belongs exactly there.
        """
        if self._explained_by_label(tile, offset, is_sure):
            return
        ways = (
            f"{rounded(abs(pixels))} pixels {names[pixels > 0]}"
            for pixels, names in zip(offset, (("west", "east"), ("south", "north")), strict=True)
            if abs(pixels) > self.tolerance
        )
        across, up = tile.kind.pixel_size or (0, 0)
        move = moving_to(tile.box[0] - offset[0] * across, tile.box[3] - offset[1] * up)
        move = move.because("To move it there")
        is_small = max(map(abs, offset)) < 1 - self.tolerance
        self.add(
            [tile],
            rules.OFF_GRID,
            f"the tile lies {' and '.join(ways)} of {place}",
            small=move if is_sure and is_small else None,
            larger=(move,) if is_sure and not is_small else (),
            remedy=None if is_sure else rules.NO_SURE_PLACE,
        )

    def _explained_by_label(self, tile: Tile, offset: Point, is_sure: bool) -> bool:
        """A wrong raster type moves a tile by half a pixel, which is then no second fault."""
        half = 0.5 if tile.kind.raster_type == RasterType.POINT else -0.5
        left = [offset[0] + half, offset[1] - half]
        if (
            math.hypot(*(left if is_sure else (math.remainder(n, 1) for n in left)))
            > self.tolerance
        ):
            return False
        faults = self.findings.faults.get(tile.path, [])
        for index, fault in enumerate(faults):
            if fault.rule is rules.RASTER_TYPE:
                faults[index] = fault._replace(
                    what=f"{fault.what}, which puts it half a pixel off",
                    small=Edit.of("set", relabel="area" if half > 0 else "point").because(
                        "To correct the label"
                    ),
                )
                return True
        return False


def moving_to(left: float, top: float) -> Edit:
    return Edit.of("set", origin=(float(f"{left:.14g}"), float(f"{top:.14g}")))

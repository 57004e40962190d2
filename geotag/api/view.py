"""What `view` shows of one image: each position that it may have, and what it looks like."""

import math
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import NamedTuple

from geotag.access.reading import open_image, open_source
from geotag.api.hint import Hint
from geotag.api.identify import identify
from geotag.errors import GeotagError
from geotag.model.control_points import rough_transform
from geotag.model.footprint import to_degrees
from geotag.model.geometry import Point, to_pixel
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres, place_of
from geotag.model.towns import describe_surroundings
from geotag.rules import container
from geotag.rules.base import Finding
from geotag.rules.catalog import check_page
from geotag.runs.batch import Batch, EachFile
from geotag.runs.cures import CommandTrials
from geotag.runs.targets import Paths, Target, find_targets
from geotag.sidecars.agreement import as_gdal_shows
from geotag.text.shell import quoted

# Up to so many files, a thumbnail has so many pixels a side. More get their footprints alone.
_SIDES = ((12, 768), (60, 320), (300, 128))
_MOST_IDENTIFIED, _MOST_POINTS = 20, 500
_FLAT_DEGREES = 0.2  # a smaller image is drawn in one piece


_Choice = tuple[str, str | None, Georeference]  # a label, a command, and the result


class ShownPoint(NamedTuple):
    """A control point, with its own longitude and latitude, and those from an affine fit."""

    number: int
    stated: Point
    fitted: Point
    residual_pixels: float


class Position(NamedTuple):
    """One place where an image may lie, and the command that would put it there.

    `mesh` holds the longitude and latitude of a square grid of nodes over the image.
    """

    label: str
    command: str | None
    mesh: list[Point]
    points: list[ShownPoint]


class ImageView(NamedTuple):
    """All that the page shows of one file. `place_command` is given where it is not placed."""

    path: str
    findings: list[Finding]
    positions: list[Position]
    png: bytes | None
    notes: list[str]
    place_command: str | None


def image_views(paths: Paths, hint: Hint | None, jobs: int | None) -> Batch[ImageView]:
    targets = find_targets(paths)
    side = next((side for most, side in _SIDES if len(targets) <= most), 0)
    viewer = _Viewer(side, hint.lonlat if hint else None, len(targets) <= _MOST_IDENTIFIED)
    return Batch(EachFile(viewer), targets, jobs=jobs, executor=None)


@dataclass
class _Viewer:
    side: int
    near: Point | None
    identifies: bool

    def __call__(self, target: Target) -> ImageView:
        with closing(open_source(target.location)) as source:
            image, notes = open_image(target.location, source, target.sidecars), list[str]()
            page = image.page(0)
            sidecars = image.sidecars(target.location, target.sidecars, page)
            trials = CommandTrials(target.name, target.location, page, sidecars, image)
            problems = (*container.check(trials.survey), *check_page(page, sidecars))
            findings = list(map(trials.finding, problems))
            choices = [*_present(trials), *_suggested(trials, findings)]
            has_coordinates = any(ref.is_placed for _, _, ref in choices)
            is_lost = not any(place_of(ref) for _, _, ref in choices)
            if (
                self.identifies
                and has_coordinates
                and (self.near or is_lost or any(f.fails() and not f.cures for f in findings))
            ):
                known = {command for _, command, _ in choices if command}
                choices += (c for c in self._candidates(trials, notes) if c[1] not in known)
            positions = list(filter(None, (_position(*choice) for choice in choices)))
            png = self._thumbnail(trials, notes)
            can_place = is_lost and trials.is_a_file
        command = f"geotag place {quoted(target.name)}" if can_place else None
        return ImageView(target.name, findings, positions, png, notes, command)

    def _candidates(self, trials: CommandTrials, notes: list[str]) -> Iterator[_Choice]:
        with suppress(GeotagError):
            found = identify(trials.location, near=self.near)
            notes += found.notes
            for each in found.candidates:
                if each.ref and not each.is_present:
                    cause = each.explanation or f"it is in {each.crs}, {each.name}"
                    where = each.center_lonlat and describe_surroundings(each.center_lonlat)
                    yield f"If {cause}" + (f" ({where}):" if where else ":"), each.command, each.ref

    def _thumbnail(self, trials: CommandTrials, notes: list[str]) -> bytes | None:
        if not (self.side and trials.is_a_file):
            return None
        from geotag.pixels.pages import chain_positions
        from geotag.pixels.thumbnail import thumbnail

        try:
            return thumbnail(trials.location, chain_positions(trials.image, 0), self.side)
        except GeotagError as error:
            notes.append(f"The picture cannot be shown: {error.reason}")
            return None


def _present(trials: CommandTrials) -> Iterator[_Choice]:
    page = trials.page
    shown, source = as_gdal_shows(page, trials.sidecars), "sidecars" if page.in_sidecars else "tags"
    yield f"As its {source} say, in {page.ref.crs or 'no CRS'}", None, page.ref
    if ground_metres(page.ref, shown) != 0:
        yield f"As GDAL shows it, in {shown.crs}", None, shown


def _suggested(trials: CommandTrials, findings: list[Finding]) -> Iterator[_Choice]:
    seen = set()
    for finding in findings:
        for cure in finding.cures:
            if cure not in seen and not (finding.fix == "safe" and cure.ground_metres == 0):
                yield cure.heading(), cure.command, trials.result_of(cure)
                seen.add(cure)


def _position(label: str, command: str | None, ref: Georeference) -> Position | None:
    try:
        project = to_degrees(ref)
    except GeotagError:
        return None
    if ref.crs and ref.is_placed and not ref.crs.lonlat().on_earth:
        return None
    for cells in (1, 16):
        shares = [n / cells for n in range(cells + 1)]
        mesh = project([(u * ref.width, v * ref.height) for v in shares for u in shares])
        if all(math.dist(each, mesh[0]) < _FLAT_DEGREES for each in mesh):
            break
    if not any(abs(lon) <= 720 and abs(lat) <= 90 for lon, lat in mesh):
        return None
    points, given = [], ref.unwrapped().control_points
    if ref.transform is None and (fitted := rough_transform(given)):
        for number, point in list(enumerate(given, 1))[:: len(given) // _MOST_POINTS + 1]:
            there = to_pixel(fitted, point.x, point.y)
            stated, placed = project([there, point[:2]])
            points.append(ShownPoint(number, stated, placed, math.dist(there, point[:2])))
    return Position(label, command, mesh, points)

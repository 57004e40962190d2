"""Which CRS an image may be in."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from geotag.access.image import Image
from geotag.access.reading import open_source
from geotag.access.standalone import read_any
from geotag.access.urls import shown
from geotag.crs.identify import FAR_METRES, Guess, by_numbers_alone, rank
from geotag.crs.wgs84 import metres_between
from geotag.errors import InvalidValueError, PlacementError, naming
from geotag.files import StrPath
from geotag.model.footprint import corners_in_degrees
from geotag.model.geometry import Point
from geotag.model.ground import centre_of, place_of
from geotag.model.wording import describe_point
from geotag.rules.crs_cures import assigning, clues_of
from geotag.runs.batch import Batch, EachFile, Executor
from geotag.runs.cures import CommandTrials
from geotag.runs.targets import Paths, Target, find_targets
from geotag.text.angles import coordinate
from geotag.tiff.reader import Tiff

_MANY_PLACES = (
    "nothing in the file names a CRS, and the numbers fit many places; "
    "say roughly where it is with --near LON LAT, or --like FILE"
)


class Candidate(NamedTuple):
    """Those of one `group` land within a few metres of each other, as do their rarer `twins`."""

    crs: str
    name: str
    center_lonlat: Point | None
    reasons: tuple[str, ...]
    command: str | None
    ground_metres: float | None
    group: int
    twins: tuple[str, ...]


class Identification(NamedTuple):
    """`candidates` are best first. `notes` say how far the evidence goes."""

    path: str
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"candidates": [each._asdict() for each in self.candidates]}


def identify(
    path: StrPath,
    *,
    near: Point | None = None,
    like: StrPath | None = None,
    limit: int = 5,
    page: int = 0,
) -> Identification:
    """Returns the CRSs that fit an image's keys, citations, sidecars and coordinates.

    `near` is a longitude and latitude, and `like` an image of the same place. It changes nothing,
    and raises a `GeotagError` where a file cannot be read or the hint is no place.
    """
    target = Target.of(path)
    with naming(target.name):
        return _identifier(near, like, limit, page)(target)


def identify_many(
    paths: Paths,
    *,
    near: Point | None = None,
    like: StrPath | None = None,
    limit: int = 5,
    page: int = 0,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[Identification]:
    """Returns a batch of `identify` results. Raises a `GeotagError` where the hint is no place."""
    work = EachFile(_identifier(near, like, limit, page))
    return Batch(work, find_targets(paths), jobs=jobs, executor=executor)


def _identifier(
    near: Point | None, like: StrPath | None, limit: int, page: int
) -> Callable[[Target], Identification]:
    slack = 0.0
    if near is not None and like is not None:
        raise InvalidValueError("--near and --like do not go together")
    if limit < 1:
        raise InvalidValueError(f"the limit is 1 or more, not {limit}")
    if like is not None:
        ref = read_any(like)[0]
        if (near := place_of(ref)) is None:
            raise PlacementError("has no place on the Earth to go by", shown(os.fspath(like)))
        slack = max(metres_between(near, corner) for corner in corners_in_degrees(ref) or [near])
    return partial(_identify, near=checked_hint(near), slack=slack, limit=limit, number=page)


def checked_hint(given: Sequence[float | str] | None) -> Point | None:
    if given is None:
        return None
    near = coordinate(given[0], 0), coordinate(given[1], 1)
    if not (abs(near[0]) <= 360 and abs(near[1]) <= 90):
        raise InvalidValueError(
            f"--near is a longitude and then a latitude, not {describe_point(near)}"
        )
    return near


def _identify(
    target: Target, near: Point | None, slack: float, limit: int, number: int
) -> Identification:
    with closing(open_source(target.location)) as source:
        image = Image(Tiff(source))
        page = image.readable_page(number)
        sidecars = image.sidecars(target.location, target.sidecars, page)
        trials = CommandTrials(target.name, target.location, page, sidecars, image)
        clues = clues_of(page, sidecars)._replace(near=near, slack_metres=slack)
        notes = []
        if clues.centre is None:
            placed = (
                replace(s.content.ref, width=page.width, height=page.height) for s in sidecars
            )
            clues = clues._replace(centre=next(filter(None, map(centre_of, placed)), None))
        guesses = rank(clues)
        if clues.centre is None:
            notes.append("the image has no coordinates to judge by")
        elif near and not any(
            g.place and metres_between(g.place, near) < FAR_METRES + slack for g in guesses
        ):
            notes.append(
                "no registered CRS puts it near the hint; check that the longitude is first"
            )
        elif not guesses and page.ref.crs and page.ref.crs.wkt:
            notes.append(f"its CRS, {page.ref.crs}, is whole, and matches no registered one")
        elif not guesses:
            guesses = by_numbers_alone(clues.centre)
            notes.append(_MANY_PLACES)
        if (
            any(g.group != 1 and g.weight >= guesses[0].weight for g in guesses)
            and _MANY_PLACES not in notes
        ):
            notes.append("several places fit the evidence; check the first against a landmark")
        found = tuple(_candidate(guess, trials) for guess in guesses[:limit])
    return Identification(target.name, found, tuple(notes))


def _candidate(guess: Guess, trials: CommandTrials) -> Candidate:
    cure = trials.working(assigning(guess.definition, trials.page)) if trials.is_a_file else None
    return Candidate(
        guess.text,
        guess.crs.name if guess.crs.epsg else "MODIS sinusoidal",
        guess.place,
        tuple(guess.reasons),
        cure and cure.command,
        cure and cure.ground_metres,
        guess.group,
        tuple(twin.text for twin in guess.twins),
    )

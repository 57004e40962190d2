"""Finds the CRS that an image is in, or the mistake that has put it in the wrong place."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from geotag.access.reading import open_image, open_source
from geotag.api.hint import Hint, resolve_hint
from geotag.crs.identify import (
    FAR_METRES,
    Clues,
    Guess,
    by_numbers_alone,
    matching,
    rank,
    reach_metres,
)
from geotag.crs.wgs84 import metres_between
from geotag.errors import InvalidValueError, naming
from geotag.files import StrPath
from geotag.model.area import box_of, misfit
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.ground import centre_of, place_of
from geotag.model.towns import Place, is_remote, place_at
from geotag.rules import explanations as mistakes
from geotag.rules.crs_cures import assigning, clues_of
from geotag.rules.explanations import Explanation, Kind
from geotag.rules.symptoms import bringing_ashore, diagnosis
from geotag.runs.batch import Batch, EachFile, Executor
from geotag.runs.cures import CommandTrials
from geotag.runs.targets import Paths, Target, find_targets
from geotag.text.wording import describe_metres

_MANY_PLACES = (
    "nothing in the file names a CRS, and the numbers fit many places; say roughly where the "
    "image is with --near-place TOWN, --near LON LAT or --like FILE"
)
_SEVERAL_FIT = "several places fit the evidence; check the first against a landmark"
# The first candidate is in doubt if another is over a third as likely, as a natural logarithm.
_CLOSE_ODDS = 0.95
# Where the file has no CRS, a swap must not outrank any common CRS that fits without one.
_ALSO_NO_CRS = -7.0


class Candidate(NamedTuple):
    """One answer of `identify`: a CRS, and the mistake in the file that it assumes, if any.

    Attributes:
        crs: The CRS, such as "EPSG:25832".
        name: The name of that CRS.
        center_lonlat: Where the image's centre would lie, on WGS 84.
        reasons: The evidence, in words.
        command: The command that applies this answer. It is None if nothing needs to change, or
            if the image is not a local file that geotag can edit.
        ground_metres: How far that command would move the image, if it has a place now.
        group: Candidates with the same number land within 5 m of each other.
        twins: Rarer CRSs that also land there.
        explanation: The mistake that it assumes, such as "x and y are swapped in the bounds".
        ref: The georeferencing that the image would have.
        is_present: Whether this is what the file says already.
    """

    crs: str
    name: str
    center_lonlat: Point | None
    reasons: tuple[str, ...]
    command: str | None
    ground_metres: float | None
    group: int
    twins: tuple[str, ...]
    explanation: str | None = None
    ref: Georeference = Georeference()
    is_present: bool = False

    @property
    def place(self) -> Place | None:
        """The town nearest to where the image would lie, or None if none is within 300 km."""
        return place_at(self.center_lonlat)

    def __repr__(self) -> str:
        mistake = f", if {self.explanation}" if self.explanation else ""
        return f"<Candidate {self.crs}, {self.name}{mistake}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the candidate as `geotag identify --json` prints it."""
        fields, place = self._asdict(), self.place
        del fields["ref"]
        return fields | {"place": place and place._asdict()}


class Identification(NamedTuple):
    """The result of `identify`.

    Attributes:
        path: The image.
        candidates: The answers that fit, best first.
        notes: How far the evidence goes, and which town was taken as the hint.
    """

    path: str
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Identification {self.path!r}: {[each.crs for each in self.candidates]}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `geotag identify --json` prints it."""
        return self._asdict() | {"candidates": [each.to_dict() for each in self.candidates]}


def identify(
    path: StrPath,
    *,
    near: Sequence[float | str] | None = None,
    near_place: str | None = None,
    like: StrPath | None = None,
    limit: int = 5,
    page: int = 0,
) -> Identification:
    """Find the CRS that an image is in, or the mistake that has put it in the wrong place.

    It goes by the file's keys, citations, sidecars and coordinates, and by one hint, if given.
    It reads no pixels and changes nothing.

    Args:
        path: The image.
        near: A longitude and latitude in the image, or within some 30 km of it.
        near_place: A town in or near the image, such as "Lyon" or "Springfield, Illinois".
        like: A correctly placed image of the same ground.
        limit: The most candidates to return.
        page: The page of a TIFF with several images, from 0.

    Returns:
        The candidates, best first, each with the command that applies it.

    Raises:
        InvalidValueError: The hint is no place, or several towns of similar size have that name.
        GeotagError: A file cannot be read.

    Examples:
        >>> geotag.identify("bare.tif", near_place="Valletta").candidates[0].crs
        'EPSG:32633'
    """
    target = Target.of(path)
    with naming(target.name):
        return _identifier(resolve_hint(near, near_place, like), limit, page)(target)


def identify_many(
    paths: Paths,
    *,
    near: Sequence[float | str] | None = None,
    near_place: str | None = None,
    like: StrPath | None = None,
    limit: int = 5,
    page: int = 0,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[Identification]:
    """Identify many images with one hint, as `identify` does one.

    Args:
        paths: Files, folders, glob patterns or URLs.
        near: A longitude and latitude near the images.
        near_place: A town near the images.
        like: A correctly placed image of the same ground.
        limit: The most candidates for each image.
        page: The page of a TIFF with several images, from 0.
        jobs: The number of worker processes; None uses every core.
        executor: An executor, such as a Dask client, to use in place of local workers.

    Returns:
        A batch that yields an `Identification` or a `Failure` for each file.

    Raises:
        InvalidValueError: The hint is no place, or several towns of similar size have that name.
    """
    work = EachFile(_identifier(resolve_hint(near, near_place, like), limit, page))
    return Batch(work, find_targets(paths), jobs=jobs, executor=executor)


def _identifier(hint: Hint | None, limit: int, page: int) -> Callable[[Target], Identification]:
    if limit < 1:
        raise InvalidValueError(f"--limit must be 1 or more, not {limit}")
    return partial(_identify, hint=hint, limit=limit, number=page)


def _identify(target: Target, hint: Hint | None, limit: int, number: int) -> Identification:
    with closing(open_source(target.location)) as source:
        image = open_image(target.location, source, target.sidecars)
        page = image.readable_page(number)
        sidecars = image.sidecars(target.location, target.sidecars, page)
        trials = CommandTrials(target.name, target.location, page, sidecars, image)
        beside = (replace(s.content.ref, width=page.width, height=page.height) for s in sidecars)
        ref = next(filter(centre_of, chain([page.ref], beside)), page.ref)
        clues = _with_hint(clues_of(page, sidecars)._replace(anywhere=True), ref, hint)
        suspects = {_suspect(each): each for each in _suspected(page.ref, hint)}
        ranked = rank(clues, [*_near_enough(suspects, clues), *_unregistered(page.ref, hint)])
        guesses = list(islice(ranked, limit))
        notes = [hint.note] if hint and hint.note else []
        if not guesses and clues.centre and not hint and not (page.ref.crs and page.ref.crs.wkt):
            guesses = by_numbers_alone(clues.centre)[:limit]
            notes.append(_MANY_PLACES)
        else:
            notes += _caveats(guesses, ranked, clues, page.ref)
        if guesses and guesses[0] in suspects and suspects[guesses[0]].is_transposed:
            notes.append(mistakes.CHECK_THE_CORNER)
        if guesses and guesses[0].moves and hint and not hint.note and _fits_turned(ref, hint):
            notes.append("if you gave --near the latitude first, the image is right as it is")
        found = tuple(_candidate(guess, suspects.get(guess), ref, trials) for guess in guesses)
    return Identification(target.name, found, tuple(notes))


def _with_hint(clues: Clues, ref: Georeference, hint: Hint | None) -> Clues:
    box = box_of(ref)
    clues = clues._replace(
        centre=centre_of(ref), radius=math.dist(box[:2], box[2:]) / 2 if box else 0
    )
    if hint is None:
        return clues
    return clues._replace(
        near=hint.lonlat, slack_metres=hint.slack_metres, near_is_exact=hint.note is None
    )


def _suspected(ref: Georeference, hint: Hint | None) -> list[Explanation]:
    """A hint can test every mistake. Without one, the file's own numbers must point to it."""
    if ref.crs is None:
        centre = centre_of(ref)
        if ref.doubt or not (hint and centre and abs(centre[0]) <= 90 and abs(centre[1]) <= 360):
            return []
        return [
            each._replace(
                edit=each.edit._replace(arguments=(*each.edit.arguments, ("crs", "EPSG:4326"))),
                odds=each.odds + _ALSO_NO_CRS,
            )
            for each in mistakes.likeliest(list(mistakes.swapped_axes(ref.with_crs(4326))))
        ]
    if hint:
        listed = mistakes.explanations(ref, near=hint.lonlat)
        possible = [each for each in listed if not misfit(each.ref)]
        swaps = [each for each in possible if each.kind is Kind.SWAPPED_AXES]
        return mistakes.likeliest(swaps) + [each for each in possible if each not in swaps]
    return (
        diagnosis(ref)[1]
        or list(filter(None, [mistakes.centres_as_corners(ref)]))
        or bringing_ashore(ref)
    )


def _suspect(explanation: Explanation) -> Guess:
    crs, moves = explanation.ref.require_crs(), explanation.definition is None
    return Guess(
        explanation.definition or crs.epsg or crs.definition or "",
        centre_of(explanation.ref),
        weight=3 * (explanation.kind in mistakes.IN_PLACE),
        reasons=["this is a common mistake"],
        mistake_odds=explanation.odds,
        moves=moves,
        given=crs,
    )


def _near_enough(suspects: Iterable[Guess], clues: Clues) -> Iterator[Guess]:
    return (each for each in suspects if clues.near is None or _lands_near(each, clues))


def _lands_near(guess: Guess, clues: Clues) -> bool:
    place, near = guess.rough_place, clues.near
    return bool(
        place and near and metres_between(place, near) < FAR_METRES + reach_metres(guess, clues)
    )


def _unregistered(ref: Georeference, hint: Hint | None) -> list[Guess]:
    """A user-defined CRS competes with the registered ones once there is a hint to test it by."""
    crs = ref.crs
    if (
        hint
        and crs
        and crs.definition
        and not crs.epsg
        and not matching(crs, centre_of(ref), anywhere=True)
    ):
        return [Guess(crs.definition, centre_of(ref), 3, ["the keys define it"], given=crs)]
    return []


def _fits_turned(ref: Georeference, hint: Hint) -> bool:
    place = place_of(ref)
    if place is None or abs(hint.lonlat[0]) > 90 or is_remote(place):
        return False
    return (
        metres_between(place, hint.lonlat[::-1]) < FAR_METRES < metres_between(place, hint.lonlat)
    )


def _caveats(
    guesses: list[Guess], rest: Iterator[Guess], clues: Clues, ref: Georeference
) -> Iterator[str]:
    if clues.centre is None:
        yield (
            "the image has no position yet, so there are no coordinates from which to tell its "
            "CRS; place it first with geotag place, set or fit"
        )
    elif clues.near and not any(_lands_near(guess, clues) for guess in guesses):
        yield (
            "no registered CRS and no common mistake puts the image near the hint; check that the "
            "longitude is first, or give a known point with geotag set --landmark"
        )
        return
    elif not guesses:
        yield f"its CRS, {ref.crs}, is complete, and matches no registered one"
    if guesses and clues.near and (place := guesses[0].place):
        miss = metres_between(place, clues.near)
        if miss > 1.5 * reach_metres(guesses[0], clues):
            yield f"even the first lands {describe_metres(miss)} from the hint, so check it"
    runner_up = next((each for each in chain(guesses, rest) if each.group != 1), None)
    if runner_up and runner_up.odds > guesses[0].odds - _CLOSE_ODDS:
        yield _SEVERAL_FIT


def _candidate(
    guess: Guess, explanation: Explanation | None, ref: Georeference, trials: CommandTrials
) -> Candidate:
    own = trials.page.ref.crs
    is_present = bool(own and not explanation and guess.definition in (own.epsg, own.definition))
    edit = explanation.edit if explanation else assigning(guess.definition, trials.page)
    cure = trials.working(edit) if trials.is_a_file and not is_present else None
    return Candidate(
        guess.text,
        guess.name,
        guess.place,
        tuple(guess.reasons),
        cure and cure.command,
        cure and cure.ground_metres,
        guess.group,
        tuple(twin.text for twin in guess.twins),
        explanation and explanation.mistake,
        explanation.ref if explanation else replace(ref, crs=guess.crs),
        is_present,
    )

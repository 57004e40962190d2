"""Finds an image in a reference, with no starting position."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geotag.crs.value import Crs
from geotag.errors import CrsError, FitError
from geotag.fitting.consensus import Model, Motion, least_squares, richest_model
from geotag.fitting.mapping import Complexes, grid
from geotag.keys.names import VERTICAL_KEYS
from geotag.model import geometry
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.pixels.features import FeatureSearch, Guess, View
from geotag.pixels.frame import Frame, chained, pixel_sides, stretched
from geotag.pixels.grey import Grey
from geotag.pixels.matching import AmbiguousError, Match, Matcher

_FIRST_SIDE, _FINER_BY, _MOST_PIXELS = 1500, 3, 2**27
_SMALLEST_SCALE, _ENOUGH_SIDE = 0.25, 300
_GUESSES_TRIED, _CONVINCING_SUPPORT, _RIVAL_SHARE = 8, 15, 0.4
_OBLONG, _MOST_STRETCH = 0.9, 3
_TIDY_PIXELS, _STRETCH_PIXELS = 0.1, 0.5


class Found(NamedTuple):
    """A confirmed match, in the frame of the rough position that it started from."""

    frame: Frame
    match: Match

    def corners(self) -> Complexes:
        """Return where the image's corners lie, in the reference's pixels."""
        return self.frame.to_reference(self.match.fit()(grid(0, self.frame.size, 1)))


def find_anywhere(image: Grey, reference: Grey, placed: Georeference) -> Found:
    """Search all of a reference, coarse to fine. `placed` is its georeferencing.

    Raises:
        FitError: The image was not found, or was found in two places.
    """
    search = FeatureSearch(image)
    if len(search.features.at) < _CONVINCING_SUPPORT:
        raise FitError("the image is too small, or has too little texture, to be recognised")
    near_miss = None
    for step, view in _views(image, reference, placed):
        if view.width * view.height > _MOST_PIXELS:
            raise near_miss or FitError(
                f"the image was not found in the reference at 1/{step * _FINER_BY:.3g} of its "
                f"resolution, and a closer search is limited to {_MOST_PIXELS / 1e6:.0f} million "
                "pixels; use a smaller part of the reference, or place the image roughly first"
            )
        found: list[Found] = []
        for guess in filter(_is_plausible, search.guesses(view)[:_GUESSES_TRIED]):
            corners = guess.motion(grid(0, complex(image.width, image.height), 1))
            if any(_are_near(corners, each.corners(), 0.1) for each in found):
                continue
            transform = chained(placed.require_transform(), guess.motion.terms)
            frame = Frame(Georeference(image.width, image.height, transform, placed.crs), placed)
            try:
                found.append(Found(frame, Matcher(image, reference, frame).confirm(Motion())))
            except FitError as error:
                if guess.support >= _CONVINCING_SUPPORT:
                    near_miss = near_miss or _unconfirmed(corners, placed, error)
        if found:
            return _only_one(found)
    raise near_miss or FitError(
        "the image was not found in the reference. The two may show different ground, or look "
        "too different: try a reference of a closer date and pixel size, or another --band. If "
        "you know roughly where the image lies, put it there with geotag place, and align it again"
    )


def _views(image: Grey, reference: Grey, placed: Georeference) -> Iterator[tuple[float, View]]:
    """Yield ever finer views of the reference, each with the size of its pixels."""
    finest = max(1.0, math.sqrt(image.width * image.height) * _SMALLEST_SCALE / _ENOUGH_SIDE)
    side = math.sqrt(reference.width * reference.height)
    levels = max(0, math.ceil(math.log(side / finest / _FIRST_SIDE, _FINER_BY)))
    width, height = pixel_sides(placed)
    for step in (finest * _FINER_BY**level for level in range(levels, -1, -1)):
        yield step, View(reference, step, step)
        # A photo has square pixels on the ground, and a reference in degrees has oblong ones.
        if min(width, height) < _OBLONG:
            yield step, View(reference, step / width, step / height)


def _is_plausible(guess: Guess) -> bool:
    small, large = sorted((abs(guess.motion.factor), abs(guess.motion.skew)))
    return large + small < _MOST_STRETCH * (large - small)


def _are_near(corners: Complexes, others: Complexes, share: float) -> bool:
    return bool(np.abs(corners - others).max() < share * abs(corners[0] - corners[-1]))


def _only_one(found: list[Found]) -> Found:
    best, *others = sorted(found, key=lambda each: -len(each.match.at))
    for other in others:
        counts = len(best.match.at), len(other.match.at)
        is_rival = counts[1] >= _RIVAL_SHARE * counts[0]
        if is_rival and not _are_near(best.corners(), other.corners(), 0.02):
            raise AmbiguousError(
                f"the image fits the reference in two ways, where {counts[0]} and {counts[1]} "
                "windows agree; use a smaller part of the reference, or place the image roughly "
                "first and align it without --anywhere"
            )
    return best


def _unconfirmed(corners: Complexes, placed: Georeference, error: FitError) -> FitError:
    middle = corners.mean()
    x, y = geometry.to_map(placed.require_transform(), middle.real, middle.imag)
    return FitError(
        f"the image seems to lie around {x:.7g}, {y:.7g}, but that could not be confirmed: "
        f"{error.reason}. A photo that is not orthorectified, or a bent scan, needs control "
        "points: pick them with geotag place"
    )


def tidiest_placement(
    found: Found, image: Georeference, reference: Georeference, model: Model
) -> Georeference | None:
    """Return the simplest georeferencing that fits as well as the match can tell.

    A crop then gets the reference's exact pixel size, and not a rotation of 0.001°. The result is
    None if it would take more than `model`.
    """
    frame, match = found
    at, goals = frame.to_image(match.at), frame.to_reference(match.goals)
    corners = grid(0, complex(image.width, image.height), 1)
    richest = richest_model(match.at)
    noise = 1.5 * match.uncertainty(richest, grid(0, frame.size, 1))
    allowed = min(max(_TIDY_PIXELS, noise), _STRETCH_PIXELS)
    if own := _shifted(image, reference, at, found.corners(), allowed * frame.across):
        return own

    def placement(motion: Motion, sides: tuple[float, float]) -> tuple[float, Georeference]:
        a, b, c, d, e, f = motion.terms
        terms = a / sides[0], b / sides[0], c / sides[0], d / sides[1], e / sides[1], f / sides[1]
        miss = np.abs(motion(corners) - stretched(found.corners(), *sides)).max()
        transform = chained(reference.require_transform(), terms)
        return miss / frame.reference_pixels, image.with_transform(transform)

    # The image's pixels may be square in the reference's grid, or square on the ground.
    grids = list(dict.fromkeys([(1.0, 1.0), pixel_sides(reference)]))
    fits = [_similarities(at, stretched(goals, *sides)) for sides in grids]
    limits = [allowed, allowed, max(_STRETCH_PIXELS, noise)][: 1 if model == "shift" else 3]
    for limit, motions in zip(limits, zip(*fits, strict=True), strict=False):
        miss, placed = min(map(placement, motions, grids), key=lambda each: each[0])
        if miss <= limit:
            return _in_crs_of(placed, reference)
    if model != "affine":
        return None
    best = least_squares(corners, found.corners(), "affine")
    return _in_crs_of(placement(best, (1, 1))[1], reference)


def _similarities(at: Complexes, goals: Complexes) -> list[Motion]:
    """Return the fits with a right-angled turn, with a scale too, and with any turn and scale."""
    affine = least_squares(at, goals, "affine")
    is_mirrored = abs(affine.skew) > abs(affine.factor)
    at = at.conjugate() if is_mirrored else at
    factor = least_squares(at, goals, "similarity").factor
    turn = (1, 1j, -1, -1j)[round(cmath.phase(factor) / (math.pi / 2)) % 4]
    motions = []
    for each in (turn, turn * abs(factor), factor):
        offset = complex((goals - each * at).mean())
        whole = complex(round(offset.real), round(offset.imag))
        offset = whole if each == turn and abs(offset - whole) < _TIDY_PIXELS / 2 else offset
        motions.append(Motion(0, offset, each) if is_mirrored else Motion(each, offset))
    return motions


def _shifted(
    image: Georeference, reference: Georeference, at: Complexes, corners: Complexes, allowed: float
) -> Georeference | None:
    """Return the image with its own CRS, pixel size and rotation, if a shift puts it in place."""
    if image.transform is None or image.doubt:
        return None
    theirs = reference.require_transform()
    points = [geometry.to_map(theirs, each.real, each.imag) for each in corners.tolist()]
    if image.crs and reference.crs and not image.crs.same_place_as(reference.crs):
        if not (places := _in_area_of_use(image.crs, reference.crs, points)):
            return None
        points = image.crs.lonlat().to_map(places)
    else:
        image = _in_crs_of(image, reference)
    assert image.transform is not None
    own = grid(0, complex(image.width, image.height), 1)
    goals = np.array([complex(*geometry.to_pixel(image.transform, *each)) for each in points])
    if not np.isfinite(goals).all():
        return None
    motion = least_squares(own, goals, "affine")
    shift = complex((motion(at) - at).mean())
    if np.abs(own + shift - goals).max() > allowed:
        return None
    return image.with_transform(geometry.shifted(image.transform, shift.real, shift.imag))


def _in_area_of_use(crs: Crs, source: Crs, points: list[Point]) -> list[Point] | None:
    """Return the points' longitudes and latitudes, unless `crs` is not meant for that place."""
    try:
        places, area = source.lonlat().from_map(points), crs.to_pyproj().area_of_use
        crs.lonlat()
    except CrsError:
        return None
    is_inside = area is None or any(
        area.south <= latitude <= area.north
        and (longitude - area.west) % 360 <= ((area.east - area.west) % 360 or 360)
        for longitude, latitude in places
    )
    return list(places) if is_inside else None


def _in_crs_of(image: Georeference, reference: Georeference) -> Georeference:
    """Give the image the reference's horizontal CRS. Its heights are its own affair."""
    if reference.crs is None or (image.crs and image.crs.same_place_as(reference.crs)):
        return image
    heights = {k: v for k, v in image.crs.keys.items() if k in VERTICAL_KEYS} if image.crs else {}
    keys = reference.crs.keys.updated({}, without=VERTICAL_KEYS).updated(heights)
    return replace(image, crs=Crs.from_keys(keys))

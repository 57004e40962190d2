"""Measures how one image lies on another, coarse to fine, or says why it cannot.

Many small windows of the image are each sought in the reference, and the answer is the motion
that most of them agree on. Positions are in the units of a `Frame`, and a `step` is the size of
the pixels that are compared, in those units.
"""

import math
from typing import NamedTuple

import numpy as np

from geotag.errors import FitError
from geotag.fitting.consensus import (
    Model,
    Motion,
    error_growth,
    largest_agreement,
    largest_bend,
    least_squares,
    richest_model,
)
from geotag.fitting.mapping import Complexes, grid
from geotag.pixels.edges import Scene, find, has_texture
from geotag.pixels.frame import NO_OVERLAP, Frame
from geotag.pixels.grey import Grey

_WINDOWS, _ENOUGH_WINDOWS = 100, 30
_SMALLEST_WINDOW, _GOOD_WINDOW, _LARGEST_WINDOW = 20, 48, 64
_FINE_REACH, _LEAST_REACH, _USUAL_REACH, _MOST_REACH = 12, 24, 96, 256
_LEAST_AGREEING, _LEAST_SHARE, _RIVAL_SHARE = 6, 0.5, 0.4
_ROUGH_TOLERANCE, _FINE_TOLERANCE, _CLEAN_SHARE = 1.5, 0.75, 0.8
_CHEAP_PIXELS, _MOST_PIXELS = 2**26, 2**32
_WHOLE_SIDE, _WHOLE_LIKENESS = 320, 0.02
_MOST_BLUR = 4


class Match(NamedTuple):
    """The windows that agree: `at` are their middles, and `goals` are where those belong.

    `windows` counts all that were compared, and `step` is the size of their pixels. `bend` is
    how far a distortion that no transform can express takes a part of the image.
    """

    at: Complexes
    goals: Complexes
    windows: int
    step: float
    bend: float = 0

    def fit(self, model: Model | None = None) -> Motion:
        """Return the best motion of a model. The default is the richest that the windows fix."""
        return least_squares(self.at, self.goals, model or richest_model(self.at))

    def scatter(self, motion: Motion) -> float:
        """Return the root mean square distance between the windows and a motion."""
        return math.sqrt(np.mean(np.abs(motion(self.at) - self.goals) ** 2))

    def uncertainty(self, model: Model, corners: Complexes) -> float:
        """Return twice the standard error of a model's fit, at the worst corner."""
        return 2 * self.scatter(self.fit(model)) * error_growth(self.at, corners, model)


class AmbiguousError(FitError):
    """Two answers both match well, which a closer look cannot settle."""


class DisagreementError(FitError):
    """Too few windows agree."""

    def __init__(self, agreeing: int, windows: int) -> None:
        super().__init__(f"only {agreeing} of {windows} windows agree on a position")


class Matcher:
    """Matches an image to a reference, starting from where the frame puts it."""

    def __init__(self, image: Grey, reference: Grey, frame: Frame) -> None:
        self.image = Scene(image, frame.to_image, min(frame.across, frame.down))
        self.reference = Scene(reference, frame.to_reference, frame.reference_pixels)
        self.size = frame.size

    def search(self, reach: float) -> Match:
        """Find an image that lies up to `reach` units off."""
        low, high = self._overlap(Motion())
        side = min((high - low).real, (high - low).imag)
        coarsest = max(1.0, min(reach / _USUAL_REACH, side / (8 * _SMALLEST_WINDOW)))
        steps = list(dict.fromkeys(max(1.0, coarsest / 2.5**n) for n in range(16)))
        costs = {step: self._cost(reach, step) for step in steps}
        # Without overviews a coarse look at a large image reads all of it, so that comes last.
        cheap = [step for step in steps if costs[step] <= _CHEAP_PIXELS][:2]
        dear = [step for step in steps if _CHEAP_PIXELS < costs[step] <= _MOST_PIXELS][:2]
        failure = FitError(
            "the reference's pixels are too fine to read without overviews; add "
            "overviews to it with gdaladdo or in your GIS"
        )
        for step in (*cheap, *dear):
            try:
                rough = self._match(Motion(), step, _reach_at(reach, step), _ROUGH_TOLERANCE, reach)
            except AmbiguousError:
                raise
            except FitError as error:
                failure = error
            else:
                return self._refined(rough, step)
        if costs[coarsest] > _MOST_PIXELS:
            raise FitError(
                f"{failure.reason}; a larger offset can be sought if both files have overviews"
            )
        if (guess := self._match_as_a_whole(reach)) is None:
            raise failure
        return self.confirm(guess)

    def confirm(self, guess: Motion) -> Match:
        """Find an image that `guess` puts within a few percent of its size from its place."""
        low, high = self._overlap(guess)
        span = high - low
        step = max(1.0, min(abs(span) / 1.4 / _WHOLE_SIDE, min(span.real, span.imag) / 60))
        return self._refined(self._match(guess, step, _FINE_REACH, _ROUGH_TOLERANCE), step)

    def _refined(self, match: Match, step: float) -> Match:
        for finer in (step / 4**n for n in range(1, 16) if step / 4**n > 1.5):
            match = self._match(match.fit(), finer, _FINE_REACH, _ROUGH_TOLERANCE)
        return self._finished(match, 1)

    def _finished(self, rough: Match, step: float) -> Match:
        try:
            match = self._match(rough.fit(), step, _FINE_REACH, _FINE_TOLERANCE)
            # The second round starts almost on the spot, where a peak's top has no bias.
            return self._sharpened(self._match(match.fit(), step, _FINE_REACH, _FINE_TOLERANCE))
        except FitError:
            # Enlarged images have nothing to match at this step. In sharp ones, it is distortion.
            places = (self.image, rough.at), (self.reference, rough.goals)
            if step < _MOST_BLUR and any(scene.is_blurred(at, step) for scene, at in places):
                return self._finished(rough, 2 * step)
            raise

    def _sharpened(self, match: Match) -> Match:
        """Match again with more and smaller windows, and return the more precise of the two.

        A small image is found with a few large windows, which are harder to mislead.
        """
        if match.windows > (_ENOUGH_WINDOWS + _WINDOWS) / 2:
            return match
        try:
            dense = self._match(match.fit(), match.step, _FINE_REACH, _FINE_TOLERANCE, dense=True)
        except FitError:
            return match
        errors = [m.scatter(m.fit()) / math.sqrt(len(m.at)) for m in (dense, match)]
        return dense._replace(bend=max(dense.bend, match.bend)) if errors[0] < errors[1] else match

    def _match_as_a_whole(self, reach: float) -> Motion | None:
        """Guess the shift from one window that holds the whole image.

        In a small or much changed image, no single window may stand out in a wide search.
        """
        longer = max(self.size.real, self.size.imag)
        step = max(1.0, longer / _WHOLE_SIDE, reach / _MOST_REACH / 2)
        side, place = math.ceil(longer / step), Motion(step, self.size / 2)
        area = self.reference.edges(place, side + 2 * math.ceil(reach / step + 2), step)
        offset = find(self.image.edges(place, side, step), area, _WHOLE_LIKENESS)
        return None if offset is None else Motion(1, offset * step)

    def _cost(self, reach: float, step: float) -> float:
        side = math.sqrt(_WINDOWS) * (_LARGEST_WINDOW + 2 * _reach_at(reach, step)) * step
        return max(scene.cost(side, step) for scene in (self.image, self.reference))

    def _overlap(self, motion: Motion) -> tuple[complex, complex]:
        """Return the corners of the part of the image that lies on the reference."""
        grey, low, high = self.reference.grey, 0j, self.size
        for _ in range(2):
            probes = grid(low, high, 64)
            there = self.reference.to_pixels(motion(probes))
            inside = (there.real >= 0) & (there.real <= grey.width)
            probes = probes[inside & (there.imag >= 0) & (there.imag <= grey.height)]
            if not len(probes):
                raise FitError(NO_OVERLAP)
            low, high = self._box(probes, (high - low) / 64)
        return low, high

    def _box(self, points: Complexes, margin: complex) -> tuple[complex, complex]:
        low, high = points - margin, points + margin
        return (
            complex(max(0, low.real.min()), max(0, low.imag.min())),
            complex(min(self.size.real, high.real.max()), min(self.size.imag, high.imag.max())),
        )

    def _match(
        self,
        motion: Motion,
        step: float,
        reach: int,
        tolerance: float,
        slack: float = 0,
        *,
        dense: bool = False,
    ) -> Match:
        """Seek each window within `reach` steps of where `motion` puts it.

        The windows cover the overlap, and `slack` units around it.
        """
        low, high = self._overlap(motion)
        slack = min(slack, reach * step, abs(high - low) / 2)
        box = self._box(np.array([low, high]), slack * (1 + 1j))
        middles, side = _windows(*box, step, _WINDOWS if dense else _ENOUGH_WINDOWS)
        pairs, windows = [], 0
        for done, middle in enumerate(middles.tolist()):
            self.image.grey.progress("matching windows", done / len(middles))
            patch = self.image.edges(Motion(step, middle), side, step)
            if has_texture(patch):
                place = motion.around(middle, step)
                area = self.reference.edges(place, side + 2 * reach, step)
                windows += bool(area.any())
                if (offset := find(patch, area)) is not None:
                    pairs.append((middle, place(np.array(offset))))
        if windows < _LEAST_AGREEING:
            raise FitError(
                "there is too little texture where the two images overlap; "
                "another --band may show more"
            )
        at, goals = np.array(pairs, complex).reshape(-1, 2).T
        agree = largest_agreement(at, goals, tolerance * step)
        # Where noise cuts off many matches, the rest would look more precise than they are.
        loose = largest_agreement(at, goals, _ROUGH_TOLERANCE * step)
        if agree.sum() < _CLEAN_SHARE * loose.sum():
            agree, tolerance = loose, _ROUGH_TOLERANCE
        match = Match(at[agree], goals[agree], windows, step)
        if len(match.at) < _LEAST_AGREEING:
            raise DisagreementError(len(match.at), windows)
        # Shores and shadows move a little between dates. Such near misses are no second answer.
        misses = np.abs(match.fit()(at) - goals) / step
        far = misses > 2 * tolerance
        rivals = int(largest_agreement(at[far], goals[far], tolerance * step).sum())
        if rivals >= max(_LEAST_AGREEING - 1, _RIVAL_SHARE * len(match.at)):
            raise AmbiguousError(
                f"{len(match.at)} windows agree on one position, and {rivals} on another; the "
                "ground has a repeating pattern, or parts of the image are offset from each "
                "other. To choose by eye, use geotag place"
            )
        if np.mean(misses < _ROUGH_TOLERANCE) < _LEAST_SHARE:
            raise DisagreementError(len(match.at), windows)
        bend = largest_bend(at, goals, agree, grid(low, high, 4), _ROUGH_TOLERANCE * step)
        return match._replace(bend=bend)


def _reach_at(reach: float, step: float) -> int:
    return min(max(math.ceil(reach / step) + 2, _LEAST_REACH), _MOST_REACH)


def _windows(low: complex, high: complex, step: float, enough: int) -> tuple[Complexes, int]:
    """Return the windows' middles and their side. They never overlap, so they are independent."""
    span = (high - low) / step
    area = span.real * span.imag
    # In a small image, fewer and larger windows are less easily misled by changed ground.
    pitch = max(math.sqrt(area / _WINDOWS), min(math.sqrt(area / enough), _GOOD_WINDOW))
    side = int(min(max(min(pitch, span.real, span.imag), _SMALLEST_WINDOW), _LARGEST_WINDOW))
    counts = [
        min(_WINDOWS, max(int(n // max(pitch, side)), n >= side)) for n in (span.real, span.imag)
    ]
    if counts[0] * counts[1] < _LEAST_AGREEING:
        raise FitError(
            "the overlap is too small to match: it must be at least 60 x 40 pixels of the "
            "coarser image"
        )
    across, down = ((np.arange(count) + 0.5) / count for count in counts)
    middles = low + (across * span.real + 1j * down[:, None] * span.imag) * step
    return middles.ravel(), side

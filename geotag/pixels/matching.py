"""Measures how one image lies on another, coarse to fine, or says why it cannot.

One unit of the frame is a pixel of the coarser image, and the frame starts at the image's corner.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geotag.errors import FitError
from geotag.fitting.consensus import Motion, largest_party, least_squares
from geotag.fitting.mapping import Complexes, grid
from geotag.pixels.edges import Scene, find, has_texture

_WINDOWS, _SMALLEST_WINDOW, _LARGEST_WINDOW = 100, 20, 64
_FINE_REACH, _LEAST_REACH, _USUAL_REACH, _MOST_REACH = 12, 24, 96, 256
_LEAST_AGREEING, _LEAST_SHARE, _RIVAL_SHARE = 6, 0.5, 0.4
_ROUGH_TOLERANCE, _FINE_TOLERANCE, _MOST_DOUBT = 1.5, 0.75, 0.75
_CHEAP_PIXELS, _MOST_PIXELS = 2**26, 2**32


class Match(NamedTuple):
    """`at` are the middles of the windows that agree, and `goals` where they belong."""

    at: Complexes
    goals: Complexes
    windows: int

    @property
    def motion(self) -> Motion:
        return least_squares(self.at, self.goals)

    def scatter(self, motion: Motion) -> float:
        return math.sqrt(np.mean(np.abs(motion(self.at) - self.goals) ** 2))


@dataclass(frozen=True)
class Matcher:
    """`size` is the image's, and `reach` the largest offset to look for."""

    image: Scene
    reference: Scene
    size: complex
    reach: float

    def measure(self, *, shift_only: bool) -> tuple[Motion, Match]:
        match, step = self._first_match()
        # The last rounds start almost on the spot, where a peak's top has no bias.
        for finer in (*(step / 4**n for n in range(1, 16) if step / 4**n > 1.5), 1, 1):
            tolerance = _FINE_TOLERANCE if finer == 1 else _ROUGH_TOLERANCE
            match = self._match(match.motion, finer, _FINE_REACH, tolerance, slack=0)
        motion, corners = match.motion, grid(0, self.size, 1)
        spread = np.linalg.norm(match.at - match.at.mean())
        arm = np.abs(corners - match.at.mean()).max()
        doubt = 2 * match.scatter(motion) * math.hypot(arm / spread, len(match.at) ** -0.5)
        bend = abs(motion.factor - 1) * arm
        if not shift_only and doubt > _MOST_DOUBT:
            raise FitError("the windows that agree lie too close to fix a turn; try --model shift")
        if shift_only and bend > max(_MOST_DOUBT, 1.5 * doubt):
            raise FitError(
                f"it is also turned or scaled, so a shift would leave a corner {bend:,.1f} pixels "
                "off; use --model similarity"
            )
        return Motion(1, complex((match.goals - match.at).mean())) if shift_only else motion, match

    def _first_match(self) -> tuple[Match, float]:
        low, high = self._overlap(Motion())
        side = min((high - low).real, (high - low).imag)
        coarsest = max(1.0, min(self.reach / _USUAL_REACH, side / (8 * _SMALLEST_WINDOW)))
        steps = list(dict.fromkeys(max(1.0, coarsest / 2.5**n) for n in range(16)))
        costs = {step: self._cost(step) for step in steps}
        # Without overviews a coarse look at a large image reads all of it, so that comes last.
        cheap = [step for step in steps if costs[step] <= _CHEAP_PIXELS][:2]
        dear = [step for step in steps[::-1] if _CHEAP_PIXELS < costs[step] <= _MOST_PIXELS]
        failure = FitError("the reference's pixels are too fine to read without overviews")
        for step in (*cheap, *dear):
            try:
                return self._match(
                    Motion(), step, self._reach_at(step), _ROUGH_TOLERANCE, self.reach
                ), step
            except _RivalError:
                raise
            except FitError as error:
                failure = error
        if costs[coarsest] > _MOST_PIXELS:
            raise FitError(f"{failure.reason}; with overviews, a larger offset could be sought")
        raise failure

    def _reach_at(self, step: float) -> int:
        return min(max(math.ceil(self.reach / step) + 2, _LEAST_REACH), _MOST_REACH)

    def _cost(self, step: float) -> float:
        side = math.sqrt(_WINDOWS) * (_LARGEST_WINDOW + 2 * self._reach_at(step)) * step
        return max(scene.pixels_read(side, step) for scene in (self.image, self.reference))

    def _overlap(self, motion: Motion) -> tuple[complex, complex]:
        """The box of the image that lies on the reference."""
        picture, low, high = self.reference.picture, 0j, self.size
        for _ in range(2):
            probes = grid(low, high, 64)
            there = self.reference.to_pixels(motion(probes))
            inside = (there.real >= 0) & (there.real <= picture.width)
            probes = probes[inside & (there.imag >= 0) & (there.imag <= picture.height)]
            if not len(probes):
                raise FitError("it does not overlap the reference; place it roughly first")
            low, high = self._box(probes, (high - low) / 64)
        return low, high

    def _box(self, points: Complexes, margin: complex) -> tuple[complex, complex]:
        low, high = points - margin, points + margin
        return (
            complex(max(0, low.real.min()), max(0, low.imag.min())),
            complex(min(self.size.real, high.real.max()), min(self.size.imag, high.imag.max())),
        )

    def _windows(self, low: complex, high: complex, step: float) -> tuple[Complexes, int]:
        """They never overlap, so each is a witness of its own."""
        span = (high - low) / step
        pitch = math.sqrt(span.real * span.imag / _WINDOWS)
        side = int(min(max(min(pitch, span.real, span.imag), _SMALLEST_WINDOW), _LARGEST_WINDOW))
        counts = [
            min(_WINDOWS, max(int(n // max(pitch, side)), n >= side))
            for n in (span.real, span.imag)
        ]
        if counts[0] * counts[1] < _LEAST_AGREEING:
            raise FitError("the overlap is too small to match, in pixels of the coarser image")
        across, down = ((np.arange(count) + 0.5) / count for count in counts)
        middles = low + (across * span.real + 1j * down[:, None] * span.imag) * step
        return middles.ravel(), side

    def _match(
        self, motion: Motion, step: float, reach: int, tolerance: float, slack: float
    ) -> Match:
        low, high = self._overlap(motion)
        slack = min(slack, reach * step, abs(high - low) / 2)
        middles, side = self._windows(*self._box(np.array([low, high]), slack * (1 + 1j)), step)
        pairs, windows = [], 0
        for middle in middles.tolist():
            patch = self.image.edges(Motion(step, middle).__call__, side, step)
            place = Motion(motion.factor * step, motion.factor * middle + motion.offset)
            if has_texture(patch):
                area = self.reference.edges(place.__call__, side + 2 * reach, step)
                windows += bool(area.any())
                if (offset := find(patch, area)) is not None:
                    pairs.append((middle, place.factor * offset + place.offset))
        if windows < _LEAST_AGREEING:
            raise FitError("there is too little texture where the two images overlap")
        at, goals = np.array(pairs, complex).reshape(-1, 2).T
        party = largest_party(at, goals, tolerance * step)
        agreeing = int(party.sum())
        # A rival is a second answer, not the near misses of the first.
        if agreeing >= _LEAST_AGREEING:
            far = np.abs(least_squares(at[party], goals[party])(at) - goals) > 2 * tolerance * step
            rivals = int(largest_party(at[far], goals[far], tolerance * step).sum())
            if rivals >= max(_LEAST_AGREEING - 1, _RIVAL_SHARE * agreeing):
                raise _RivalError(
                    f"{agreeing} windows agree on one offset, and {rivals} on another"
                )
        if agreeing < max(_LEAST_AGREEING, _LEAST_SHARE * len(at)):
            raise FitError(
                f"only {agreeing} of {windows} windows agree; the images may show different "
                "ground, be distorted, or lie farther apart than --max-shift"
            )
        return Match(at[party], goals[party], windows)


class _RivalError(FitError):
    """A closer look cannot settle it."""

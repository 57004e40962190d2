"""Any smooth mapping from pixels to the map, and its exact inverse.

Points are complex numbers here, `col + i*row` and `x + i*y`, centred and scaled to about ±1.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Mask = NDArray[np.bool_]

UNDETERMINED = 1e-7
_MAX_STEPS, _MAX_HALVINGS, _MAX_QUICK_STEPS = 60, 12, 10
_CONVERGED = 1e-12
_SEED_GRID, _SEEDS_TRIED, _PATH_PROBES = 24, 3, 16
_POINTS_AT_ONCE = 2**15


def grid(low: complex, high: complex, steps: int) -> Complexes:
    across = np.linspace(low.real, high.real, steps + 1)
    return (across + 1j * np.linspace(low.imag, high.imag, steps + 1)[:, None]).ravel()


@dataclass(frozen=True, eq=False)
class Mapping(ABC):
    """Base class of the models, which are meant to hold between the corners `low` and `high`."""

    low: complex
    high: complex

    @abstractmethod
    def __call__(self, at: Complexes) -> Complexes: ...

    @abstractmethod
    def slopes(self, at: Complexes) -> tuple[Complexes, Complexes]:
        """Return the derivatives along the columns and along the rows."""

    def with_slopes(self, at: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """Return the value and both derivatives, which some models find more quickly together."""
        return self(at), *self.slopes(at)

    @cached_property
    def rounding(self) -> float:
        """How far rounding errors can move a value."""
        return 1e-14

    @property
    def is_affine(self) -> bool:
        return False

    @property
    def is_smooth(self) -> bool:
        """Whether it has derivatives of every order, and so interpolates to any precision."""
        return True

    def determinant(self, at: Complexes) -> Floats:
        return _cross(*self.slopes(at))

    @cached_property
    def orientation(self) -> float:
        """The determinant's sign among the control points, whose centre is 0."""
        return 1.0 if self.determinant(np.zeros(1, complex))[0] > 0 else -1.0

    @cached_property
    def folds(self) -> bool:
        return bool(
            (self.determinant(grid(self.low, self.high, 128)) * self.orientation <= 0).any()
        )

    def inverse(self, goals: Complexes) -> Complexes:
        """Return the solutions, or NaN where one could be reached only across a fold."""
        found = np.empty_like(goals)
        with np.errstate(all="ignore"):
            for start in range(0, len(goals), _POINTS_AT_ONCE):
                part = slice(start, start + _POINTS_AT_ONCE)
                found[part] = self._inverse(goals[part])
        return found

    def inverse_from(self, goals: Complexes, guesses: Complexes, last_step: float) -> Complexes:
        """As `inverse`, but quicker where the `guesses` are close.

        Newton's method stops at a step below `last_step`, which leaves about its square as error.
        """
        found = np.full_like(goals, complex(np.nan, np.nan))
        active = np.flatnonzero(np.isfinite(guesses))
        at = guesses[active]
        with np.errstate(all="ignore"):
            for _ in range(_MAX_QUICK_STEPS):
                value, across, down = self.with_slopes(at)
                step = _newton_step(goals[active] - value, across, down)
                unfolded = _cross(across, down) * self.orientation > 0
                done = unfolded & (np.abs(step) <= last_step)
                found[active[done]] = (at + step)[done]
                active, at = active[~done], (at + step)[~done]
                if not len(active):
                    break
        lost = np.isnan(found)
        found[lost] = self.inverse(goals[lost])
        return found

    def _inverse(self, goals: Complexes) -> Complexes:
        found = self._solve(goals, np.zeros_like(goals))
        if self.is_affine:
            return found
        # A strong curve can lead the steps astray, so the doubtful start again from nearby.
        doubtful = np.flatnonzero(~self._is_inside(found) & np.isfinite(goals))
        if not len(doubtful):
            return found
        seeds, images = self._seeds
        for part in np.array_split(doubtful, len(doubtful) // 1024 + 1):
            gaps = np.abs(goals[part, None] - images)
            near = gaps.min(axis=1, initial=np.inf) <= self._seed_reach
            retry = np.isnan(found[part]) | near
            part, gaps = part[retry], gaps[retry]
            for _ in range(_SEEDS_TRIED if len(part) and len(seeds) else 0):
                nearest = gaps.argmin(axis=1)
                gaps[np.arange(len(part)), nearest] = np.inf
                again = self._solve(goals[part], seeds[nearest])
                inside = self._is_inside(again)
                better = inside | np.isnan(found[part])
                found[part[better]] = again[better]
                part, gaps = part[~inside], gaps[~inside]
        return found

    @cached_property
    def _seeds(self) -> tuple[Complexes, Complexes]:
        seeds = grid(self.low, self.high, _SEED_GRID)
        seeds = seeds[self._is_on_sheet(seeds)]
        return seeds, self(seeds)

    @cached_property
    def _seed_reach(self) -> float:
        """No point of the region maps farther than this from the nearest seed's image."""
        across, down = self.slopes(self._seeds[0])
        cell = (self.high - self.low) / _SEED_GRID
        return float((np.abs(across) * cell.real + np.abs(down) * cell.imag).max(initial=0))

    def _is_inside(self, at: Complexes) -> Mask:
        low, high = self.low - 1e-9 * (1 + 1j), self.high + 1e-9 * (1 + 1j)
        inside: Mask = (low.real <= at.real) & (at.real <= high.real)
        return inside & (low.imag <= at.imag) & (at.imag <= high.imag)

    def _is_on_sheet(self, at: Complexes) -> Mask:
        """Return whether the straight path from the centre to each point crosses no fold."""
        on_sheet = np.ones(len(at), bool)
        open_question = slice(None) if self.folds else ~self._is_inside(at)
        if not len(at[open_question]):
            return on_sheet
        path = at[open_question, None] * np.linspace(1, 0, _PATH_PROBES, endpoint=False)
        on_sheet[open_question] = (self.determinant(path) * self.orientation > 0).all(axis=1)
        return on_sheet

    def _solve(self, goals: Complexes, starts: Complexes) -> Complexes:
        """Newton's method. A step is halved until it gets nearer without crossing a fold."""
        found = np.full_like(goals, complex(np.nan, np.nan))
        active = np.flatnonzero(np.isfinite(goals))
        at, goals = starts[active], goals[active]
        miss = goals - self(at)
        for _ in range(_MAX_STEPS):
            if not len(active):
                break
            step = _newton_step(miss, *self.slopes(at))
            done = np.abs(step) <= max(_CONVERGED, self.rounding) * (1 + np.abs(at))
            found[active[done]] = (at + step)[done]
            active, at, goals, miss, step = (
                each[~done] for each in (active, at, goals, miss, step)
            )
            waiting = np.arange(len(active))
            for _ in range(_MAX_HALVINGS):
                trial = at[waiting] + step[waiting]
                value, across, down = self.with_slopes(trial)
                new_miss = goals[waiting] - value
                good = np.abs(new_miss) < np.abs(miss[waiting])
                good &= _cross(across, down) * self.orientation > 0
                at[waiting[good]], miss[waiting[good]] = trial[good], new_miss[good]
                waiting = waiting[~good]
                if not len(waiting):
                    break
                step[waiting] /= 2
            if len(waiting):
                # Rounding alone may stop a point that has all but arrived.
                allowed = self.rounding * (1 + np.abs(goals[waiting]))
                arrived = waiting[np.abs(miss[waiting]) <= allowed]
                found[active[arrived]] = at[arrived]
                active, at, goals, miss = (
                    np.delete(each, waiting) for each in (active, at, goals, miss)
                )
        if not self.is_affine:
            found[~self._is_on_sheet(found)] = complex(np.nan, np.nan)
        return found


def _newton_step(miss: Complexes, across: Complexes, down: Complexes) -> Complexes:
    return np.asarray((_cross(miss, down) + 1j * _cross(across, miss)) / _cross(across, down))


def _cross(first: Complexes, second: Complexes) -> Floats:
    return first.real * second.imag - first.imag * second.real


class Fitted(NamedTuple):
    """A mapping, and two measures of how well the points determine it.

    Attributes:
        misses: The step from each point to a fit of the others, or NaN if that fit needs the point.
        growth: How many times an error in the points can grow inside the region.
    """

    mapping: Mapping
    misses: Complexes
    growth: float


def leave_out(values: Complexes, divisors: Floats) -> Complexes:
    """Divide residuals by their leverage terms, giving NaN for a point that the fit needs."""
    usable = divisors > 1e-9
    return np.where(usable, values / np.where(usable, divisors, 1), np.nan)

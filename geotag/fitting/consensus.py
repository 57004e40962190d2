"""Fits a motion to matched points, and finds the matches that agree on one motion.

Points are complex numbers, `col + i*row`.
"""

from typing import Literal, NamedTuple

import numpy as np

from geotag.fitting.mapping import Complexes, Floats, Mask

Model = Literal["shift", "similarity", "affine"]
MODELS: tuple[Model, ...] = ("shift", "similarity", "affine")

_MOST_CHANGE = 0.25
_SIGNIFICANT_ERRORS, _SIGNIFICANT_GAIN = 2.5, 1.4
_LEAST_FOR_AFFINE, _LEAST_BREADTH = 10, 0.01


class Motion(NamedTuple):
    """An affine map of the plane: `factor` turns and scales, and `skew` stretches or mirrors."""

    factor: complex = 1
    offset: complex = 0
    skew: complex = 0

    def __call__(self, at: Complexes, /) -> Complexes:
        return self.factor * at + self.skew * at.conjugate() + self.offset

    def around(self, origin: complex, step: float) -> "Motion":
        """Return the same map for points that are counted from `origin`, in units of `step`."""
        return Motion(self.factor * step, complex(self(np.array(origin))), self.skew * step)

    @property
    def terms(self) -> tuple[float, float, float, float, float, float]:
        """The six terms, in the order of `Affine`."""
        across, down = self.factor + self.skew, 1j * (self.factor - self.skew)
        return across.real, down.real, self.offset.real, across.imag, down.imag, self.offset.imag


def _design(at: Complexes, model: Model) -> Complexes:
    return np.stack([np.ones_like(at), at, at.conjugate()][: MODELS.index(model) + 1], axis=1)


def least_squares(at: Complexes, goals: Complexes, model: Model) -> Motion:
    """Return the motion of this model that takes `at` closest to `goals`."""
    solved = np.linalg.lstsq(_design(at, model), goals - at, rcond=None)[0]
    offset, change, skew = (*map(complex, solved), 0, 0)[:3]
    return Motion(1 + change, offset, skew)


def error_growth(at: Complexes, probes: Complexes, model: Model) -> float:
    """Return the fit's standard error at the worst probe, if each match has an error of 1."""
    weights = _design(probes, model) @ np.linalg.pinv(_design(at, model))
    return float(np.linalg.norm(weights, axis=1).max())


def richest_model(at: Complexes) -> Model:
    """Return "affine" if there are enough points for it, and they do not lie on a line."""
    if len(at) < _LEAST_FOR_AFFINE:
        return "similarity"
    narrow, wide = np.linalg.eigvalsh(np.cov(at.real, at.imag))
    return "affine" if narrow > _LEAST_BREADTH**2 * wide else "similarity"


def largest_agreement(at: Complexes, goals: Complexes, tolerance: float) -> Mask:
    """Return which matches agree on one small motion.

    It tries the motion of every pair of matches, so the answer owes nothing to chance.
    """
    if len(at) < 3:
        return np.zeros(len(at), bool)
    first, second = np.triu_indices(len(at), 1)
    factors = (goals[first] - goals[second]) / (at[first] - at[second])
    misses = np.abs(factors[:, None] * (at - at[first, None]) + goals[first, None] - goals)
    votes = np.maximum(0, 1 - (misses / tolerance) ** 2).sum(axis=1)
    agree: Mask = misses[(votes * (np.abs(factors - 1) < _MOST_CHANGE)).argmax()] < tolerance
    for _ in range(4):
        if agree.sum() > 2:
            motion = least_squares(at[agree], goals[agree], richest_model(at[agree]))
            agree = np.abs(motion(at) - goals) < tolerance
    return agree


def largest_bend(
    at: Complexes, goals: Complexes, agree: Mask, probes: Complexes, tolerance: float
) -> float:
    """Return how far a smooth distortion takes any probe from the motion of the agreeing matches.

    The middle of a bent image agrees on a motion while its edges drift away. So a polynomial is
    grown outwards from the agreeing matches, and counts where it departs by more than its noise.
    """
    motion = least_squares(at[agree], goals[agree], richest_model(at[agree]))
    misses, largest = goals - motion(at), 0.0
    for degree in (2, 3):
        terms, probe_terms = (
            _monomials((each - probes.mean()) / np.ptp(probes.real), degree)
            for each in (at, probes)
        )
        members = agree | (np.abs(misses) < tolerance)
        if members.sum() < terms.shape[1] + 4:
            break
        for _ in range(5):
            fitted = terms @ np.linalg.pinv(terms[members]) @ misses[members]
            members = agree | (np.abs(fitted - misses) < tolerance)
        solver = np.linalg.pinv(terms[members])
        left = terms[members] @ solver @ misses[members] - misses[members]
        scatter = np.linalg.norm(left) / np.sqrt(members.sum() - terms.shape[1])
        flat = least_squares(at[members], misses[members], "affine")(at) - misses
        if np.linalg.norm(flat[members]) / np.sqrt(members.sum() - 3) < _SIGNIFICANT_GAIN * scatter:
            continue
        weights = probe_terms @ solver
        bends = np.abs(weights @ misses[members])
        is_real = bends > _SIGNIFICANT_ERRORS * scatter * np.linalg.norm(weights, axis=1)
        largest = max(largest, float(bends.max(where=is_real, initial=0)))
    return largest


def _monomials(at: Complexes, degree: int) -> Floats:
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    return np.stack([at.real**i * at.imag**j for i, j in powers], axis=1)

"""Fits a projective transform: a plane seen in perspective, as in a photograph of a map."""

from dataclasses import dataclass

import numpy as np

from geotag.errors import FitError
from geotag.fitting.mapping import UNDETERMINED, Complexes, Fitted, Floats, Mapping, grid, leave_out

_STEPS = 30


@dataclass(frozen=True, eq=False)
class Projective(Mapping):
    """A projective transform. Its `terms` are three for x, three for y, and two for the divisor."""

    terms: Floats

    def divisor(self, at: Complexes) -> Floats:
        found: Floats = 1 + self.terms[6] * at.real + self.terms[7] * at.imag
        return found

    def __call__(self, at: Complexes) -> Complexes:
        value, across, down = self.terms[:3] + 1j * self.terms[3:6]
        found: Complexes = (value + across * at.real + down * at.imag) / self.divisor(at)
        return found

    def slopes(self, at: Complexes) -> tuple[Complexes, Complexes]:
        _, across, down = self.terms[:3] + 1j * self.terms[3:6]
        value, divisor = self(at), self.divisor(at)
        return (across - self.terms[6] * value) / divisor, (down - self.terms[7] * value) / divisor

    def sensitivity(self, at: Complexes) -> Floats:
        """Return how x and y change with each term, at each point."""
        return _equations(at, self(at)) / self.divisor(at)[:, None, None]


def _equations(at: Complexes, goals: Complexes) -> Floats:
    plain = np.stack([np.ones(len(at)), at.real, at.imag], -1)
    rows = np.concatenate([plain, 1j * plain, -goals[:, None] * plain[:, 1:]], -1)
    return np.stack([rows.real, rows.imag], 1)


def _pairs(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], -1)


def fit_projective(at: Complexes, goals: Complexes, low: complex, high: complex) -> Fitted:
    """Solve the linear equations for a start, and then minimise the distances on the map."""
    equations = _equations(at, goals).reshape(-1, 8)
    terms, _, rank, _ = np.linalg.lstsq(equations, _pairs(goals).ravel(), rcond=UNDETERMINED)
    if rank < 8:
        raise FitError(
            "the layout leaves projective undetermined: it needs four points of which no three "
            "lie on a line"
        )
    region = grid(low, high, 4)
    for _ in range(_STEPS):
        mapping = Projective(low, high, terms.astype(float))
        if mapping.divisor(np.append(at, region)).min() < 1e-3:
            raise FitError(
                "the best projective fit puts the horizon inside the image; check the points, "
                "or crop the sky off the image"
            )
        residuals = _pairs(mapping(at) - goals)
        left, strengths, right = np.linalg.svd(
            mapping.sensitivity(at).reshape(-1, 8), full_matrices=False
        )
        inverse = right.T / strengths
        step = inverse @ (left.T @ residuals.ravel())
        if np.abs(step).max() < 1e-13:
            break
        terms = terms - step
    # To first order, leaving a point out divides its residual by a 2 x 2 slack.
    own = left.reshape(-1, 2, 8)
    (a, b), (_, d) = (np.eye(2) - own @ own.transpose(0, 2, 1)).transpose(1, 2, 0)
    dx, dy = residuals.T
    misses = leave_out(d * dx - b * dy + 1j * (a * dy - b * dx), a * d - b * b)
    growth = np.linalg.norm(mapping.sensitivity(region) @ inverse, axis=-1).max()
    return Fitted(mapping, misses, float(growth))

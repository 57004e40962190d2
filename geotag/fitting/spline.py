"""The thin-plate spline: through every point, with the least bending."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geotag.errors import FitError
from geotag.fitting.mapping import Complexes, Fitted, Floats, Mapping, grid, leave_out
from geotag.fitting.polynomial import design

MAX_POINTS = 2000
_PAIRS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Spline(Mapping):
    """`weights` and `plane` have a column for x and one for y."""

    knots: Complexes
    weights: Floats
    plane: Floats

    @property
    def is_smooth(self) -> bool:
        return False

    def _parts(self, at: Complexes) -> Iterator[Complexes]:
        yield from np.array_split(at.ravel(), at.size * len(self.knots) // _PAIRS_AT_ONCE + 1)

    def __call__(self, at: Complexes) -> Complexes:
        parts = [
            _bending(part, self.knots) @ self.weights + design(part, 1) @ self.plane
            for part in self._parts(at)
        ]
        return np.concatenate(parts).view(complex).reshape(at.shape)

    def slopes(self, at: Complexes) -> tuple[Complexes, Complexes]:
        parts = []
        for part in self._parts(at):
            gaps, _, logs = _gaps(part, self.knots)
            parts.append(2 * ((gaps * (logs + 1)) @ self.weights) + self.plane[1:, None])
        across, down = np.concatenate(parts, 1).view(complex).reshape(2, *at.shape)
        return across, down


def _gaps(at: Complexes, knots: Complexes) -> tuple[Floats, Floats, Floats]:
    gaps = np.stack([at.real[:, None] - knots.real, at.imag[:, None] - knots.imag])
    squares = gaps[0] ** 2 + gaps[1] ** 2
    return gaps, squares, np.log(squares + 1e-300)


def _bending(at: Complexes, knots: Complexes) -> Floats:
    _, squares, logs = _gaps(at, knots)
    return squares * logs


def fit_spline(at: Complexes, goals: Complexes, low: complex, high: complex) -> Fitted:
    if len(at) > MAX_POINTS:
        raise FitError(f"{len(at):,} points are over the limit of {MAX_POINTS:,} for tps")
    plane = design(at, 1)
    system = np.block([[_bending(at, at), plane], [plane.T, np.zeros((3, 3))]])
    wanted = np.pad(np.stack([goals.real, goals.imag], -1), ((0, 3), (0, 0)))
    try:
        terms, inverse = np.linalg.solve(system, wanted), np.linalg.inv(system)
    except np.linalg.LinAlgError:
        raise FitError("the layout leaves tps undetermined; two points may be almost one") from None
    mapping = Spline(low, high, at, terms[:-3], terms[-3:])
    # Rippa (1999): a point's weight, over its term of the inverse's diagonal, is its miss.
    misses = leave_out(-(terms[:-3, 0] + 1j * terms[:-3, 1]), np.diag(inverse)[:-3])
    region = grid(low, high, 4)
    pulls = np.hstack([_bending(region, at), design(region, 1)]) @ inverse[:, :-3]
    return Fitted(mapping, misses, float(np.linalg.norm(pulls, axis=1).max()))

"""The thin-plate spline: through every point, with the least bending."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotag.errors import FitError
from geotag.fitting.mapping import Complexes, Fitted, Floats, Mapping, grid, leave_out
from geotag.fitting.polynomial import design

MAX_POINTS = 2000
_PAIRS_AT_ONCE = 2**15  # with more, BLAS starts threads, which compete with ours
_SMALLEST_SQUARE = 1e-14  # above the rounding of a squared distance, which could make it negative


@dataclass(frozen=True, eq=False)
class Spline(Mapping):
    """A thin-plate spline. `weights` and `plane` have one column for x and one for y."""

    knots: Complexes
    weights: Floats
    plane: Floats

    @property
    def is_smooth(self) -> bool:
        return False

    @cached_property
    def rounding(self) -> float:
        return max(super().rounding, 1e-15 * float(np.abs(self.weights).sum()))

    def __call__(self, at: Complexes) -> Complexes:
        return self.with_slopes(at)[0]

    def slopes(self, at: Complexes) -> tuple[Complexes, Complexes]:
        return self.with_slopes(at)[1:]

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        """A squared distance is the product of (r², x, y, 1) with four terms of the knot's."""
        x, y = self.knots.real, self.knots.imag
        terms = np.array([np.ones_like(x), -2 * x, -2 * y, x * x + y * y])
        return terms, (terms.T[..., None] * self.weights[:, None]).reshape(len(x), -1)

    def with_slopes(self, at: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """All three are sums over the same logarithms, which are most of the cost."""
        (terms, weighted), x, y = self._factors, at.real.ravel(), at.imag.ravel()
        own = np.stack([x * x + y * y, x, y, np.ones_like(x)], -1)
        sums, count = np.empty((len(x), 8)), _PAIRS_AT_ONCE // len(self.knots)
        for start in range(0, len(x), count):
            squares = own[start : start + count] @ terms
            squares += _SMALLEST_SQUARE
            sums[start : start + count] = np.log(squares, out=squares) @ weighted
        by_square, by_x, by_y, by_one = sums.view(complex).T
        shift, across, down = self.plane.view(complex)[:, 0]
        value = own[:, 0] * by_square + x * (by_x + across) + y * (by_y + down) + by_one + shift
        # The other terms of the derivative cancel, because the weights have no net force or moment.
        across, down = across + 2 * x * by_square + by_x, down + 2 * y * by_square + by_y
        return value.reshape(at.shape), across.reshape(at.shape), down.reshape(at.shape)


def _bending(at: Complexes, knots: Complexes) -> Floats:
    squares = (at.real[:, None] - knots.real) ** 2 + (at.imag[:, None] - knots.imag) ** 2
    return np.asarray(squares * np.log(squares + 1e-300))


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

"""Fits similarities, affines and polynomials by linear least squares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotag.errors import FitError
from geotag.fitting.mapping import UNDETERMINED, Complexes, Fitted, Floats, Mapping, grid, leave_out


@dataclass(frozen=True, eq=False)
class Polynomial(Mapping):
    """A polynomial in the column and the row, with complex coefficients for x and y."""

    order: int
    coefficients: Complexes

    def __call__(self, at: Complexes) -> Complexes:
        return _evaluate(self._table, at)

    @property
    def is_affine(self) -> bool:
        return self.order == 1

    @cached_property
    def _table(self) -> Complexes:
        table = np.zeros((self.order + 1, self.order + 1), complex)
        table[tuple(zip(*_powers(self.order), strict=True))] = self.coefficients
        return table

    def slopes(self, at: Complexes) -> tuple[Complexes, Complexes]:
        table, factors = self._table, np.arange(1, self.order + 1)
        across, down = table[1:, :-1] * factors[:, None], table[:-1, 1:] * factors
        return _evaluate(across, at), _evaluate(down, at)


def fit_polynomial(
    order: int, at: Complexes, goals: Complexes, low: complex, high: complex, *, rigid: bool = False
) -> Fitted:
    """Fit a polynomial of this order or, if `rigid`, a similarity."""

    def terms(at: Complexes) -> Complexes:
        # Rows run down, so a similarity is linear in the pixel's conjugate.
        found = np.stack([np.ones_like(at), at.conj()], -1) if rigid else design(at, order)
        return np.asarray(found, complex)

    left, strengths, right = np.linalg.svd(terms(at), full_matrices=False)
    if strengths[-1] < UNDETERMINED * strengths[0]:
        curve = "two lines or one conic" if order == 2 else "three lines or one cubic curve"
        raise FitError(
            f"the layout leaves poly{order} undetermined: the points lie on {curve}; "
            "spread them out or use a lower order"
        )
    inverse = right.conj().T / strengths
    coefficients = inverse @ (left.conj().T @ goals)
    if rigid:
        coefficients = np.array([*coefficients, -1j * coefficients[1]])
    mapping = Polynomial(low, high, order, coefficients)
    # For least squares, leaving a point out divides its residual by 1 - leverage.
    misses = leave_out(mapping(at) - goals, 1 - (np.abs(left) ** 2).sum(axis=1))
    growth = np.linalg.norm(terms(grid(low, high, 4)) @ inverse, axis=1).max()
    return Fitted(mapping, misses, float(growth))


def _powers(order: int) -> list[tuple[int, int]]:
    return [(degree - j, j) for degree in range(order + 1) for j in range(degree + 1)]


def design(at: Complexes, order: int) -> Floats:
    """Return the design matrix, with a row for each point and a column for each term."""
    return np.stack([at.real**i * at.imag**j for i, j in _powers(order)], axis=-1)


def _evaluate(table: Complexes, at: Complexes) -> Complexes:
    """Evaluate a triangular table of the coefficients of u**i * v**j, by Horner's rule."""
    u, v, size = at.real, at.imag, len(table)
    total = np.full(at.shape, table[size - 1, 0])
    for i in range(size - 2, -1, -1):
        row = table[i, size - 1 - i]
        for j in range(size - 2 - i, -1, -1):
            row = row * v + table[i, j]
        total *= u
        total += row
    return total

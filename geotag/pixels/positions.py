"""Finds where each output pixel lies in the source, by interpolating a model's inverse."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from geotag.fitting.mapping import Floats
from geotag.fitting.model import Model
from geotag.fitting.output_grid import OutputGrid
from geotag.pixels.lattice import spline_positions

_NODES, _CHECKS = 10, 9
_TOLERANCE_PIXELS = 1e-6
_SMALLEST_INTERPOLATED, _NEGLIGIBLE_PIXELS = 32, 1e-7


@lru_cache(maxsize=16)
def _interpolation(size: int) -> tuple[Floats, Any, Floats]:
    """Chebyshev nodes across `size` pixels, the pixels to check, and each pixel's weights."""
    nodes = np.cos(np.pi * np.arange(_NODES) / (_NODES - 1))
    vander = np.polynomial.chebyshev.chebvander
    weights = vander(np.linspace(-1, 1, size), _NODES - 1) @ np.linalg.inv(
        vander(nodes, _NODES - 1)
    )
    checks = np.linspace(0, size - 1, _CHECKS).round().astype(int)
    return (nodes + 1) / 2 * (size - 1), checks, weights


class Warping:
    """A north-up grid whose pixels are sampled from the source through a fitted model."""

    is_exact, has_gaps = False, True

    def __init__(self, model: Model, grid: OutputGrid) -> None:
        self._model, self._grid = model, grid
        self.width, self.height, self.transform = grid.width, grid.height, grid.transform
        self.folds = model.folds or not model.is_smooth  # a spline's folds can be too small to find

    def tile_positions(self, size: int) -> Callable[[int, int], Floats | None]:
        return _Positions(self._model, self._grid, size).of_tile


class _Positions:
    def __init__(self, model: Model, grid: OutputGrid, size: int) -> None:
        self._model, self._grid, self._size = model, grid, size
        self._row, self._lock = lru_cache(4)(self._solve_row), threading.Lock()

    def of_tile(self, top: int, left: int) -> Floats | None:
        """Return a tile's source columns and rows, or None if it holds none of the image."""
        if not self._model.is_smooth:
            if not self._may_hold_image(top, np.array([left]), self._size)[0]:
                return None
            return spline_positions(self._model, self._grid, top, left, self._size)
        with self._lock:
            solved = self._row(top).get(left)
        return None if solved is None else self._filled(top, left, self._size, solved)

    def _solve_row(self, top: int) -> dict[int, Floats]:
        """Solve a whole row of tiles at once, since most of a solution's cost is Python's."""
        return self._solve_squares(top, np.arange(0, self._grid.width, self._size), self._size)

    def _solve_squares(self, top: int, lefts: Any, size: int) -> dict[int, Floats]:
        lefts = lefts[self._may_hold_image(top, lefts, size)]
        nodes, checks, _ = _interpolation(size)
        at = np.hstack([np.reshape(np.meshgrid(each, each), (2, -1)) for each in (nodes, checks)])
        solved = self._solve(lefts[:, None] + at[0], top + at[1])
        return dict(zip(lefts.tolist(), solved.transpose(1, 0, 2), strict=True))

    def _solve(self, cols: Any, rows: Any) -> Floats:
        t = self._grid.transform
        return np.array(self._model.inverse(t.c + t.a * (cols + 0.5), t.f + t.e * (rows + 0.5)))

    def _may_hold_image(self, top: int, lefts: Any, size: int) -> Any:
        """A square that the outline keeps clear of is all inside the image, or all outside."""
        if self._model.folds:
            return np.ones(len(lefts), bool)
        outline, reach, centres = self._grid.outline, size / 2 + 8, lefts + size / 2
        crossings = np.sort(outline[np.abs(outline[:, 1] - top - size / 2) < reach, 0])
        first, last = (np.searchsorted(crossings, centres + side) for side in (-reach, reach))
        return (first < last) | self._is_enclosed(centres, top + size / 2)

    def _is_enclosed(self, cols: Floats, row: float) -> Any:
        """Return which points are inside the outline, by counting its crossings to the left."""
        xs, ys = self._grid.outline.T
        is_above = ys < row
        crossings = np.sort(xs[is_above != np.roll(is_above, 1)])
        return np.searchsorted(crossings, cols) % 2 == 1

    def _filled(self, top: int, left: int, size: int, solved: Floats) -> Floats:
        _, checks, weights = _interpolation(size)
        nodes = solved[:, : _NODES**2].reshape(2, _NODES, _NODES)
        guessed = (weights[checks] @ nodes @ weights[checks].T).reshape(2, -1)
        if np.abs(guessed - solved[:, _NODES**2 :]).max() <= _TOLERANCE_PIXELS:
            return _spread(weights, nodes)
        found, half = np.full((2, size, size), np.nan), size // 2
        if np.isnan(solved).all() and self._model.folds and size <= 256:
            return found
        if half < _SMALLEST_INTERPOLATED:
            return self._solve(left + np.arange(size), top + np.arange(size)[:, None])
        for down in (0, half):
            for start, own in self._solve_squares(
                top + down, np.array([left, left + half]), half
            ).items():
                part = np.s_[:, down : down + half, start - left : start - left + half]
                found[part] = self._filled(top + down, start, half, own)
        return found


def _spread(weights: Floats, nodes: Floats) -> Floats:
    """Interpolate the nodes to every pixel, leaving out the terms that are negligible.

    It multiplies in thin slices: for thicker ones BLAS starts threads, which compete with ours.
    """
    size = len(weights)
    left, strengths, right = np.linalg.svd(nodes)
    rank = max(1, int((strengths > _NEGLIGIBLE_PIXELS).sum(axis=1).max()))
    down = weights @ (left * strengths[:, None])[..., :rank]
    found: Floats = down.reshape(2, -1, 8, rank) @ (right[:, None, :rank] @ weights.T)
    return found.reshape(2, size, size)

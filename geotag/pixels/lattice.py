"""Finds the source positions of a tile through a spline, solving exactly only where it bends.

A lattice of exact solutions is halved again and again. Each new node is first predicted from its
neighbours, and is solved too only where the last round's predictions missed.
"""

import numpy as np

from geotag.fitting.mapping import Floats, Mask
from geotag.fitting.model import Model
from geotag.fitting.output_grid import OutputGrid

# Each halving cuts the error to a quarter or less, so the result is within 0.01 pixel.
_TOLERATED_MISS_PIXELS = 0.02
_FIRST_STEP, _ALWAYS_SOLVED_STEP = 128, 32
_MARGIN = 2  # nodes beyond the tile, which the cubic prediction needs


def spline_positions(model: Model, grid: OutputGrid, top: int, left: int, size: int) -> Floats:
    """Return the source columns and rows of a square's pixels, or NaN where there is none."""

    def places(step: int) -> Floats:
        t, nodes = grid.transform, step * np.arange(-_MARGIN, size // step + _MARGIN + 1) + 0.5
        return np.array([t.c + t.a * (left + nodes), t.f + t.e * (top + nodes)])

    step = min(_FIRST_STEP, size)
    xs, ys = places(step)
    found = np.array(model.inverse(xs, ys[:, None]))
    missed = np.ones(found.shape[1:], bool)
    while step > 1 and missed.any():
        step //= 2
        found = _refined(found, 1)
        rows, cols = np.nonzero(_new_nodes_near(missed))
        (xs, ys), predicted = places(step), found[:, rows, cols]
        solved = np.array(model._inverse_from(xs[cols], ys[rows], *predicted))
        found[:, rows, cols] = solved
        is_close = np.hypot(*(solved - predicted)) <= _TOLERATED_MISS_PIXELS
        is_nowhere = np.isnan(solved[0]) & np.isnan(predicted[0])
        missed = np.zeros(found.shape[1:], bool)
        missed[rows, cols] = ~(is_close | is_nowhere) | (step > _ALWAYS_SOLVED_STEP)
    inside = slice(_MARGIN, _MARGIN + size)
    return np.ascontiguousarray(_refined(found, step.bit_length() - 1)[:, inside, inside])


def _refined(nodes: Floats, times: int) -> Floats:
    """Halve the spacing `times` over, with cubic midpoints. Each time drops the outermost nodes."""
    for _ in ("across", "down"):
        nodes = np.ascontiguousarray(nodes.swapaxes(1, 2))
        for _ in range(times):
            finer = np.empty((2, 2 * nodes.shape[1] - 5, nodes.shape[2]))
            near, far = nodes[:, 1:-2] + nodes[:, 2:-1], nodes[:, :-3] + nodes[:, 3:]
            near *= 9
            near -= far
            np.multiply(near, 1 / 16, out=finer[:, 1::2])
            finer[:, ::2], nodes = nodes[:, 1:-1], finer
    return nodes


def _new_nodes_near(missed: Mask) -> Mask:
    """Return the new nodes of the halved lattice that are predicted from a missed one."""
    near = _spread(_spread(missed).T).T
    near[::2, ::2] = False
    return near


def _spread(flags: Mask) -> Mask:
    finer = np.empty((len(flags), 2 * flags.shape[1] - 5), bool)
    finer[:, ::2] = flags[:, :-2] | flags[:, 1:-1] | flags[:, 2:]
    finer[:, 1::2] = flags[:, :-3] | flags[:, 1:-2] | flags[:, 2:-1] | flags[:, 3:]
    return finer

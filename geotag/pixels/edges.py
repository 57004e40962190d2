"""Cuts patches of edges from an image, and finds one patch in another.

Points are complex numbers, in a frame that both images share.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from geotag.fitting.consensus import Motion
from geotag.fitting.mapping import Complexes
from geotag.pixels.grey import Grey
from geotag.pixels.raster import Pixels

_NODES, _MARGIN, _BLUR_SAMPLES = 5, 6, 9
_LEAST_TEXTURE, _LEAST_LIKENESS = 0.15, 0.1
_DISTINCT, _PEAK_REACH = 1.25, 4


@dataclass(frozen=True)
class Scene:
    """An image as it lies in the shared frame.

    `pixels_per_unit` is how many of the image's pixels span one unit of the frame.
    """

    grey: Grey
    to_pixels: Callable[[Complexes], Complexes]
    pixels_per_unit: float

    def cost(self, side: float, step: float) -> float:
        """Return how many pixels must be decoded to see a square of `side` units at `step`."""
        return self.grey.cost(side * self.pixels_per_unit, step * self.pixels_per_unit)

    def is_blurred(self, at: Complexes, step: float) -> bool:
        """Return whether the image has no detail as fine as `step`, around these places."""
        pixels = self.to_pixels(at[:: len(at) // _BLUR_SAMPLES + 1]).tolist()
        votes = [self.grey.is_blurred(each, step * self.pixels_per_unit) for each in pixels]
        return 2 * sum(votes) > len(votes)

    def edges(self, place: Motion, side: int, step: float) -> Pixels:
        """Return the directions of the edges in a square of `side` pixels, each `step` units wide.

        `place` takes a position in the square, counted from its middle, to the frame.
        """
        grey = cv2.GaussianBlur(self._patch(place, side + 2 * _MARGIN, step), (5, 5), 0.8)
        return _directions(grey)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    def _patch(self, place: Motion, size: int, step: float) -> Pixels:
        run = np.linspace(-(size - 1) / 2, (size - 1) / 2, _NODES)
        nodes = self.to_pixels(place(run + 1j * run[:, None]))
        nothing = np.full((size, size), np.nan, np.float32)
        if not np.isfinite(nodes).all():
            return nothing
        level, factor = self.grey.level_for(step * self.pixels_per_unit)
        spread = _spread(size)
        cols, rows = (
            spread @ each @ spread.T / scale
            for each, scale in zip((nodes.real, nodes.imag), level.scale, strict=True)
        )
        (left, right), (top, bottom) = (
            np.clip([each.min() // factor - 2, each.max() // factor + 3], 0, end // factor).astype(
                int
            )
            for each, end in ((cols, level.width), (rows, level.height))
        )
        if min(right - left, bottom - top) < 4 or max(right - left, bottom - top) > 8 * size:
            return nothing
        xs, ys = (
            (at / factor - start - 0.5).astype(np.float32)
            for at, start in ((cols, left), (rows, top))
        )
        window = self.grey.read(level, factor, range(top, bottom), range(left, right))
        found: Pixels = cv2.remap(
            window, xs, ys, cv2.INTER_LINEAR, None, cv2.BORDER_CONSTANT, math.nan
        )
        return found


@cache
def _spread(size: int) -> Pixels:
    """Return the matrix that interpolates from the nodes to every pixel of a patch."""
    nodes, wanted = (np.vander(np.linspace(-1, 1, n), _NODES) for n in (_NODES, size))
    found: Pixels = wanted @ np.linalg.inv(nodes)
    return found


def _directions(grey: Pixels) -> Pixels:
    """Return each edge's doubled angle, so that contrast and its sign play no part. Gaps are 0."""
    dx, dy = (cv2.Scharr(grey, cv2.CV_32F, *order) / 32 for order in ((1, 0), (0, 1)))
    strength = dx * dx + dy * dy
    is_edge = strength > (1e-5 * grey) ** 2  # above rounding
    if not is_edge.any():
        return np.zeros((*grey.shape, 2), np.float32)
    with np.errstate(all="ignore"):
        weight = 1 / (strength + np.median(strength[is_edge]))
        found = np.stack([(dx * dx - dy * dy) * weight, 2 * dx * dy * weight], -1)
    return np.where(is_edge[..., None], found, np.float32(0))


def has_texture(patch: Pixels) -> bool:
    """Return whether a patch of edges has enough of them to be matched."""
    return bool(np.count_nonzero(patch[..., 0]) > _LEAST_TEXTURE * patch[..., 0].size)


def find(patch: Pixels, area: Pixels, least_likeness: float = _LEAST_LIKENESS) -> complex | None:
    """Return how far from the area's middle the patch fits, or None if no place stands out."""
    there = (patch[..., 0] != 0) | (patch[..., 1] != 0)
    if not there.any():
        return None
    patch = (patch - patch[there].mean(axis=0)) * there[..., None]
    norm = np.linalg.norm(patch)
    energy = cv2.matchTemplate((area**2).sum(axis=-1), there.astype(np.float32), cv2.TM_CCORR)
    if not (norm > 1 and energy.max() > 1):
        return None
    likeness = cv2.matchTemplate(area, patch, cv2.TM_CCORR)
    likeness /= norm * np.sqrt(np.maximum(energy, energy.max() / 3))
    row, col = divmod(int(likeness.argmax()), len(likeness))
    if not (0 < row < len(likeness) - 1 and 0 < col < len(likeness) - 1):
        return None
    around = likeness[row - 1 : row + 2, col - 1 : col + 2].astype(float)
    near = (slice(max(0, at - _PEAK_REACH), at + _PEAK_REACH + 1) for at in (row, col))
    likeness[tuple(near)] = 0
    if around[1, 1] < max(least_likeness, _DISTINCT * likeness.max()):
        return None
    # The top of the paraboloid through the best nine.
    slope = (around[1, 2] - around[1, 0]) / 2, (around[2, 1] - around[0, 1]) / 2
    xx, yy = around[1, ::2].sum() - 2 * around[1, 1], around[::2, 1].sum() - 2 * around[1, 1]
    xy = (around[0, 0] + around[2, 2] - around[0, 2] - around[2, 0]) / 4
    if (determinant := xx * yy - xy * xy) <= 0:
        return None
    extra = complex(xy * slope[1] - yy * slope[0], xy * slope[0] - xx * slope[1]) / determinant
    return complex(col, row) - len(likeness) // 2 * (1 + 1j) + extra if abs(extra) < 1 else None

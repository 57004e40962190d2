"""Cuts patches of edges from an image, and finds one patch in another.

Points are complex numbers, in a frame that both images share.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import cv2
import numpy as np

from geotag.fitting.mapping import Complexes
from geotag.pixels.picture import Level, Picture
from geotag.pixels.raster import Pixels

ToPixels = Callable[[Complexes], Complexes]

_NODES, _MARGIN = 5, 6
_PIECE_SIDE, _MOST_READ_SIDE, _PIECES_KEPT = 128, 1024, 1024
_LEAST_TEXTURE, _LEAST_LIKENESS = 0.15, 0.1
_DISTINCT, _PEAK_REACH = 1.25, 4


@dataclass(frozen=True)
class Scene:
    """`pixels_per_unit` is how many of the picture's pixels span one unit of the frame."""

    picture: Picture
    bands: list[int]
    to_pixels: ToPixels
    pixels_per_unit: float

    def pixels_read(self, side: float, step: float) -> float:
        level = self.picture.level_for(step * self.pixels_per_unit)
        return min((side * self.pixels_per_unit / level.scale[0]) ** 2, level.width * level.height)

    def edges(self, place: ToPixels, side: int, step: float) -> Pixels:
        """`place` leads from the patch's middle, in its pixels, to the frame."""
        size = side + 2 * _MARGIN
        run = np.linspace(-(size - 1) / 2, (size - 1) / 2, _NODES)
        nodes = self.to_pixels(place(run + 1j * run[:, None]))
        grey = self._grey(nodes, size, step * self.pixels_per_unit)
        return _directions(cv2.GaussianBlur(grey, (5, 5), 0.8))[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]

    def _grey(self, nodes: Complexes, size: int, step: float) -> Pixels:
        nothing, level = np.full((size, size), np.nan, np.float32), self.picture.level_for(step)
        if not np.isfinite(nodes).all():
            return nothing
        factor = max(1, round(step / level.scale[0]))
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
        window = self._reduced(level, range(top, bottom), range(left, right), factor)
        found: Pixels = cv2.remap(
            window, xs, ys, cv2.INTER_LINEAR, None, cv2.BORDER_CONSTANT, math.nan
        )
        return found

    def _reduced(self, level: Level, rows: range, cols: range, factor: int) -> Pixels:
        """The means of `factor` x `factor` pixels. Neighbouring windows share the pieces."""
        side = max(1, min(_PIECE_SIDE, _MOST_READ_SIDE // factor))
        tops, lefts = (range(each.start // side * side, each.stop, side) for each in (rows, cols))
        whole = np.block([[self._pieces(level, factor, side, t, x) for x in lefts] for t in tops])
        return whole[rows.start % side :, cols.start % side :][: len(rows), : len(cols)]

    @cached_property
    def _pieces(self) -> Callable[..., Pixels]:
        return lru_cache(_PIECES_KEPT)(partial(_piece, self.bands))


def _piece(bands: list[int], level: Level, factor: int, side: int, top: int, left: int) -> Pixels:
    bottom, right = min(top + side, level.height // factor), min(left + side, level.width // factor)
    grey = level.read((top * factor, bottom * factor, left * factor, right * factor), bands)
    size = right - left, bottom - top
    return np.asarray(cv2.resize(grey.mean(axis=0), size, interpolation=cv2.INTER_AREA))


@cache
def _spread(size: int) -> Pixels:
    nodes, wanted = (np.vander(np.linspace(-1, 1, n), _NODES) for n in (_NODES, size))
    found: Pixels = wanted @ np.linalg.inv(nodes)
    return found


def _directions(grey: Pixels) -> Pixels:
    """Each edge's doubled angle, so that neither contrast nor its sign matters. Gaps are zero."""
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
    return bool(np.count_nonzero(patch[..., 0]) > _LEAST_TEXTURE * patch[..., 0].size)


def find(patch: Pixels, area: Pixels) -> complex | None:
    """How far from the area's middle the patch fits, if it fits clearly better than elsewhere."""
    there = (patch[..., 0] != 0) | (patch[..., 1] != 0)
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
    if around[1, 1] < max(_LEAST_LIKENESS, _DISTINCT * likeness.max()):
        return None
    # The top of the paraboloid through the best nine.
    slope = (around[1, 2] - around[1, 0]) / 2, (around[2, 1] - around[0, 1]) / 2
    xx, yy = around[1, ::2].sum() - 2 * around[1, 1], around[::2, 1].sum() - 2 * around[1, 1]
    xy = (around[0, 0] + around[2, 2] - around[0, 2] - around[2, 0]) / 4
    if (determinant := xx * yy - xy * xy) <= 0:
        return None
    extra = complex(xy * slope[1] - yy * slope[0], xy * slope[0] - xx * slope[1]) / determinant
    return complex(col, row) - len(likeness) // 2 * (1 + 1j) + extra if abs(extra) < 1 else None

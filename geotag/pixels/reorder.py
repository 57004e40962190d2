"""Makes an image north-up by reordering its rows and columns, so that no value changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine

from geotag.errors import InvalidValueError
from geotag.fitting.mapping import Floats
from geotag.fitting.output_grid import require_sane_size
from geotag.model.geometry import build

_NEGLIGIBLE_PIXELS = 1e-6
# Pixel sizes are often rounded: 43,200 columns of 0.00833333 fall 0.02 of a column short of 360.
_SEAM_TOLERANCE_PIXELS = 0.05


@dataclass(frozen=True, eq=False)
class Reordering:
    """A north-up grid whose pixels are those of the source, in another order.

    `across` and `down` hold the centre of the source column or row that fills each output column
    and row, or NaN where none does. If `transposed`, output columns are source rows.
    """

    transform: Affine
    across: Floats
    down: Floats
    transposed: bool

    folds = False
    is_exact = True

    @property
    def width(self) -> int:
        return len(self.across)

    @property
    def height(self) -> int:
        return len(self.down)

    @property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.across).any())

    def tile_positions(self, size: int) -> Callable[[int, int], Floats | None]:
        across, down = (np.append(each, np.full(size, np.nan)) for each in (self.across, self.down))

        def of_tile(top: int, left: int) -> Floats:
            both = np.broadcast_arrays(across[left : left + size], down[top : top + size, None])
            return np.array(both[::-1] if self.transposed else both)

        return of_tile


def reordering(transform: Affine, width: int, height: int) -> Reordering | None:
    """Return how to make the image north-up, or None if its edges are not along the map's axes."""
    t = transform
    if _is_negligible(t.b * height, t.a) and _is_negligible(t.d * width, t.e):
        transposed, x_step, y_step = False, t.a, t.e
    elif _is_negligible(t.a * width, t.b) and _is_negligible(t.e * height, t.d):
        transposed, x_step, y_step = True, t.b, t.d
        width, height = height, width
    else:
        return None
    require_sane_size(width, height, width * height)
    left, top = t.c + min(0, x_step * width), t.f + max(0, y_step * height)
    return Reordering(
        build(abs(x_step), 0, left, 0, -abs(y_step), top),
        np.arange(0.5, width, dtype=float)[:: 1 if x_step > 0 else -1],
        np.arange(0.5, height, dtype=float)[:: 1 if y_step < 0 else -1],
        transposed,
    )


def _is_negligible(drift: float, step: float) -> bool:
    return abs(drift) <= _NEGLIGIBLE_PIXELS * abs(step)


def wrapped(grid: Reordering, turn: float, warnings: list[str]) -> Reordering:
    """Move each column by whole turns, so that its centre lies from -180° up to 180°.

    `turn` is a full circle in the CRS's unit: 360 for degrees.
    """
    t, width = grid.transform, grid.width
    centres = t.c + t.a * (np.arange(width) + 0.5)
    turns = np.floor((centres + _SEAM_TOLERANCE_PIXELS * t.a) / turn + 0.5)
    first, last = float(turns[0]), float(turns[-1])
    # A grid that has columns on both -180° and 180° needs no change either.
    if max(-centres[0], centres[-1]) <= turn / 2 + _SEAM_TOLERANCE_PIXELS * t.a:
        warnings.append("the longitudes already lie between -180 and 180, so no column was moved")
        return grid
    if first == last:
        return replace(grid, transform=build(t.a, 0, t.c - first * turn, 0, t.e, t.f))
    around = round(turn / t.a)
    if not math.isclose(turn / t.a, around, abs_tol=_SEAM_TOLERANCE_PIXELS):
        raise InvalidValueError(
            f"columns {t.a:.10g} wide do not divide the {turn:g} around the globe, so the two "
            "halves would not lie on one grid. If the pixel size was rounded, correct it with "
            "geotag set. Otherwise resample the image first, with geotag rectify --pixel-size "
            f"{turn / max(around, 1):.12g} {-t.e:.12g}, and wrap the result"
        )
    if width > 2 * around:
        raise InvalidValueError(
            "the image goes around the globe more than twice; check its CRS with geotag validate"
        )
    if width > around:
        warnings.append(
            f"left out {width - around:,} of the columns at the eastern edge, whose longitudes "
            "repeat those at the western edge"
        )
    elif width < around:
        warnings.append(
            f"the image crosses 180°, so the copy is as wide as the world, with {around - width:,} "
            "empty columns between its two halves"
        )
    require_sane_size(around, grid.height, width * grid.height)
    across = np.append(grid.across[:around], np.full(max(0, around - width), np.nan))
    seam = int(np.argmax(turns > first))
    left = t.c + t.a * seam - (first + 1) * turn
    return replace(grid, transform=build(t.a, 0, left, 0, t.e, t.f), across=np.roll(across, -seam))

"""The north-up grid that holds a warped image."""

import math
from typing import NamedTuple

import numpy as np
from affine import Affine

from geotag.errors import InvalidValueError
from geotag.fitting.mapping import Floats
from geotag.fitting.model import Model
from geotag.model.geometry import Point, build

MAX_SIDE = 2**21
MAX_ENLARGEMENT = 100
_ALWAYS_ALLOWED_PIXELS = 2**26
_OUTLINE_SPACING = 4


class OutputGrid(NamedTuple):
    """The size and transform of the new image, and the source's outline in the new pixels."""

    width: int
    height: int
    transform: Affine
    outline: Floats


def _outline(model: Model, width: int, height: int, steps: int) -> tuple[Floats, Floats]:
    run, flat = np.linspace(0, 1, steps + 1), np.zeros(steps + 1)
    cols, rows = (
        np.concatenate([run, flat + 1, 1 - run, flat]),
        np.concatenate([flat, run, flat + 1, 1 - run]),
    )
    found: tuple[Floats, Floats] = model.forward(cols * width, rows * height)
    return found


def output_grid(model: Model, width: int, height: int, pixel_size: Point | None) -> OutputGrid:
    """Return the north-up grid that just holds a `width` by `height` image under `model`."""
    xs, ys = _outline(model, width, height, min(max(width, height), 2**16))
    if model.folds:
        run = np.linspace(0, 1, 257)
        inner = model.forward(run * width, run[:, None] * height)
        xs, ys = np.append(xs, inner[0]), np.append(ys, inner[1])
    across, down = pixel_size or _natural_pixel_size(model)
    if not (0 < across < math.inf and 0 < down < math.inf):
        raise InvalidValueError("--pixel-size takes two positive numbers")
    left, top = float(xs.min()), float(ys.max())
    cols, rows = (float(xs.max()) - left) / across, (top - float(ys.min())) / down
    require_sane_size(cols, rows, width * height)
    longest_step = np.hypot(
        *np.diff(np.reshape(_outline(model, width, height, 64), (2, 4, -1)))
    ).max()
    xs, ys = _outline(
        model, width, height, 1 + int(64 * longest_step / min(across, down) / _OUTLINE_SPACING)
    )
    outline = np.stack([(xs - left) / across, (top - ys) / down], -1)
    # Rounding in the fit must not add an empty row.
    size = (max(1, math.ceil(count - 1e-6)) for count in (cols, rows))
    return OutputGrid(next(size), next(size), build(across, 0, left, 0, -down, top), outline)


def require_sane_size(cols: float, rows: float, source_pixels: int) -> None:
    """Refuse an output so large that a mistake in the units is the likely cause."""
    allowed = max(_ALWAYS_ALLOWED_PIXELS, MAX_ENLARGEMENT * source_pixels)
    if not (max(cols, rows) <= MAX_SIDE and cols * rows <= allowed):
        raise InvalidValueError(
            f"the output would be {cols:,.0f} x {rows:,.0f} pixels, over the limit of "
            f"{MAX_ENLARGEMENT} times the source or {MAX_SIDE:,} a side; check the georeferencing, "
            "and that --pixel-size is in map units"
        )


def _natural_pixel_size(model: Model) -> Point:
    """Return a pixel with the source's area, and its shape if it lies along the axes."""
    t = model.tangent()
    across, down = math.hypot(t.a, t.b), math.hypot(t.d, t.e)
    shrink = math.sqrt(abs(t.a * t.e - t.b * t.d) / (across * down))
    if model.transform is None or abs(across / down - 1) < 0.05:
        across = down = math.sqrt(across * down)
    return float(f"{across * shrink:.12g}"), float(f"{down * shrink:.12g}")

"""Fits a model to control points by least squares, or says why it cannot."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geotag.errors import FitError, InvalidValueError
from geotag.fitting.labels import Labels
from geotag.fitting.mapping import UNDETERMINED, Complexes, Fitted, Floats, Mapping
from geotag.fitting.model import Frame, Model
from geotag.fitting.polynomial import fit_polynomial
from geotag.fitting.projective import fit_projective
from geotag.fitting.spline import fit_spline
from geotag.model.control_points import MODELS, ControlPoint
from geotag.model.georeference import Georeference
from geotag.model.wording import describe_point
from geotag.text.wording import count_of

_AMPLIFICATION_WARNED = 100
_FITTERS: dict[str, Callable[[Complexes, Complexes, complex, complex], Fitted]] = {
    "similarity": partial(fit_polynomial, 1, rigid=True),
    "affine": partial(fit_polynomial, 1),
    "projective": fit_projective,
    "poly2": partial(fit_polynomial, 2),
    "poly3": partial(fit_polynomial, 3),
    "tps": fit_spline,
}
# These measure distances in the image, so both of its axes need one scale.
_ISOTROPIC = ("similarity", "tps")


class Solution(NamedTuple):
    """A fitted model, with each point's number from 1 and its leave-one-out miss on the map."""

    model: Model
    misses: Complexes
    numbers: list[int]


def fit(
    points: Iterable[Sequence[float]], model: str = "affine", *, size: tuple[int, int] | None = None
) -> Model:
    """Fit a model from pixels to the map to control points, by least squares.

    Args:
        points: A (col, row, x, y) for each point. Columns and rows count from the image's outer
            corner, and rows count down.
        model: "similarity", "affine", "projective", "poly2", "poly3" or "tps".
        size: The image's width and height. With it, the whole image is searched for folds.

    Returns:
        The model, which converts in both directions.

    Raises:
        FitError: The points are too few, conflict, or lie so that they do not determine the model.
        InvalidValueError: The model is unknown, or a point is not finite.

    Examples:
        >>> model = geotag.fit([(0, 0, 100, 900), (10, 0, 120, 900), (0, 10, 100, 880)])
        >>> [round(value) for value in model.forward(5, 5)]
        [110, 890]
    """
    return solve(points, model, size, Labels()).model


def solve(
    points: Iterable[Sequence[float]], name: str, size: tuple[int, int] | None, labels: Labels
) -> Solution:
    """As `fit`, but leave out the points that `labels` names, and measure each point's miss."""
    if name not in MODELS:
        raise InvalidValueError(f"the model is one of {', '.join(MODELS)}, not {name!r}")
    needed, given = MODELS[name], list(points)
    checked = Georeference().with_control_points(given).control_points if given else ()
    numbered = _distinct(checked, labels)
    repeats = len(given) - len(labels.left_out) - len(numbered)
    if len(numbered) < needed:
        distinct = "distinct " if repeats else ""
        raise FitError(
            f"too few points: {name} needs {needed}, and there are {len(numbered)} {distinct}"
            "control points"
        )
    cols, rows, xs, ys, _ = np.array(list(numbered)).T
    if max(np.abs(values).max() for values in (cols, rows, xs, ys)) > 1e30:
        raise FitError(
            "a control point has an absurdly large value; look for a missing decimal "
            "point or a wrong column"
        )
    if name != "similarity":
        _refuse_line(cols, rows, "in the image")
        _refuse_line(xs, ys, "on the map")
    pixels = _frame(cols, rows, same_scale=name in _ISOTROPIC)
    ground = _frame(xs, ys, same_scale=True)
    # With no size known, the image is taken to start at (0, 0) and to end at the last point.
    reach = np.array(
        [[0.0, 0.0], size or (0.0, 0.0), (cols.min(), rows.min()), (cols.max(), rows.max())]
    )
    if size and all(size):
        reach = reach[:2]
    low, high = pixels.inward(*np.array([reach.min(axis=0), reach.max(axis=0)]).T)
    mapping, misses, growth = _FITTERS[name](
        pixels.inward(cols, rows), ground.inward(xs, ys), complex(low), complex(high)
    )
    if abs(mapping.determinant(np.zeros(1, complex))[0]) < 1e-12:
        raise FitError(
            f"the best {name} collapses the image; the points may be mirrored or mixed up"
        )
    model = Model(
        name, tuple(numbered), _warnings(mapping, repeats, growth), mapping, pixels, ground
    )
    return Solution(model, misses * ground.scale.real, list(numbered.values()))


def _distinct(points: Sequence[ControlPoint], labels: Labels) -> dict[ControlPoint, int]:
    """Return each point once, with its number. A repeat would hide its twin's error."""
    by_pixel: dict[tuple[float, float], int] = {}
    by_place: dict[tuple[float, float], int] = {}
    for number, point in enumerate(points, 1):
        if number in labels.left_out:
            continue
        for seen, key, shared, other in (
            (by_pixel, point[:2], "pixel", "map positions"),
            (by_place, point[2:4], "map position", "pixels"),
        ):
            first = seen.setdefault(key, number)
            if points[first - 1][:4] != point[:4]:
                raise FitError(
                    f"points {labels.of(first)} and {labels.of(number)} are duplicates "
                    f"that conflict: "
                    f"they share the {shared} {describe_point(key)} and have different {other}"
                )
    return {points[number - 1]: number for number in by_pixel.values()}


def _refuse_line(first: Floats, second: Floats, where: str) -> None:
    centred = np.stack([first - first.mean(), second - second.mean()], -1)
    along, across = np.linalg.svd(centred, compute_uv=False)
    if across <= UNDETERMINED * along:
        raise FitError(f"the points are collinear {where}; add one well away from that line")


def _frame(first: Floats, second: Floats, *, same_scale: bool) -> Frame:
    spans = [float(np.abs(values - values.mean()).max()) for values in (first, second)]
    scale = complex(max(spans), max(spans)) if same_scale else complex(*spans)
    return Frame(complex(first.mean(), second.mean()), scale)


def _warnings(mapping: Mapping, repeats: int, amplification: float) -> tuple[str, ...]:
    found = []
    if repeats:
        found.append(f"{count_of(repeats, 'repeated point')} counted once")
    if mapping.folds:
        remedy = (
            "use a lower order or add points near the edges"
            if mapping.is_smooth
            else "look for a wrong point, and leave it out with --exclude"
        )
        found.append(
            f"the model folds inside the image, so two pixels can share one place; {remedy}"
        )
    if mapping.orientation > 0:
        found.append(
            "the points mirror the image; check that rows count down from the top, that x comes "
            "before y, and that west and south coordinates are negative"
        )
    if amplification > _AMPLIFICATION_WARNED:
        found.append(
            f"the points cover the image poorly: an error in one can grow {amplification:,.0f} "
            "times at the edges"
        )
    return tuple(found)

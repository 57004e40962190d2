"""Fits a model to control points by least squares, or says why it cannot."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geotag.errors import FitError, InvalidValueError
from geotag.fitting.model import Frame, Model
from geotag.fitting.polynomial import Complexes, Floats, Polynomial, design, grid
from geotag.model.control_points import MODELS, ControlPoint
from geotag.model.georeference import Georeference
from geotag.model.wording import describe_point
from geotag.text.wording import count_of

_UNDETERMINED = 1e-7
_AMPLIFICATION_WARNED = 100


class Solution(NamedTuple):
    """`leverage` is each point's pull on its own fitted value; `numbers` count from 1."""

    model: Model
    leverage: Floats
    numbers: list[int]


def fit(
    points: Iterable[Sequence[float]], model: str = "affine", *, size: tuple[int, int] | None = None
) -> Model:
    """Returns the model of (col, row, x, y) points, or raises `FitError` if they do not fix it.

    With the image's `size`, folds are sought all over it.
    """
    return solve(points, model, size).model


def solve(points: Iterable[Sequence[float]], name: str, size: tuple[int, int] | None) -> Solution:
    if name not in MODELS:
        raise InvalidValueError(f"the model is one of {', '.join(MODELS)}, not {name!r}")
    order, needed = MODELS[name]
    given = list(points)
    numbered = _distinct(Georeference().with_control_points(given).control_points if given else ())
    if len(numbered) < needed:
        distinct = "distinct " if len(numbered) < len(given) else ""
        raise FitError(
            f"too few points: {name} needs {needed}, and there are {len(numbered)} {distinct}"
            "control points"
        )
    cols, rows, xs, ys, _ = np.array(list(numbered)).T
    if max(np.abs(values).max() for values in (cols, rows, xs, ys)) > 1e30:
        raise FitError("a control point has an absurdly large value")
    is_similarity = name == "similarity"
    if not is_similarity:
        _refuse_line(cols, rows, "in the image")
        _refuse_line(xs, ys, "on the map")
    pixels, ground = _frame(cols, rows, same_scale=is_similarity), _frame(xs, ys, same_scale=True)

    def terms(at: Complexes) -> Complexes:
        # Rows run down, so a similarity is linear in the pixel's conjugate.
        found = np.stack([np.ones_like(at), at.conj()], -1) if is_similarity else design(at, order)
        return np.asarray(found, complex)

    left, strengths, right = np.linalg.svd(terms(pixels.inward(cols, rows)), full_matrices=False)
    if strengths[-1] < _UNDETERMINED * strengths[0]:
        curve = "two lines or one conic" if order == 2 else "three lines or one cubic curve"
        raise FitError(
            f"the layout leaves {name} undetermined: the points lie on {curve}; "
            "spread them out or use a lower order"
        )
    inverse = right.conj().T / strengths
    coefficients = inverse @ (left.conj().T @ ground.inward(xs, ys))
    if is_similarity:
        coefficients = np.array([*coefficients, -1j * coefficients[1]])
    # With no size known, the image is taken to start at (0, 0) and to end at the last point.
    reach = np.array(
        [[0.0, 0.0], size or (0.0, 0.0), (cols.min(), rows.min()), (cols.max(), rows.max())]
    )
    if size and all(size):
        reach = reach[:2]
    low, high = pixels.inward(*np.array([reach.min(axis=0), reach.max(axis=0)]).T)
    polynomial = Polynomial(order, coefficients, complex(low), complex(high))
    if abs(polynomial.determinant(np.zeros(1, complex))[0]) < 1e-12:
        raise FitError(
            f"the best {name} collapses the image; the points may be mirrored or mixed up"
        )
    amplification = np.linalg.norm(terms(grid(low, high, 4)) @ inverse, axis=1).max()
    warnings = _warnings(polynomial, len(given) - len(numbered), float(amplification))
    model = Model(name, tuple(numbered), warnings, polynomial, pixels, ground)
    return Solution(model, (np.abs(left) ** 2).sum(axis=1), list(numbered.values()))


def _distinct(points: Sequence[ControlPoint]) -> dict[ControlPoint, int]:
    """Each point once, with its number. A repeat would vouch for its own twin."""
    by_pixel: dict[tuple[float, float], int] = {}
    by_place: dict[tuple[float, float], int] = {}
    for number, point in enumerate(points, 1):
        for seen, key, shared, other in (
            (by_pixel, point[:2], "pixel", "map positions"),
            (by_place, point[2:4], "map position", "pixels"),
        ):
            first = seen.setdefault(key, number)
            if points[first - 1][:4] != point[:4]:
                raise FitError(
                    f"points {first} and {number} are duplicates that conflict: they share the "
                    f"{shared} {describe_point(key)} and have different {other}"
                )
    return {points[number - 1]: number for number in by_pixel.values()}


def _refuse_line(first: Floats, second: Floats, where: str) -> None:
    centred = np.stack([first - first.mean(), second - second.mean()], -1)
    along, across = np.linalg.svd(centred, compute_uv=False)
    if across <= _UNDETERMINED * along:
        raise FitError(f"the points are collinear {where}; add one well away from that line")


def _frame(first: Floats, second: Floats, *, same_scale: bool) -> Frame:
    spans = [float(np.abs(values - values.mean()).max()) for values in (first, second)]
    scale = complex(max(spans), max(spans)) if same_scale else complex(*spans)
    return Frame(complex(first.mean(), second.mean()), scale)


def _warnings(polynomial: Polynomial, repeats: int, amplification: float) -> tuple[str, ...]:
    found = []
    if repeats:
        found.append(f"{count_of(repeats, 'repeated point')} counted once")
    if polynomial.folds:
        found.append(
            "the model folds inside the image, so two pixels can share one place; "
            "use a lower order or add points near the edges"
        )
    if polynomial.orientation > 0:
        found.append("the points mirror the image; check that rows count down from the top")
    if amplification > _AMPLIFICATION_WARNED:
        found.append(
            f"the points cover the image poorly: an error in one can grow {amplification:,.0f} "
            "times at the edges"
        )
    return tuple(found)

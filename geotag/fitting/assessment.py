"""How far to trust a fit."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geotag.errors import FitError
from geotag.fitting.labels import Labels
from geotag.fitting.mapping import Floats
from geotag.fitting.model import Model
from geotag.fitting.solve import Solution, solve
from geotag.model.control_points import MODELS
from geotag.model.geometry import SAME_PLACE_PIXELS

_BLUNDER_ODDS = 0.05
_BLUNDER_PIXELS = 1.0
_FAR_BETTER_SHARE, _FAR_BETTER_PIXELS = 0.5, 0.5


class PointFit(NamedTuple):
    """`dx` and `dy` lead from the point to the model. `leave_one_out` is its miss when left out."""

    number: int
    col: float
    row: float
    x: float
    y: float
    dx: float
    dy: float
    residual: float
    residual_pixels: float
    leave_one_out: float | None


class Score(NamedTuple):
    """In map units. With a point that the model cannot do without, there is no leave-one-out."""

    model: str
    rmse: float
    leave_one_out_rmse: float | None


@dataclass(frozen=True)
class Assessment:
    """`blunder` is the number, from 1, of the point that the others contradict."""

    model: Model
    points: tuple[PointFit, ...]
    rmse: float
    rmse_pixels: float
    leave_one_out_rmse: float | None
    spare_points: int
    blunder: int | None
    comparison: tuple[Score, ...]
    warnings: tuple[str, ...]
    _labels: Labels = field(default_factory=Labels)

    def label_of(self, number: int) -> str:
        """The point's name, or its number where it has none."""
        return self._labels.of(number)

    @property
    def advice(self) -> str | None:
        """Names a model that predicts far better than this one."""
        best, ours = self.best_model, self.leave_one_out_rmse
        theirs = next((s.leave_one_out_rmse for s in self.comparison if s.model == best), None)
        if ours is None or theirs is None:
            return None
        pixel = math.sqrt(abs(self.model.tangent().determinant))
        if theirs > _FAR_BETTER_SHARE * ours or ours - theirs < _FAR_BETTER_PIXELS * pixel:
            return None
        return (
            f"{best} fits far better: it misses left-out points by {theirs / pixel:,.1f} pixels, "
            f"and {self.model.name} by {ours / pixel:,.1f}; use --model {best}"
        )

    @property
    def best_model(self) -> str | None:
        """The simplest that predicts left-out points about as well as any; None with no rival."""
        judged = {
            s.model: s.leave_one_out_rmse
            for s in self.comparison
            if s.leave_one_out_rmse is not None
        }
        if len(judged) < 2:
            return None
        noise = SAME_PLACE_PIXELS * math.sqrt(abs(self.model.tangent().determinant))
        return next(
            name for name, miss in judged.items() if miss <= 1.05 * min(judged.values()) + noise
        )

    def to_dict(self) -> dict[str, Any]:
        transform = self.model.transform
        return {name: value for name, value in vars(self).items() if name[0] != "_"} | {
            "model": self.model.name,
            "geotransform": transform and transform.to_gdal(),
            "best_model": self.best_model,
            "folds": self.model.folds,
            "points": [p._asdict() | {"name": self._labels.name_of(p.number)} for p in self.points],
            "comparison": [score._asdict() for score in self.comparison],
        }


class _Errors:
    def __init__(self, solution: Solution) -> None:
        model = solution.model
        cols, rows, xs, ys, _ = np.array(model.points).T
        fitted_xs, fitted_ys = model.forward(cols, rows)
        self.dx, self.dy = fitted_xs - xs, fitted_ys - ys
        self.residuals = np.hypot(self.dx, self.dy)
        tangent = model.tangent()
        linear = np.array([[tangent.a, tangent.b], [tangent.d, tangent.e]])
        self.pixels = np.hypot(*np.linalg.solve(linear, np.stack([self.dx, self.dy])))
        self.left_out = np.abs(solution.misses)
        self.left_out_pixels = np.hypot(
            *np.linalg.inv(linear) @ np.stack([solution.misses.real, solution.misses.imag])
        )
        self.spare = len(cols) - MODELS[model.name] if model.is_smooth else 0
        self.score = Score(model.name, _rms(self.residuals), _known(_rms(self.left_out)))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def assess(
    points: Iterable[Sequence[float]], model: str = "affine", *, size: tuple[int, int] | None = None
) -> Assessment:
    """Fits a model, measures each point against it, and compares the models that they allow.

    Returns an `Assessment`, and raises as `fit` does.
    """
    return assess_labelled(list(points), model, size, Labels())


def assess_labelled(
    given: Sequence[Sequence[float]], model: str, size: tuple[int, int] | None, labels: Labels
) -> Assessment:
    solution = solve(given, model, size, labels)
    fitted, errors = solution.model, _Errors(solution)
    judged = {}
    for name in MODELS:
        with suppress(FitError):
            judged[name] = errors if name == model else _Errors(solve(given, name, size, labels))
    warnings = [f"left out point {labels.of(number)}" for number in sorted(labels.left_out)]
    warnings += fitted.warnings
    spare, judge = len(fitted.points) - MODELS[model], errors
    if not spare:
        warnings.append("the fit is exact only because there are no spare points to check it with")
    elif not errors.spare:
        # A spline bends to meet a blunder, so the best of the stiff models has to find it.
        stiff = (each for each in judged.values() if each.spare)
        judge = min(stiff, key=lambda e: e.score.leave_one_out_rmse or math.inf, default=errors)
    index = _blunder(judge)
    if index is not None:
        warnings.append(
            f"point {labels.of(solution.numbers[index])} is the likely blunder: the others put it "
            f"{judge.left_out_pixels[index]:,.1f} pixels away"
        )
    columns = (errors.dx, errors.dy, errors.residuals, errors.pixels, errors.left_out)
    rows = zip(solution.numbers, fitted.points, np.stack(columns, -1).tolist(), strict=True)
    return Assessment(
        fitted,
        tuple(PointFit._make((n, *p[:4], *row[:4], _known(row[4]))) for n, p, row in rows),
        errors.score.rmse,
        _rms(errors.pixels),
        errors.score.leave_one_out_rmse,
        spare,
        None if index is None else solution.numbers[index],
        tuple(each.score for each in judged.values()),
        tuple(warnings),
        labels,
    )


def _blunder(errors: _Errors) -> int | None:
    """The point whose removal shrinks the squared error by more than chance would (an F test)."""
    total, spare = float((errors.residuals**2).sum()), errors.spare
    if spare < 2 or not total:
        return None
    gains = np.nan_to_num(errors.residuals * errors.left_out)
    index = int(gains.argmax())
    chance = len(gains) * max(0.0, 1 - gains[index] / total) ** (spare - 1)
    matters = errors.left_out_pixels[index] > _BLUNDER_PIXELS
    return index if chance < _BLUNDER_ODDS and matters else None

"""Measures how well a model fits its control points, and compares it with the other models."""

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
_BLUNDER_PIXELS, _SQUARE_FIT_PIXELS = 1.0, 5.0
_ROUNDING_SHARE, _UNCHECKED_SHARE = 1e-9, 1e-3
_FAR_BETTER_SHARE, _FAR_BETTER_PIXELS = 0.5, 0.5


class PointFit(NamedTuple):
    """How well the model fits one control point. Distances are in map units.

    Attributes:
        number: The point's place in the list given, from 1.
        col: Its column.
        row: Its row.
        x: Its given easting or longitude.
        y: Its given northing or latitude.
        dx: The model's x for this pixel, less the given x.
        dy: The model's y for this pixel, less the given y.
        residual: The distance between the model's position and the given one.
        residual_pixels: The same distance in pixels.
        leave_one_out: How far a fit to all the other points misses this one. It is None if the
            others do not determine the model.
    """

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
    """How well one model fits the points, in map units.

    Attributes:
        model: The model's name.
        rmse: The root mean square of the residuals.
        leave_one_out_rmse: The same for each point's miss by a fit to the others, which is the
            better guide. It is None if there is a point that the model cannot do without.
    """

    model: str
    rmse: float
    leave_one_out_rmse: float | None


@dataclass(frozen=True)
class Assessment:
    """A fitted model, and the evidence of how far to trust it.

    Attributes:
        model: The fitted model.
        points: The residual of each control point.
        rmse: The root mean square of the residuals, in map units.
        rmse_pixels: The same in pixels.
        leave_one_out_rmse: The root mean square of each point's miss by a fit to the others, in map
            units. It is None if there is a point that the model cannot do without.
        spare_points: How many more points there are than the model needs. It is 0 for "tps".
        blunder: The number, from 1, of a point that the others contradict, or None.
        comparison: The score of every model that these points determine.
        warnings: Reasons to distrust the fit.
        suspects: The numbers of the points that could be the blunder. Where there are several and
            nothing singles one out, `blunder` is None.
    """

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
    suspects: tuple[int, ...] = ()

    def label_of(self, number: int) -> str:
        """Return the name of the point with this number, or the number if it has no name."""
        return self._labels.of(number)

    @property
    def advice(self) -> str | None:
        """A sentence that names a model which predicts far better than this one, or None."""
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
        """The simplest model that predicts left-out points about as well as any other.

        It is None if fewer than two models could be tested.
        """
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
        """Return the assessment as plain values, ready for JSON."""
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
        self.pixel_size = math.sqrt(abs(tangent.determinant))

    def squares_without_each(self) -> Floats:
        """Return the sum of squared residuals that would remain if each point were left out."""
        gains = np.nan_to_num(self.residuals * self.left_out)
        return np.asarray(np.maximum((self.residuals**2).sum() - gains, 0))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def assess(
    points: Iterable[Sequence[float]], model: str = "affine", *, size: tuple[int, int] | None = None
) -> Assessment:
    """Fit a model, measure each point against it, and compare it with the other models.

    Args:
        points: A (col, row, x, y) for each point. Columns and rows count from the image's outer
            corner, and rows count down.
        model: "similarity", "affine", "projective", "poly2", "poly3" or "tps".
        size: The image's width and height. With it, the whole image is searched for folds.

    Returns:
        The model, each point's residual, any likely blunder, and the scores of the other models.

    Raises:
        FitError: The points are too few, conflict, or lie so that they do not determine the model.
        InvalidValueError: The model is unknown, or a point is not finite.

    Examples:
        >>> points = [(0, 0, 100, 900), (10, 0, 120, 900), (0, 10, 100, 880), (10, 10, 122, 880)]
        >>> round(geotag.assess(points).rmse, 3)
        0.5
    """
    return assess_labelled(list(points), model, size, Labels())


def assess_labelled(
    given: Sequence[Sequence[float]], model: str, size: tuple[int, int] | None, labels: Labels
) -> Assessment:
    """As `assess`, but name the points, and leave some out, as `labels` says."""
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
    suspects = _suspects(judge)
    index, condition = suspects[0] if len(suspects) == 1 else None, ""
    if len(suspects) > 1 and "similarity" in judged:
        index = _suspect_if_square(judged["similarity"], judge, suspects)
        condition = ", if the image's pixels are square"
    names = [labels.of(number) for number in solution.numbers]
    if index is not None:
        distance = (judged["similarity"] if condition else judge).left_out_pixels[index]
        warnings.append(
            f"point {names[index]} is the likely blunder{condition}: the others put it "
            f"{distance:,.1f} pixels away"
        )
    elif suspects:
        warnings.append(
            f"point {' or '.join(names[each] for each in suspects)} is a likely blunder, and the "
            "other points cannot tell which; check each, or add a point away from the others"
        )
    elif unchecked := [names[each] for each in _unchecked(errors)]:
        warnings.append(
            f"no other point checks point {' or '.join(unchecked)}, so an error there would not "
            "show in the RMSE; add a point nearby"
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
        tuple(solution.numbers[each] for each in suspects),
    )


def points_to_check(assessment: Assessment) -> Sequence[int]:
    """Return the number of the likely blunder, or else of each point that it could be."""
    return [assessment.blunder] if assessment.blunder else assessment.suspects


def _suspects(errors: _Errors) -> list[int]:
    """Return the point that the others contradict, and any that would explain the error as well.

    A point is contradicted if leaving it out cuts the squared error more than chance would (an F
    test). With four corners and a centre, for example, opposite corners cannot be told apart.
    """
    total, spare = float((errors.residuals**2).sum()), errors.spare
    if spare < 2 or not total:
        return []
    rest = errors.squares_without_each()
    index = int(rest.argmin())
    chance = len(rest) * (rest[index] / total) ** (spare - 1)
    if chance >= _BLUNDER_ODDS or not errors.left_out_pixels[index] > _BLUNDER_PIXELS:
        return []
    as_good = rest[index] * _BLUNDER_ODDS ** (-1 / (spare - 1)) + _ROUNDING_SHARE * total
    return [int(each) for each in np.flatnonzero(rest <= as_good)]


def _suspect_if_square(similarity: _Errors, judge: _Errors, suspects: list[int]) -> int | None:
    """Return the one suspect without which a similarity fits nearly as well as `judge`, if any."""
    found = _suspects(similarity)
    if len(found) != 1 or found[0] not in suspects:
        return None
    rigid, free = (each.squares_without_each()[found[0]] for each in (similarity, judge))
    allowed = similarity.spare * (_SQUARE_FIT_PIXELS * similarity.pixel_size) ** 2
    return found[0] if rigid <= max(allowed, 10 * free) else None


def _unchecked(errors: _Errors) -> list[int]:
    """Return the points that the model simply follows, although it has points to spare."""
    is_followed = (errors.left_out_pixels > _BLUNDER_PIXELS) & (
        errors.residuals < _UNCHECKED_SHARE * errors.left_out
    )
    found = np.flatnonzero(is_followed | np.isnan(errors.left_out))
    return [int(each) for each in found] if errors.spare else []

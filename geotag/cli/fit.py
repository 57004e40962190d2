"""The command `fit`, which reports how well a model fits control points."""

from collections.abc import Iterator
from typing import Any

import click

import geotag
from geotag.cli import console, options, place_options
from geotag.cli.edit_run import edit_lines
from geotag.cli.options import PATH, examples
from geotag.model.area import area_warning
from geotag.model.wording import describe_distance
from geotag.text.shell import argument
from geotag.text.wording import count_of, rounded

_POINTS_SHOWN = 40
# A stray point among very exact ones does no harm that anyone could see.
_SPOILT_PIXELS = 1.0


@click.command(
    "fit",
    epilog=examples(
        "fit scan.tif --model poly2 --plot fit.png", "fit scan.tif --points scan.points --write"
    ),
)
@click.argument("file", type=PATH)
@options.fitted_points
@place_options.points_crs
@click.option(
    "--write", is_flag=True, help="Store a similarity or an affine as the image's transform."
)
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the fit as PNG, SVG or PDF.")
@options.editing
def fit_command(
    file: str, model: str, write: bool, plot: str | None, as_json: bool, **arguments: Any
) -> int:
    """Fit a model to control points, and say how far to trust it."""
    chosen = options.take_edit_options(arguments)
    page = chosen["page"] or 0
    if not isinstance(page, int):
        raise click.UsageError("fit works on one page at a time; give --page one number")
    with console.failing_as_json(as_json):
        points_options = options.take_points_options(arguments)
        fitted = geotag.fit_image(
            file, model, **arguments, points_options=points_options, page=page
        )
        placed = fitted.placed() if write else None
        if plot:
            fitted.plot(plot)
        result = placed and geotag.write(file, placed, **chosen)
    assessment = fitted.assessment
    is_spoilt = bool(result and assessment.suspects and assessment.rmse_pixels > _SPOILT_PIXELS)
    if as_json:
        console.say_json(fitted.to_dict() | ({"edit": result.to_dict()} if result else {}))
    else:
        console.say(*_report(fitted))
    if result and not as_json:
        worst = rounded(max(point.residual_pixels for point in assessment.points))
        accepted = f"  the transform misses no point by more than {worst} pixels"
        if is_spoilt:
            accepted = f"  the transform misses the points by up to {worst} pixels"
        console.say("", *edit_lines(result), accepted)
    warnings = assessment.warnings
    if result:
        # An edit has its own warning for a result outside the area of its CRS.
        repeated = result.changed and area_warning(fitted.ref)
        warnings = (*(each for each in warnings if each != repeated), *result.warnings)
    if is_spoilt:
        from geotag.fitting.assessment import points_to_check  # --help needs no numpy

        suspects = points_to_check(assessment)
        choices = " or ".join(f"--exclude {argument(assessment.label_of(n))}" for n in suspects)
        warnings += (
            "the transform includes a point that is probably wrong, so the image is distorted. "
            f"Correct that point, or add {choices}, and run the command again (if the points "
            "were the image's own, run geotag undo first)",
        )
    console.warn_about(fitted.path, warnings)
    return console.FOUND if is_spoilt or (result and not result.ok) else console.DONE


def _report(fitted: "geotag.ImageFit") -> Iterator[str]:
    found, crs = fitted.assessment, fitted.ref.crs
    yield f"{fitted.path}: {found.model.name} fit to {count_of(len(found.points), 'point')}"
    points, is_spline = found.points, found.model.name == "tps"
    left_out = next((error for model, _, error in found.comparison if model == "tps"), None)
    if is_spline and left_out is not None:
        miss = describe_distance(left_out, crs)
        yield f"  a spline passes through every point; its leave-one-out RMSE is {miss}"
    else:
        yield f"  RMSE {describe_distance(found.rmse, crs)} ({rounded(found.rmse_pixels)} pixels)"
    if len(points) > _POINTS_SHOWN:
        yield f"  the {_POINTS_SHOWN} worst follow; --json lists all"
        worst = sorted(points, key=lambda p: -((p.leave_one_out or 0) if is_spline else p.residual))
        points = tuple(worst[:_POINTS_SHOWN])
    yield ""
    width = max(6, *(len(found.label_of(point.number)) for point in points))
    row = f"  {{:>{width}}}" + " {:>10} {:>10} {:>15} {:>15} {:>10} {:>9} {:>14}"
    yield row.format("point", "col", "row", "x", "y", "residual", "pixels", "leave-one-out")
    for point in points:
        places = (f"{point.col:.7g}", f"{point.row:.7g}", f"{point.x:.11g}", f"{point.y:.11g}")
        errors = map(_figure, (point.residual, point.residual_pixels, point.leave_one_out))
        mark = "  likely blunder" if point.number == found.blunder else ""
        yield row.format(found.label_of(point.number), *places, *errors) + mark
    yield ""
    yield f"  {'model':<10} {'RMSE':>10} {'leave-one-out':>14}  (map units)"
    for score in found.comparison:
        mark = "  predicts best" if score.model == found.best_model else ""
        rmse, predicted = map(_figure, score[1:])
        yield f"  {score.model:<10} {rmse:>10} {predicted:>14}{mark}"


def _figure(value: float | None) -> str:
    return "-" if value is None else rounded(value)

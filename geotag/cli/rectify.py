"""The `rectify` command."""

from typing import Any

import click

import geotag
from geotag.cli import console, options, place_options
from geotag.cli.options import PATH, choice, examples
from geotag.model.wording import describe_distance


@click.command(
    "rectify",
    cls=place_options.TypedNumbersCommand,
    epilog=examples(
        "rectify scan.tif map.tif --model poly2 --resampling bilinear",
        "rectify rotated.tif north-up.tif",
        "rectify from-0-to-360.tif world.tif --wrap",
    ),
)
@click.argument("source", type=PATH)
@click.argument("target", type=PATH)
@options.fitted_points
@place_options.points_crs
@options.numbers(
    "--pixel-size",
    "SX SY",
    "In map units; one number gives square pixels. Default: as in the source.",
)
@click.option(
    "--resampling",
    type=choice("nearest", "bilinear", "cubic"),
    default="nearest",
    help="Default: nearest.",
)
@click.option(
    "--wrap",
    is_flag=True,
    help="Reorder the columns of a grid from 0 to 360°, so that it runs from -180 to 180.",
)
@click.option("--force", is_flag=True, help="Replace an existing TARGET.")
@options.one_page
@options.jobs
@options.as_json
def rectify_command(as_json: bool, **arguments: Any) -> None:
    """Write a new north-up GeoTIFF.

    A source with control points, or with a rotated or sheared transform, is resampled. A source
    that is only south-up, mirrored or turned by right angles is reordered, and no value changes.
    """
    with console.failing_as_json(as_json):
        points_options = options.take_points_options(arguments)
        result = geotag.rectify(
            **arguments, points_options=points_options, progress=console.show_progress
        )
    ref = result.ref
    if as_json:
        console.say_json(result.to_dict())
    else:
        size = "{:.10g} x {:.10g}".format(*ref.parameters or ())
        if unit := ref.crs and ref.crs.unit:
            size += {"metre": " m", "degree": "°"}.get(unit.name, f" ({unit.name})")
        error = ""
        if result.rmse is not None and arguments["model"] != "tps":
            error = f"; the fit's RMSE is {describe_distance(result.rmse, ref.crs)}"
        console.say(f"{result.path}: {ref.width:,} x {ref.height:,} pixels of {size}{error}")
    console.warn_about(result.path, result.warnings)

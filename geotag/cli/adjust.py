"""The `adjust` command."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import choice, numbers
from geotag.model.georeference import Pivot
from geotag.operations.adjust import Adjust
from geotag.operations.base import Operation
from geotag.text.angles import coordinates


def _pivot(ctx: click.Context, param: click.Parameter, text: str) -> Pivot:
    if text.lower() in ("center", "centre", "corner"):
        return "corner" if text.lower() == "corner" else "center"
    try:
        x, y = coordinates(text.split(","))
    except ValueError:
        raise click.BadParameter("give center, corner or X,Y with decimal points") from None
    return x, y


def _factor(text: str) -> float:
    above, is_fraction, below = text.partition("/")
    try:
        return float(above) / float(below if is_fraction else 1)
    except (ValueError, ZeroDivisionError):
        raise click.BadParameter("give a number, or a fraction such as 1/1.000047") from None


@edit_command(
    "adjust",
    "adjust tiles/ --translate 12.5 -3",
    "adjust scan.jgw --rotate 2 --about 500000,4000000",
)
@options.paths
@numbers(
    "--scale", "S", "Enlarge the footprint by this factor, such as 2 or 1/1.000047.", type=_factor
)
@numbers("--rotate", "DEG", "Turn the image clockwise by this many degrees.")
@click.option(
    "--about",
    default="center",
    metavar="center|corner|X,Y",
    callback=_pivot,
    help="The point that stays in place under --scale and --rotate. Default: center.",
)
@numbers("--translate", "DX DY", "Move the image east and north, in the units of its CRS.")
@numbers("--shift-pixels", "DC DR", "Move the image right and down, in its own pixels.")
@click.option(
    "--flip",
    type=choice("x", "y"),
    help="Reverse the columns (x) or rows (y) within the footprint.",
)
def adjust_command(**arguments: Any) -> Operation:
    """Move, turn or scale an image from where it is.

    PATH may also be a world file on its own. The options apply in this order: --scale and
    --rotate, then --translate, --shift-pixels and --flip.
    """
    return Adjust(**arguments)

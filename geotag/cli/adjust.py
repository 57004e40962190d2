"""`adjust`."""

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


@edit_command(
    "adjust",
    "adjust tiles/ --translate 12.5 -3",
    "adjust scan.jgw --rotate 2 --about 500000,4000000",
)
@options.paths
@numbers("--scale", "S", "Enlarge the footprint by this factor.")
@numbers("--rotate", "DEG", "Turn it clockwise.")
@click.option(
    "--about",
    default="center",
    metavar="center|corner|X,Y",
    callback=_pivot,
    help="The pivot. Default: center.",
)
@numbers("--translate", "DX DY", "Move it, in map units.")
@numbers("--shift-pixels", "DC DR", "Move it along its own columns and rows.")
@click.option(
    "--flip",
    type=choice("x", "y"),
    help="Reverse the columns (x) or rows (y) within the footprint.",
)
def adjust_command(**arguments: Any) -> Operation:
    """Move a TIFF or a bare world file.

    It scales and rotates, then translates, shifts and flips, in that order.
    """
    return Adjust(**arguments)

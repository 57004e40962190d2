"""The `convert` command."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import choice
from geotag.operations.base import Operation
from geotag.operations.convert import Convert


@edit_command(
    "convert",
    "convert dem.tif --to matrix",
    "convert dem.tif --raster-type area",
    "convert dem.tif --geotiff-version 1.0",
)
@options.paths
@click.option("--to", type=choice("tiepoint", "matrix"), help="The form that stores the transform.")
@click.option("--raster-type", type=choice("area", "point"), help="PixelIsArea or PixelIsPoint.")
@click.option(
    "--geotiff-version",
    type=choice("1.0", "1.1"),
    help="The revision in the GeoKey directory's header. Some CAD programs need 1.0.",
)
def convert_command(**arguments: Any) -> Operation:
    """Change how the georeferencing is stored, without moving the image."""
    return Convert(**arguments)

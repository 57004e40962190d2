"""`convert`."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import choice
from geotag.operations.base import Operation
from geotag.operations.convert import Convert


@edit_command("convert", "convert dem.tif --to matrix", "convert dem.tif --raster-type area")
@options.paths
@click.option("--to", type=choice("tiepoint", "matrix"), help="The form that stores the transform.")
@click.option("--raster-type", type=choice("area", "point"), help="PixelIsArea or PixelIsPoint.")
def convert_command(**arguments: Any) -> Operation:
    """Change how the placement is stored; the image stays put."""
    return Convert(**arguments)

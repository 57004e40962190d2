"""`align`."""

from typing import Any

import click

import geotag
from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.operations.base import Operation


@edit_command(
    "align", "align drone.tif --to ortho.tif", "align scans/ --to map.tif --model similarity"
)
@options.paths
@click.option(
    "--to", type=options.PATH, required=True, metavar="REFERENCE", help="An image that lies right."
)
@click.option(
    "--model",
    type=options.choice("shift", "similarity"),
    default="shift",
    help="A similarity also turns and scales. Default: shift.",
)
@options.numbers("--max-shift", "PIXELS", "Default: a little over a quarter of the image.")
@click.option("--band", type=click.IntRange(1), metavar="N", help="Default: the mean of all.")
def align_command(**arguments: Any) -> Operation:
    """Measure the offset from a reference in the pixels, and correct the tags.

    It needs the extra `pixels`. No pixel is resampled.
    """
    return geotag.Align(**arguments)

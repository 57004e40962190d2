"""`copy`."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import PATH, numbers
from geotag.operations.base import Operation
from geotag.operations.copy import Copy


@edit_command("copy", "copy ortho.tif retouched.tif", "copy ortho.tif mask.tif --resized")
@click.argument("source", type=PATH)
@options.path_list("TARGET...")
@click.option("--resized", is_flag=True, help="The target shows the same ground at another size.")
@numbers("--crop", "COL ROW", "The target starts at this pixel of the source.")
@click.option(
    "--source-page", type=click.IntRange(0), default=0, metavar="N", help="The source's page."
)
def copy_command(**arguments: Any) -> Operation:
    """Give one file's georeferencing to others."""
    return Copy(**arguments)

"""The `strip` command."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import choice
from geotag.operations.base import Operation
from geotag.operations.strip import Strip


@edit_command("strip", "strip photo.tif", "strip tiles/ --only crs")
@options.paths
@click.option("--only", type=choice("crs", "transform", "rpc"), help="Remove just this part.")
def strip_command(**arguments: Any) -> Operation:
    """Remove the georeferencing from an image.

    The bytes that held it are set to zero. GPS tags stay, and so do RPCs without --only rpc.
    """
    return Strip(**arguments)

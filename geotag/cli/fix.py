"""`fix`."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import choice
from geotag.operations.base import Operation
from geotag.operations.fix import PREFERENCES, Fix


@edit_command("fix", "fix --dry-run tiles/", "fix --prefer matrix dem.tif")
@options.paths
@click.option(
    "--prefer",
    multiple=True,
    type=choice(*PREFERENCES),
    help="Settle a choice that validate reports. Repeatable.",
)
def fix_command(**arguments: Any) -> Operation:
    """Apply every safe repair, and the choices given.

    A safe repair keeps the meaning. Whatever could move the image waits for --prefer.
    """
    return Fix(**arguments)

"""`copy`."""

from collections.abc import Sequence
from typing import Any

import click

from geotag.api.copy import placed_differently
from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import PATH, numbers
from geotag.operations.base import Operation
from geotag.operations.copy import Copy
from geotag.runs.targets import Target


def _caution(operation: Operation, targets: Sequence[Target]) -> str | None:
    pair = placed_differently(targets) if len(targets) > 1 else None
    return pair and (
        f"{pair[0]} and {pair[1]} each have a place of their own, and all {len(targets):,} targets "
        "are about to get that of the first file named; geotag undo takes it back"
    )


@edit_command(
    "copy", "copy ortho.tif retouched.tif", "copy ortho.tif mask.tif --resized", caution=_caution
)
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

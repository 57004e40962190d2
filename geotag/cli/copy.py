"""`copy`."""

import os
from collections.abc import Sequence
from typing import Any

import click

from geotag.api.copy import placed_differently
from geotag.api.copy_pairs import CopyPairs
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
    "copy",
    "copy ortho.tif retouched.tif",
    "copy ortho.tif mask.tif --resized",
    "copy tiles/ masks/ --pair",
    caution=_caution,
)
@click.argument("source", type=PATH)
@options.path_list("TARGET...")
@click.option(
    "--pair",
    is_flag=True,
    help="SOURCE and TARGET are folders or quoted globs; match their files by name.",
)
@click.option(
    "--pair-as", metavar="PATTERN", help="A target's name from its source's, such as '{stem}_mask'."
)
@click.option("--resized", is_flag=True, help="The target shows the same ground at another size.")
@numbers("--crop", "COL ROW", "The target starts at this pixel of the source.")
@click.option(
    "--source-page", type=click.IntRange(0), default=0, metavar="N", help="The source's page."
)
def copy_command(source: str, pair: bool, pair_as: str | None, **arguments: Any) -> Operation:
    """Give one file's georeferencing to others, or each source's to its partner."""
    if pair or pair_as:
        return CopyPairs(source, pattern=pair_as, **arguments)
    if os.path.isdir(source):
        raise click.UsageError(
            "SOURCE is a folder; to match its files with the targets, add --pair"
        )
    return Copy(source, **arguments)

"""The command `copy`, which gives images the georeferencing of others."""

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
    all_alike = isinstance(operation, Copy) and operation.patches is None
    pair = placed_differently(targets) if all_alike and len(targets) > 1 else None
    return pair and (
        f"{pair[0]} and {pair[1]} each have a place of their own, and all {len(targets):,} targets "
        "are about to get that of the first file named; geotag undo takes it back"
    )


@edit_command(
    "copy",
    "copy ortho.tif retouched.tif",
    "copy ortho.tif mask.tif --resized",
    "copy tiles/ masks/ --pair",
    "copy scene.tif patches/ --patches '{stem}_{row}_{col}'",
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
    "--patches",
    metavar="PATTERN",
    help="Each target is a window of SOURCE, named as in '{stem}_{row}_{col}'. {row} and {col} "
    "count patches, {x} and {y} count pixels, and {n} counts patches row by row, all from 0.",
)
@click.option(
    "--stride",
    type=click.IntRange(1),
    metavar="PIXELS",
    help="From one patch to the next. Default: a patch's size.",
)
@click.option(
    "--across",
    type=click.IntRange(1),
    metavar="N",
    help="Patches in a row, for {n}. Default: as many as fit.",
)
@click.option(
    "--source-page", type=click.IntRange(0), default=0, metavar="N", help="The source's page."
)
def copy_command(source: str, pair: bool, pair_as: str | None, **arguments: Any) -> Operation:
    """Give one file's georeferencing to others, or each source's to its partner."""
    if pair or pair_as:
        if {arguments.pop(name) for name in ("patches", "stride", "across")} != {None}:
            raise click.UsageError("--pair and --patches do not go together")
        return CopyPairs(source, pattern=pair_as, **arguments)
    if os.path.isdir(source):
        raise click.UsageError(
            "SOURCE is a folder; to match its files with the targets, add --pair"
        )
    return Copy(source, **arguments)

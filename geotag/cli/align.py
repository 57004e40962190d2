"""The command `align`."""

import sys
import time
from dataclasses import dataclass, field
from typing import Any

import click

import geotag
from geotag.cli import console, options
from geotag.cli.edit_run import edit_command
from geotag.operations.base import Operation

_TERMINAL_SECONDS, _LOG_SECONDS = 3, 15


@dataclass
class _Progress:
    """Prints a whole line every few seconds, since several workers may share the terminal."""

    last: float = field(default_factory=time.monotonic)

    def __call__(self, text: str) -> None:
        pause = _TERMINAL_SECONDS if sys.stderr.isatty() else _LOG_SECONDS
        if time.monotonic() - self.last > pause:
            self.last = time.monotonic()
            console.warn(text)


@edit_command(
    "align",
    "align drone.tif --to ortho.tif",
    "align scans/ --to map.tif --model similarity",
    "align crop.tif --to ortho.tif --anywhere",
)
@options.paths
@click.option(
    "--to",
    type=options.PATH,
    required=True,
    metavar="REFERENCE",
    help="An image of the same ground that lies in the right place.",
)
@click.option(
    "--anywhere",
    is_flag=True,
    help="Search the whole reference, at any rotation and scale. Implied for an image with no "
    "position.",
)
@click.option(
    "--model",
    type=options.choice("shift", "similarity", "affine"),
    help="A similarity also turns and scales, and an affine also stretches. Default: shift, or "
    "with --anywhere the simplest that fits.",
)
@options.numbers(
    "--max-shift",
    "PIXELS",
    "The largest offset to look for. Default: a little over a quarter of the image.",
)
@click.option(
    "--band",
    type=click.IntRange(1),
    metavar="N",
    help="The band to compare, from 1. Default: the mean of all.",
)
def align_command(**arguments: Any) -> Operation:
    """Move an image onto a reference image, by matching their pixels.

    Only the tags change: no pixel is resampled. It needs the extra `pixels`.
    """
    return geotag.Align(**arguments, progress=_Progress())

"""`view`."""

import os
import tempfile
import webbrowser
from pathlib import Path

import click

from geotag.api.hint import resolve_hint
from geotag.api.view import image_views
from geotag.cli import console, options, place_options
from geotag.cli.batch_run import BatchRun
from geotag.files import write_joined
from geotag.model.geometry import Point
from geotag.reports.view_page import render
from geotag.runs.targets import Paths


@click.command(
    "view",
    cls=place_options.TypedNumbersCommand,
    short_help="Show images on a map, and where else they may belong.",
    epilog=options.examples(
        "view scan.tif", "view lost.tif --near-place Munich", "view tiles/ -o tiles.html"
    ),
)
@options.paths
@click.option(
    "--output",
    "-o",
    type=options.PATH,
    metavar="FILE",
    help="Write the page to FILE, and do not open it.",
)
@place_options.hint
@options.jobs
def view_command(
    paths: Paths, output: str | None, near: Point | None, near_place: str | None, jobs: int | None
) -> int:
    """Show images on a map, with each other position that they may have and the command for it.

    The page is one file, which needs no network and can be sent to others. It changes nothing:
    to move an image by eye, use geotag place.
    """
    hint = resolve_hint(near, near_place)
    run = BatchRun(image_views(paths, hint, jobs), as_json=False)
    pieces = run.whole(piece.encode() for piece in render(run.everything(), hint))
    if output == "-":
        for piece in pieces:
            console.write_file(piece)
        return run.finish(summary=False)
    name = output or os.path.join(tempfile.mkdtemp(prefix="geotag-"), "view.html")
    write_joined(name, pieces, force=True)
    opened = not output and webbrowser.open(Path(name).as_uri())
    console.say(f"opened {name}" if opened else f"wrote {name}; open it in a browser")
    return run.finish(summary=False)

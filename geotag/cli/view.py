"""`view`."""

import os
import tempfile
import webbrowser
from pathlib import Path

import click

from geotag.api.view import image_views
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun
from geotag.files import write_joined
from geotag.model.geometry import Point
from geotag.reports.view_page import render
from geotag.runs.targets import Paths


@click.command(
    "view",
    epilog=options.examples(
        "view scan.tif", "view lost.tif --near 11.57 48.14", "view tiles/ -o tiles.html"
    ),
)
@options.paths
@click.option(
    "--output", "-o", type=options.PATH, metavar="FILE", help="Write it; open no browser."
)
@options.near
@options.jobs
def view_command(paths: Paths, output: str | None, near: Point | None, jobs: int | None) -> int:
    """Show images in their places on a map, with each other place where they may belong."""
    run = BatchRun(image_views(paths, near, jobs), as_json=False)
    pieces = run.whole(piece.encode() for piece in render(run.everything(), near))
    if output == "-":
        for piece in pieces:
            console.write_file(piece)
        return run.finish(summary=False)
    name = output or os.path.join(tempfile.mkdtemp(prefix="geotag-"), "view.html")
    write_joined(name, pieces, force=True)
    opened = not output and webbrowser.open(Path(name).as_uri())
    console.say(f"opened {name}" if opened else f"wrote {name}; open it in a browser")
    return run.finish(summary=False)

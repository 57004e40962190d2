"""`place`."""

from contextlib import suppress
from typing import Any

import click

from geotag.cli import console, options, place_options
from geotag.cli.options import PATH
from geotag.place.serve import PlacePage


@click.command(
    "place",
    cls=place_options.TypedNumbersCommand,
    short_help="Georeference an image by eye, in the browser.",
    epilog=options.examples(
        "place scan.tif --near-place Munich", "place photo.tif --reference ortho.tif"
    ),
)
@click.argument("image", type=PATH)
@click.option(
    "--reference", type=PATH, metavar="FILE", help="A georeferenced image to show on the map."
)
@place_options.hint
@click.option(
    "--points",
    type=PATH,
    metavar="FILE",
    help="Control points to start with. Default: the image's own, or IMAGE.points.",
)
@options.points_file
@place_options.points_crs
@options.one_page
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Default: a free one."
)
@click.option("--no-browser", is_flag=True, help="Print the page's address, and do not open it.")
def place_command(image: str, no_browser: bool, **arguments: Any) -> None:
    """Georeference an image by eye in the browser: click control points, or drag it into place.

    The page is served to this computer alone, and needs no network. Nothing is written until you
    press Save. Press Ctrl+C here when you have finished.
    """
    points_options = options.take_points_options(arguments)
    page = PlacePage(image, points_options=points_options, **arguments)
    with page, suppress(KeyboardInterrupt):
        console.say(f"Place the image at {page.address}", "Press Ctrl+C when you have finished.")
        console.flush()
        if not no_browser and not page.open_browser():
            console.warn("No browser was found, so open that address yourself.")
        page.wait()
    if command := page.unsaved_command:
        console.say("The page had changes that were not saved. To save them:", f"  {command}")

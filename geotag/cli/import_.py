"""The `import` command."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import PATH
from geotag.operations.base import Operation
from geotag.operations.import_ import Import


@edit_command(
    "import", "import scans/", "import --missing tiles/", "import dem.tif --from dem.tif.json"
)
@options.paths
@click.option(
    "--from",
    "sources",
    multiple=True,
    type=PATH,
    metavar="FILE",
    help="A world file, .prj, .aux.xml, .aux, .tab, .map, KML, RPC file, control-point file, "
    "IIIF annotation or JSON dump. Repeatable.",
)
@click.option(
    "--missing", is_flag=True, help="Embed only what the tags lack, so that no image moves."
)
@options.points_file
def import_command(sources: tuple[str, ...], missing: bool, **arguments: Any) -> Operation:
    """Copy georeferencing from world files and other sidecars into the tags.

    By default it takes the best source beside each image: a world file and a .prj, if it has them.
    What they say replaces the tags, so an outdated world file moves its image. Use --missing to
    fill gaps only.
    """
    points_options = options.take_points_options(arguments)
    return Import(*sources, points_options=points_options, missing=missing)

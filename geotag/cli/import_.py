"""`import`."""

from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import PATH
from geotag.operations.base import Operation
from geotag.operations.import_ import Import


@edit_command("import", "import scans/", "import dem.tif --from dem.tif.json")
@options.paths
@click.option(
    "--from",
    "sources",
    multiple=True,
    type=PATH,
    metavar="FILE",
    help="A world file, .prj, .aux.xml, .aux, .tab, .map, KML, RPC, points or dump. Repeatable.",
)
@options.points_file
def import_command(sources: tuple[str, ...], **arguments: Any) -> Operation:
    """Embed sidecars in the tags.

    By default it takes the best source beside each image: a world file and a .prj, if it has them.
    """
    points_options = options.take_points_options(arguments)
    return Import(*sources, points_options=points_options)

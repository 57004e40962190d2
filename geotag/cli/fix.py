"""`fix`."""

import click

from geotag.cli import options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import choice
from geotag.operations.base import Operation
from geotag.operations.fix import PREFERENCES, Fix


@edit_command(
    "fix",
    "fix --dry-run tiles/",
    "fix --prefer matrix dem.tif",
    "fix tiles/ --spec spec.toml --prefer spec",
)
@options.paths
@click.option(
    "--prefer",
    multiple=True,
    type=choice(*PREFERENCES),
    help="Settle a choice that validate reports. Repeatable.",
)
@options.delivery
def fix_command(prefer: tuple[str, ...], delivery: bool, spec: str | None) -> Operation:
    """Apply every safe repair, and the choices given.

    A safe repair keeps the meaning. Whatever could move the image waits for --prefer.
    --prefer spec snaps tiles that are under a pixel off, and gives them the delivery's CRS, raster
    type and missing nodata value.
    """
    if delivery or spec:
        from geotag.api.fix import FixDelivery

        return FixDelivery(spec=spec, prefer=prefer)
    if "spec" in prefer:
        raise click.UsageError("--prefer spec needs --delivery or --spec FILE")
    return Fix(prefer=prefer)

"""The command `set`, which assigns a placement, a CRS, nodata or single keys."""

from typing import Any

import click

from geotag.cli import options, place_options
from geotag.cli.edit_run import edit_command
from geotag.cli.options import PATH, choice, numbers
from geotag.operations.base import Operation
from geotag.operations.set import Assign


def _key_values(
    ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    if not all("=" in text for text in texts):
        raise click.BadParameter("give NAME=VALUE, such as ProjLinearUnitsGeoKey=9001")
    return dict(text.split("=", 1) for text in texts)


@edit_command(
    "set",
    "set scan.tif --origin 500000 4000000 --pixel-size 10 10 --crs EPSG:32633",
    "set ortho.tif --landmark 213 120 10.43688 45.45231 --points-crs EPSG:4326",
    "set world.tif --bounds -180 -90 180 90",
    "set --table sheets.xlsx --crs EPSG:4267",
    "set photo.tif --points photo.points",
)
@options.path_list("PATH...", required=False)
@click.option(
    "--table",
    type=PATH,
    metavar="FILE",
    help="CSV or .xlsx with a row of values for each file; PATH is then optional.",
)
@options.place("--origin", "X Y", "The first pixel's outer corner.")
@numbers("--pixel-size", "SX SY", "Both positive for north-up. One number serves for both.")
@numbers("--rotation", "DEG", "Clockwise, about the origin.")
@numbers("--axis-angle", "DEG", "From the columns' direction to the rows'; -90 has no shear.")
@options.place("--bounds", "LEFT BOTTOM RIGHT TOP", "The outer edges of a north-up image.")
@options.place(
    "--corners", "ULX ULY URX URY LLX LLY", "Three outer corners; the third is the lower left."
)
@options.place("--quad", "ULX ULY URX URY LRX LRY LLX LLY", "Four outer corners, clockwise.")
@numbers("--geotransform", "X A B Y D E", "Six numbers in GDAL's order.")
@numbers("--matrix", "N...", "Tag 34264's 16 values, row by row.", nargs=16)
@options.place(
    "--landmark",
    "COL ROW X Y",
    "Move the image so that this pixel position lies at X Y. Size and orientation stay.",
)
@options.place(
    "--tiepoint",
    "COL ROW X Y",
    "A control point, which replaces the transform. Repeatable.",
    multiple=True,
)
@click.option(
    "--points", type=PATH, metavar="FILE", help="Control points: QGIS, ArcGIS, MapInfo or CSV."
)
@options.points_file
@place_options.points_crs
@click.option(
    "--crs",
    metavar="CRS",
    help="EPSG:n, EPSG:h+v, ESRI:n, a name, WKT, PROJ text or a file. Never reprojects.",
)
@click.option("--nodata", metavar="VALUE|none", help="The value of empty pixels, in overviews too.")
@numbers("--epoch", "YEAR", "The coordinate epoch, such as 2021.3.")
@click.option(
    "--relabel",
    type=choice("area", "point"),
    help="Change only the raster type: the image moves half a pixel.",
)
@click.option(
    "--key",
    "keys",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_key_values,
    help="Set one GeoKey. Repeatable.",
)
@click.option(
    "--unset-key",
    "unset_keys",
    multiple=True,
    metavar="NAME",
    help="Remove one GeoKey. Repeatable.",
)
def set_command(table: str | None, **arguments: Any) -> Operation:
    """Assign a placement, a CRS, nodata or single keys, and keep the rest.

    Longitudes and latitudes may be written as 89d52m30sW, "89 52 30 W" or with the usual marks.
    """
    arguments["tiepoints"] = arguments.pop("tiepoint") or None
    arguments["points_options"] = options.take_points_options(arguments)
    if table is None:
        return Assign(**arguments)
    from geotag.api.set_table import AssignTable

    return AssignTable(table, arguments)

"""The commands that edit in place."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from typing import Any

import click

from geotag.cli import options
from geotag.cli.edit_output import report_edits
from geotag.cli.options import PATH, Arguments, choice, examples, numbers
from geotag.cli.running import cluster
from geotag.cli.standard_input import with_listed_paths
from geotag.editing.api import edit_many
from geotag.editing.operation import PREFERENCES, Operation
from geotag.model.georeference import Pivot

_shared = options.together(options.editing, options.workers)


def _run(make: Callable[..., Operation], arguments: Arguments) -> int:
    """The arguments that are not common to all edits go to `make`."""
    chosen = options.take_edit_options(arguments)
    paths, as_json, jobs, scheduler = map(arguments.pop, ("paths", "as_json", "jobs", "scheduler"))
    operation = make(**arguments)
    log = chosen["undo_log"]
    undo = "geotag undo" if log is True else f"geotag undo {shlex.quote(str(log))}" if log else ""
    with cluster(scheduler) as executor:
        batch = edit_many(
            with_listed_paths(paths), operation, jobs=jobs, executor=executor, **chosen
        )
        return report_edits(batch, as_json=as_json, undo=undo)


@click.command("fix", epilog=examples("fix --dry-run tiles/", "fix --prefer matrix dem.tif"))
@options.paths
@click.option(
    "--prefer",
    multiple=True,
    type=choice(*PREFERENCES),
    help="Settle a choice that validate reports. Repeatable.",
)
@_shared
def fix_command(**arguments: Any) -> int:
    """Apply every safe repair, and the choices given.

    A safe repair keeps the meaning. Whatever could move the image waits for --prefer.
    """
    from geotag.editing.repair import Fix

    return _run(Fix, arguments)


def _key_values(
    ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    if not all("=" in text for text in texts):
        raise click.BadParameter("give NAME=VALUE, such as ProjLinearUnitsGeoKey=9001")
    return dict(text.split("=", 1) for text in texts)


@click.command(
    "set",
    epilog=examples(
        "set scan.tif --origin 500000 4000000 --pixel-size 10 10 --crs EPSG:32633",
        "set world.tif --bounds -180 -90 180 90",
        "set photo.tif --points photo.points",
    ),
)
@options.paths
@numbers("--origin", "X Y", "The first pixel's outer corner.")
@numbers("--pixel-size", "SX SY", "Both positive for north-up.")
@numbers("--rotation", "DEG", "Clockwise, about the origin.")
@numbers("--axis-angle", "DEG", "From the columns' direction to the rows'; -90 has no shear.")
@numbers("--bounds", "LEFT BOTTOM RIGHT TOP", "The outer edges of a north-up image.")
@numbers("--corners", "ULX ULY URX URY LLX LLY", "Three outer corners.")
@numbers("--geotransform", "X A B Y D E", "Six numbers in GDAL's order.")
@numbers("--matrix", "N...", "Tag 34264's 16 values, row by row.", nargs=16)
@numbers(
    "--tiepoint",
    "COL ROW X Y",
    "A control point. Repeatable; one with --pixel-size places the image.",
    multiple=True,
)
@click.option(
    "--points", type=PATH, metavar="FILE", help="Control points: QGIS, ArcGIS, MapInfo or CSV."
)
@options.points_file
@click.option(
    "--crs",
    metavar="CRS",
    help="EPSG:n, EPSG:h+v, ESRI:n, WKT, PROJ text or a file. Never reprojects.",
)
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
@_shared
def set_command(**arguments: Any) -> int:
    """Assign a placement, a CRS or single keys, and keep the rest."""
    from geotag.editing.assign import Assign

    arguments["tiepoints"] = arguments.pop("tiepoint") or None
    arguments["points_options"] = options.take_points_options(arguments)
    return _run(Assign, arguments)


@click.command(
    "convert", epilog=examples("convert dem.tif --to matrix", "convert dem.tif --raster-type area")
)
@options.paths
@click.option("--to", type=choice("tiepoint", "matrix"), help="The form that stores the transform.")
@click.option("--raster-type", type=choice("area", "point"), help="PixelIsArea or PixelIsPoint.")
@_shared
def convert_command(**arguments: Any) -> int:
    """Change how the placement is stored; the image stays put."""
    from geotag.editing.operations import Convert

    return _run(Convert, arguments)


def _pivot(ctx: click.Context, param: click.Parameter, text: str) -> Pivot:
    if text.lower() in ("center", "centre", "corner"):
        return "corner" if text.lower() == "corner" else "center"
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("give center, corner or X,Y with decimal points") from None
    return x, y


@click.command(
    "adjust",
    epilog=examples(
        "adjust tiles/ --translate 12.5 -3", "adjust scan.jgw --rotate 2 --about 500000,4000000"
    ),
)
@options.paths
@numbers("--scale", "S", "Enlarge the footprint by this factor.")
@numbers("--rotate", "DEG", "Turn it clockwise.")
@click.option(
    "--about",
    default="center",
    metavar="center|corner|X,Y",
    callback=_pivot,
    help="The pivot. Default: center.",
)
@numbers("--translate", "DX DY", "Move it, in map units.")
@numbers("--shift-pixels", "DC DR", "Move it along its own columns and rows.")
@click.option(
    "--flip",
    type=choice("x", "y"),
    help="Reverse the columns (x) or rows (y) within the footprint.",
)
@_shared
def adjust_command(**arguments: Any) -> int:
    """Move a TIFF or a bare world file.

    It scales and rotates, then translates, shifts and flips, in that order.
    """
    from geotag.editing.operations import Adjust

    return _run(Adjust, arguments)


@click.command("import", epilog=examples("import scans/", "import dem.tif --from dem.tif.json"))
@options.paths
@click.option(
    "--from",
    "sources",
    multiple=True,
    type=PATH,
    metavar="FILE",
    help="A world file, .prj, .aux.xml, .tab, points, listgeo or JSON file. Repeatable.",
)
@options.points_file
@_shared
def import_command(sources: tuple[str, ...], **arguments: Any) -> int:
    """Embed sidecars in the tags.

    By default it takes the world file and the .prj beside each image.
    """
    from geotag.editing.transfers import Import

    points_options = options.take_points_options(arguments)
    return _run(lambda: Import(*sources, points_options=points_options), arguments)


@click.command(
    "copy", epilog=examples("copy ortho.tif retouched.tif", "copy ortho.tif mask.tif --resized")
)
@click.argument("source", type=PATH)
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="TARGET...")
@click.option("--resized", is_flag=True, help="The target shows the same ground at another size.")
@numbers("--crop", "COL ROW", "The target starts at this pixel of the source.")
@click.option(
    "--source-page", type=click.IntRange(0), default=0, metavar="N", help="The source's page."
)
@_shared
def copy_command(**arguments: Any) -> int:
    """Give one file's georeferencing to others."""
    from geotag.editing.transfers import Copy

    return _run(Copy, arguments)


@click.command("strip", epilog=examples("strip photo.tif", "strip tiles/ --only crs"))
@options.paths
@click.option("--only", type=choice("crs", "transform"), help="Remove just this part.")
@_shared
def strip_command(**arguments: Any) -> int:
    """Remove georeferencing, and zero the bytes that held it."""
    from geotag.editing.operations import Strip

    return _run(Strip, arguments)

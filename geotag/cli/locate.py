"""The command `locate`, which converts among pixels, map coordinates and degrees."""

import math
from typing import Any

import click

from geotag.access.standalone import read_any
from geotag.access.urls import shown
from geotag.api.locate import Location, Locator, Space
from geotag.cli import console, options
from geotag.cli.place_options import TypedNumbersCommand
from geotag.cli.standard_input import line_batches
from geotag.errors import SidecarError, naming
from geotag.model.control_points import MODELS
from geotag.model.geometry import Point
from geotag.model.wording import describe_point
from geotag.text.numbers import plain_decimal
from geotag.text.pairs import PairReader


@click.command(
    "locate",
    cls=TypedNumbersCommand,
    epilog=options.examples(
        "locate dem.tif --lonlat 15.001 36.14",
        "locate scan.tif --model poly2 --stdin map < points.txt",
    ),
)
@click.argument("file", type=options.PATH)
@options.numbers("--pixel", "COL ROW", "From the first pixel's outer corner.")
@options.place("--map", "X Y", "In the image's CRS.")
@options.place("--lonlat", "LON LAT", "Degrees on WGS 84.")
@click.option(
    "--stdin",
    type=options.choice("pixel", "map", "lonlat"),
    help="Read pairs; print col, row, x, y, lon, lat, the pixel, and inside or outside.",
)
@click.option("--model", type=options.choice(*MODELS), help="For an image with control points.")
@options.numbers("--height", "METRES", "Use the image's RPCs, at this height. Default: their mean.")
@options.one_page
@options.as_json
def locate_command(
    file: str,
    stdin: Space | None,
    model: str | None,
    height: float | None,
    page: int,
    as_json: bool,
    **ways: Any,
) -> int:
    """Convert among pixels, map coordinates and degrees."""
    given: list[tuple[Any, Point]] = [(space, point) for space, point in ways.items() if point]
    if len(given) + bool(stdin) != 1:
        raise click.UsageError("give one of --pixel, --map, --lonlat and --stdin")
    name = shown(file)
    with console.failing_as_json(as_json), naming(name):
        locator = Locator(read_any(file, page)[0], model, height)
        console.warn_about(name, locator.warnings)
        if stdin:
            return _stream(locator, stdin, name, as_json)
        ((space, point),) = given
        (location,) = locator.locate([point], space)
    if as_json:
        console.say_json({"path": name, **location.to_dict()})
    elif location.solved:
        console.say(*_described(location))
    if not location.solved:
        console.warn(
            f"{name}: {describe_point(point)} has no solution under this image's model and CRS"
        )
    return console.DONE if location.solved else console.FOUND


def _where(location: Location) -> str:
    return {True: "inside", False: "outside", None: "unknown"}[location.inside]


def _described(location: Location) -> list[str]:
    side = "" if location.inside is None else f", {_where(location)} the image"
    lines = [
        f"col, row  {location.col:.12g}, {location.row:.12g}  in pixel {location.pixel}{side}",
        f"x, y      {location.x:.15g}, {location.y:.15g}",
    ]
    if math.isfinite(location.lon):
        lines.append(f"lon, lat  {location.lon:.9f}, {location.lat:.9f}")
    return lines


def _stream(locator: Locator, space: Space, name: str, as_json: bool) -> int:
    """Each point gives one line of output, so that the two can be joined."""
    status, reader = console.DONE, PairReader()
    for lines in line_batches():
        read = [found for line in lines if (found := reader.read(line))]
        console.warn_about("standard input", tuple(reader.notes))
        reader.notes.clear()
        points = [(math.nan, math.nan) if isinstance(p, SidecarError) else p for _, p in read]
        for (number, point), location in zip(read, locator.locate(points, space), strict=True):
            if isinstance(point, SidecarError):
                console.warn(f"standard input: error: {point.reason}")
                status = console.REFUSED
            elif not location.solved:
                console.warn(f"{name}: the point on line {number} has no solution")
                status = max(status, console.FOUND)
            if as_json:
                console.say_json({"path": name, **location.to_dict()})
            else:
                numbers = (*location[:6], *(location.pixel or (math.nan, math.nan)))
                where = _where(location) if location.solved else "unknown"
                console.say(" ".join([*map(plain_decimal, numbers), where]))
        console.flush()
        if console.output_closed():
            break
    return status

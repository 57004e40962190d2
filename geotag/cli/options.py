"""The arguments that several commands share."""

import os
import sys
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any, TypeVar

import click

from geotag.access.urls import shown
from geotag.cli.standard_input import with_listed_paths
from geotag.errors import InvalidValueError
from geotag.model.control_points import MODELS
from geotag.sidecars.format import PointsOptions
from geotag.text.angles import coordinate
from geotag.text.shell import argument

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = dict[str, Any]
# Files are checked where they are opened, so that one bad name does not stop a run.
PATH = click.Path(readable=False)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def numbers(name: str, metavar: str, help: str, **more: Any) -> Callable[[Function], Function]:
    """An option that takes as many numbers as `metavar` has words."""
    more.setdefault("nargs", len(metavar.split()))
    more.setdefault("type", float)
    return click.option(name, metavar=metavar, help=help, **more)


def place(name: str, metavar: str, help: str, **more: Any) -> Callable[[Function], Function]:
    """Return an option for coordinates, which may be written in degrees, minutes and seconds."""
    return numbers(name, metavar, help, type=_coordinate, **more)


def _coordinate(text: str) -> float:
    try:
        return coordinate(text)
    except InvalidValueError as error:
        raise click.BadParameter(error.reason) from None


class NumbersCommand(click.Command):
    """A command that reports surplus numbers after an option, which would pass for file names."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        counts = {each.opts[0]: each.nargs for each in self.params if each.nargs > 1}
        for index, flag in enumerate(args):
            words = (
                list(takewhile(_is_part_of_a_place, args[index + 1 :])) if flag in counts else []
            )
            if len(words) > counts.get(flag, 0):
                hint = ""
                if any(word.isalpha() for word in words):
                    hint = '; put an angle that has spaces in quotes, as in "89 52 30 W"'
                elif (flag, len(words)) == ("--corners", 8):
                    hint = "; four corners go to --quad"
                raise click.UsageError(
                    f"{flag} takes {counts[flag]} numbers, not {len(words)}{hint}", ctx
                )
        return super().parse_args(ctx, args)


def _is_part_of_a_place(word: str) -> bool:
    if word.upper() not in ("N", "S", "E", "W"):
        try:
            coordinate(word)
        except InvalidValueError:
            return False
    return not os.path.exists(word)


def _page_choice(ctx: click.Context, param: click.Parameter, text: str | None) -> int | str | None:
    if text is None or text.lower() == "all":
        return text and "all"
    if not (text.isdecimal() and len(text) < 10):
        raise click.BadParameter("give a number, from 0, or all")
    return int(text)


def choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def path_list(metavar: str, *, required: bool = True) -> Callable[[Function], Function]:
    def listed(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Iterable[str]:
        return given and with_listed_paths(given)

    return click.argument(
        "paths", nargs=-1, required=required, type=PATH, metavar=metavar, callback=listed
    )


paths = path_list("PATH...")

near = place("--near", "LON LAT", "Roughly where the image is.")

delivery = together(
    click.option(
        "--delivery",
        is_flag=True,
        help="Also compare the files with each other: CRS, format, pixel grid and tiling.",
    ),
    click.option(
        "--spec",
        type=PATH,
        metavar="FILE",
        help="Also check the files against this specification, a TOML file.",
    ),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print a JSON object on each line.")
dry_run = click.option("--dry-run", is_flag=True, help="Say what would change, and write nothing.")
pages = click.option(
    "--page",
    metavar="N|all",
    callback=_page_choice,
    help="Which image of a multi-page TIFF, counted from 0.",
)
one_page = click.option(
    "--page",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Which image of a multi-page TIFF, counted from 0.",
)
cog_break = click.option(
    "--allow-cog-break",
    is_flag=True,
    help="Edit a Cloud Optimized GeoTIFF (COG) even if the result is no longer a COG.",
)
care = together(
    click.option("--no-lock", is_flag=True, help="Edit on a file system that has no locks."),
    click.option("--no-sync", is_flag=True, help="Edit on a file system that cannot sync."),
)
again = click.option(
    "--again",
    is_flag=True,
    help="For adjust: also move the files that an unfinished run has moved already.",
)
jobs = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1),
    metavar="N",
    help="The number of processes. Default: one for each core.",
)
workers = together(
    jobs,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that has this address."
    ),
)
editing = together(
    dry_run,
    as_json,
    pages,
    click.option(
        "--sidecars",
        type=choice("warn", "update"),
        default="warn",
        help="What to do if the edit outdates a world file or another sidecar. Default: warn.",
    ),
    click.option(
        "--undo-log",
        type=PATH,
        metavar="FILE",
        help="Write the undo log to FILE, in place of your own log folder.",
    ),
    click.option(
        "--no-undo-log", is_flag=True, help="Write no undo log. The edit then cannot be undone."
    ),
    click.option(
        "--output",
        "-o",
        type=PATH,
        metavar="FILE|FOLDER",
        help="Edit a copy there, and leave the original as it is.",
    ),
    click.option("--force", is_flag=True, help="Let --output replace an existing file."),
    cog_break,
    care,
)
points_file = together(
    click.option(
        "--columns",
        metavar="NAMES",
        help="The columns of the points file, such as name,col,row,x,y. Use - to skip one.",
    ),
    click.option(
        "--rows",
        type=choice("down", "up", "negative"),
        help="How the points file counts rows: down from the top, up from the bottom, or negative.",
    ),
    click.option(
        "--source",
        "source_units",
        metavar="pixel|map|DPI",
        help="The unit of the image positions in the points file: pixels, map units, or inches.",
    ),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark of the points file or table.",
    ),
)

fitted_points = together(
    click.option(
        "--points",
        type=PATH,
        metavar="FILE",
        help="Control points to use in place of the image's own.",
    ),
    points_file,
    click.option("--model", type=choice(*MODELS), default="affine", help="Default: affine."),
    click.option(
        "--crs", metavar="CRS", help="The CRS to fit in. For points in another, add --points-crs."
    ),
    click.option(
        "--exclude", multiple=True, metavar="POINT", help="Leave out a point, by name or number."
    ),
)


def take_edit_options(arguments: Arguments) -> dict[str, Any]:
    log, no_log = arguments.pop("undo_log"), arguments.pop("no_undo_log")
    if log and no_log:
        raise click.UsageError("--undo-log and --no-undo-log do not go together")
    return {
        "dry_run": arguments.pop("dry_run"),
        "page": arguments.pop("page"),
        "sidecars": arguments.pop("sidecars"),
        "allow_cog_break": arguments.pop("allow_cog_break"),
        "lock": not arguments.pop("no_lock"),
        "sync": not arguments.pop("no_sync"),
        "output": arguments.pop("output"),
        "force": arguments.pop("force"),
        "undo_log": log or not no_log,
        "label": " ".join(["geotag", *(argument(shown(each)) for each in sys.argv[1:200])]),
    }


def take_points_options(arguments: Arguments) -> PointsOptions | None:
    given = [arguments.pop(name) for name in ("columns", "rows", "source_units", "decimal")]
    if not any(given):
        return None
    columns, rows, source, decimal = given
    if source not in (None, "pixel", "map"):
        try:
            source = float(source)
        except ValueError:
            raise InvalidValueError(
                "--source must be pixel, map or a number of dots per inch"
            ) from None
    return PointsOptions(columns and columns.split(","), rows, source, decimal)


def examples(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  geotag {command}" for command in commands)

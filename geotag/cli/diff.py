"""The `diff` command."""

import click

from geotag.api.diff import diff
from geotag.cli import console, options
from geotag.model.geometry import SAME_PLACE_PIXELS
from geotag.model.wording import describe_shift


@click.command(
    "diff",
    epilog=options.examples("diff before.tif after.tif", "diff dem.tif dem.tfw --tolerance 0.1"),
)
@click.argument("a", type=options.PATH)
@click.argument("b", type=options.PATH)
@options.numbers(
    "--tolerance", "PIXELS", "Ignore a shift up to this size. By default only rounding is ignored."
)
@options.one_page
@options.as_json
def diff_command(a: str, b: str, tolerance: float | None, page: int, as_json: bool) -> int:
    """Say whether two files put an image in the same place.

    A and B are images, or sidecars such as world files. How the georeferencing is stored plays no
    part. The exit status is 1 if they differ.
    """
    with console.failing_as_json(as_json):
        found = diff(a, b, tolerance=tolerance, page=page)
    if as_json:
        console.say_json(found.to_dict())
    else:
        console.say(f"{found.a} and {found.b} {'agree' if found.same else 'differ'}")
        console.say(*(f"  {line}" for line in (*found.differences, *found.notes)))
        if (
            found.shift
            and found.shift.pixels <= SAME_PLACE_PIXELS
            and not found.shift.ground_metres
        ):
            console.say(
                *["  both cover the same ground"]
                * (not found.same and found.shift.ground_metres == 0)
            )
        elif found.shift and not found.tells_shift:
            ground = " on the ground" if found.shift.ground_metres else ""
            console.say(f"  largest shift{ground}: {describe_shift(found.shift, None)}")
    return console.DONE if found.same else console.FOUND

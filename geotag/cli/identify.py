"""The command `identify`, which finds the CRS or the mistake behind a misplaced image."""

from collections.abc import Iterator
from typing import Any

import click

from geotag.api.identify import Identification, identify_many
from geotag.cli import console, options, place_options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.model.wording import describe_location
from geotag.runs.targets import Paths
from geotag.text.wording import describe_metres

_TWINS_SHOWN = 6


@click.command(
    "identify",
    cls=place_options.TypedNumbersCommand,
    short_help="Find an image's CRS, or why it is in the wrong place.",
    epilog=options.examples(
        "identify scan.tif",
        "identify scan.tif --near-place Munich",
        "identify scan.tif --near 11.57 48.14",
        "identify scan.tif --like ortho.tif",
    ),
)
@options.paths
@place_options.hint
@click.option("--like", type=options.PATH, metavar="FILE", help="An image of the same place.")
@click.option(
    "--limit",
    type=click.IntRange(1),
    default=5,
    metavar="N",
    help="Candidates to list. Default: 5.",
)
@options.one_page
@options.as_json
@options.workers
def identify_command(paths: Paths, as_json: bool, scheduler: str | None, **more: Any) -> int:
    """Find the CRS that an image is in, or the mistake that has put it in the wrong place.

    It lists the answers that fit, best first, each with its command. It changes nothing.
    """
    with cluster(scheduler) as executor:
        run = BatchRun(identify_many(paths, executor=executor, **more), as_json=as_json)
        for found in run:
            run.count("with candidates" if found.candidates else "with none")
            if as_json:
                console.say_json(found.to_dict())
            else:
                console.say(*_lines(found))
    return run.finish()


def _lines(found: Identification) -> Iterator[str]:
    yield found.path
    yield from (f"  {note[0].upper()}{note[1:]}." for note in found.notes)
    firsts: dict[int, int] = {}
    for number, each in enumerate(found.candidates, 1):
        first = firsts.setdefault(each.group, number)
        mistake = f", if {each.explanation}" if each.explanation else ""
        yield f"  {number}. {each.crs}, {each.name}{mistake}"
        if first != number:
            yield f"     Where: within metres of number {first}"
        elif each.center_lonlat:
            yield f"     Where: {describe_location(each.center_lonlat)}"
        yield f"     Why: {'; '.join(each.reasons)}"
        if each.twins:
            more = ", ..." * (len(each.twins) > _TWINS_SHOWN)
            yield f"     Rarer, in the same place: {', '.join(each.twins[:_TWINS_SHOWN])}{more}"
        if each.is_present:
            yield (
                "     The file says this already, so there is nothing to change."
                if number == 1
                else "     This is what the file says now, and it is listed for comparison."
            )
        elif each.command:
            metres = each.ground_metres
            move = f" (this moves the image {describe_metres(metres)})" if metres else ""
            yield f"     To {'mend' if mistake else 'assign'} it{move}: {each.command}"

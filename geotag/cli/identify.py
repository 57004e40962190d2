"""`identify`."""

from collections.abc import Iterator
from typing import Any

import click

from geotag.api.identify import Identification, identify_many
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.model.wording import describe_place
from geotag.runs.targets import Paths
from geotag.text.wording import describe_metres


@click.command(
    "identify",
    epilog=options.examples(
        "identify scan.tif",
        "identify scan.tif --near 11.57 48.14",
        "identify scan.tif --like ortho.tif",
    ),
)
@options.paths
@options.near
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
    """List the CRSs that an image may be in, best first. It changes nothing."""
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
        place = f", at {describe_place(each.center_lonlat)}" if each.center_lonlat else ""
        yield f"  {number}. {each.crs}, {each.name}" + (
            place if first == number else f", within metres of {first}"
        )
        yield f"     Why: {'; '.join(each.reasons)}"
        if each.twins:
            yield f"     Rarer, in the same place: {', '.join(each.twins[:6])}" + ", ..." * (
                len(each.twins) > 6
            )
        if each.command:
            move = (
                f" (moves it {describe_metres(each.ground_metres)})" if each.ground_metres else ""
            )
            yield f"     To assign it{move}: {each.command}"

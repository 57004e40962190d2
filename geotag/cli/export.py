"""The `export` command."""

from collections.abc import Iterator
from typing import Any

import click

from geotag.api.export import IN_MEMORY, Export, export_many, format_for
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.runs.targets import Paths
from geotag.sidecars import registry
from geotag.text.wording import count_of


@click.command(
    "export",
    epilog=options.examples(
        "export tiles/",
        "export dem.tif --format world --format prj",
        "export tiles/ --format csv -o index.csv",
        "export tiles/ --format geojson -o index.geojson",
    ),
)
@options.paths
@click.option(
    "--format",
    "kinds",
    multiple=True,
    type=options.choice(
        *(name for kind in registry.writable().values() for name in (kind.name, *kind.aliases))
    ),
    help="Repeatable. Default: by the name after -o, else world. tfw is the same as world.",
)
@click.option(
    "--output",
    "-o",
    type=options.PATH,
    metavar="FILE|DIR|-",
    help="Default: beside each image; csv to standard output.",
)
@click.option("--force", is_flag=True, help="Replace an existing file that differs.")
@options.one_page
@options.dry_run
@options.as_json
@options.workers
def export_command(
    paths: Paths,
    kinds: tuple[str, ...],
    output: str | None,
    as_json: bool,
    scheduler: str | None,
    **more: Any,
) -> int:
    """Write world files, other sidecars, or one index of all the images."""
    chosen = format_for(kinds[0] if kinds else None, output)
    output = IN_MEMORY if chosen.always_joins and output is None else output
    if as_json and output == IN_MEMORY:
        raise click.UsageError("--json and -o - would share standard output")
    with cluster(scheduler) as executor:
        batch = export_many(paths, kinds, output=output, executor=executor, **more)
        run = BatchRun(batch, as_json=as_json, writes=output != IN_MEMORY)
        pieces = _reported(run, output)
        for piece in chosen.joined(pieces) if output == IN_MEMORY else pieces:
            console.write_file(piece)
    if len(kinds) > 1 and run.done == len(batch):
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(run.counts.items()))
        console.warn(f"{count_of(len(batch), 'sidecar')}: {counts}")
    return run.finish(summary=len(kinds) < 2)


def _reported(run: BatchRun[Export], output: str | None) -> Iterator[bytes]:
    for result in run:
        if result.data is not None:
            yield result.data
            result = result._replace(output=output, changed=True)
        verb = "unchanged" if not result.changed else "to write" if result.dry_run else "written"
        run.count(verb)
        if run.as_json:
            console.say_json(result.to_dict())
        elif output != IN_MEMORY:
            console.say(f"{result.path} -> {result.output}: {verb}")
        console.warn_about(result.path, result.warnings)

"""`undo`."""

import os
from typing import Any

import click

from geotag.cli import console, options
from geotag.cli.batch_run import cluster
from geotag.cli.edit_run import report_edits
from geotag.runs.log_reader import list_runs
from geotag.runs.undo import undo_batch
from geotag.text.wording import count_of
from geotag.tiff.disk import Care


@click.command("undo", epilog=options.examples("undo", "undo --list", "undo delivery.log"))
@click.argument("log", required=False, type=options.PATH)
@click.option("--list", "listing", is_flag=True, help="Show the runs, newest first.")
@click.option("--run", metavar="ID", help="Undo this run of the list, and not the latest.")
@click.option(
    "--relocate",
    nargs=2,
    type=options.PATH,
    metavar="OLD NEW",
    help="The files that were under OLD are now under NEW.",
)
@options.dry_run
@options.as_json
@options.cog_break
@options.care
@options.workers
def undo_command(
    log: str | None,
    listing: bool,
    as_json: bool,
    scheduler: str | None,
    no_lock: bool,
    no_sync: bool,
    **more: Any,
) -> int:
    """Restore tags and sidecars as before the latest run.

    Each undo goes one run further back. LOG is a file given earlier to --undo-log.
    """
    if listing:
        _list(log, as_json)
        return console.DONE
    with cluster(scheduler) as executor:
        batch = undo_batch(log, care=Care(not no_lock, not no_sync), executor=executor, **more)
        console.warn(f"undoing the run of {batch.run.time}: {batch.run.command}")
        status = report_edits(batch, as_json=as_json)
    if status in (console.FOUND, console.REFUSED):
        if not all(map(os.path.exists, batch.offsets)):
            console.warn("if the files have been moved, say where to with --relocate OLD NEW")
        console.warn(
            "this run stays the latest; to reach an earlier one: geotag undo --list, then --run ID"
        )
    return status


def _list(log: str | None, as_json: bool) -> None:
    found = list_runs(log)
    for run in found:
        if as_json:
            console.say_json(run.to_dict())
        else:
            state = ", undone" if run.undone else ""
            console.say(f"{run.id}  {count_of(run.files, 'file')}{state}  {run.command}")
    if not found:
        console.warn("there are no runs to undo")

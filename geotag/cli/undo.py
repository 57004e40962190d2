"""The `undo` command."""

import os
from typing import Any

import click

from geotag.api.undo import log_and_paths
from geotag.cli import console, options
from geotag.cli.batch_run import cluster
from geotag.cli.edit_run import report_edits
from geotag.cli.standard_input import with_listed_paths
from geotag.errors import EditRefusedError
from geotag.runs.log_reader import list_runs
from geotag.runs.options import EditOptions
from geotag.runs.undo import UndoBatch
from geotag.text.wording import count_of


@click.command(
    "undo",
    short_help="Take back the latest edit, or apply it again.",
    epilog=options.examples("undo", "undo tiles/a.tif", "undo --redo", "undo delivery.log"),
)
@click.argument("named", nargs=-1, type=options.PATH, metavar="[PATH...|LOG]")
@click.option("--redo", is_flag=True, help="Apply again what the last undo took back.")
@click.option("--list", "listing", is_flag=True, help="Show the runs, newest first.")
@click.option("--run", metavar="ID", help="Undo this run from --list, in place of the latest.")
@click.option(
    "--relocate",
    nargs=2,
    type=options.PATH,
    metavar="OLD NEW",
    help="The files that were in the folder OLD have been moved or copied to NEW.",
)
@options.dry_run
@options.as_json
@options.cog_break
@options.care
@options.workers
def undo_command(
    named: tuple[str, ...],
    listing: bool,
    as_json: bool,
    scheduler: str | None,
    dry_run: bool,
    allow_cog_break: bool,
    no_lock: bool,
    no_sync: bool,
    **which: Any,
) -> int:
    """Put tags and sidecars back as they were before the latest run.

    A run is one editing command, with all the files that it changed. Each undo goes one run
    further back. Name images or folders to take back the latest run that changed them, for them
    alone. LOG is a file that you gave earlier to --undo-log.
    """
    log, paths = log_and_paths(list(with_listed_paths(named)))
    if listing:
        _list(log, as_json)
        return console.DONE
    chosen = EditOptions(
        dry_run=dry_run, allow_cog_break=allow_cog_break, lock=not no_lock, sync=not no_sync
    )
    with cluster(scheduler) as executor:
        batch = UndoBatch(log, chosen, paths=paths, executor=executor, **which)
        verb = "redo" if which["redo"] else "undo"
        console.warn(f"{verb}ing the run of {batch.run.time}: {batch.run.command}")
        if not (named or dry_run or which["run"] or which["relocate"]):
            _confirm_if_elsewhere(batch, verb)
        status = report_edits(batch, as_json=as_json)
    if status in (console.FOUND, console.REFUSED):
        if not all(map(os.path.exists, batch.files)):
            console.warn("If the files have been moved, say where with --relocate OLD NEW.")
        if verb == "undo":
            console.warn(
                "The next undo tries the remaining files of this run again. To reach an earlier "
                "run, find its ID with geotag undo --list, and give it to --run."
            )
    return status


def _confirm_if_elsewhere(batch: UndoBatch, verb: str) -> None:
    here = os.path.join(os.path.realpath(os.getcwd()), "")
    if not any(path.startswith(here) for path in batch.files):
        question = (
            f"That run changed nothing in this folder. It changed {count_of(len(batch), 'file')} "
            f"elsewhere, starting with {next(iter(batch.files))}. {verb.capitalize()} it?"
        )
        if not console.confirmed(question):
            raise EditRefusedError(
                "no file was changed. For the latest run in this folder, use: "
                f"geotag undo{' --redo' * (verb == 'redo')} ."
            )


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

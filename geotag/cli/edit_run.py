"""Makes a command of an operation, and prints what its edits did."""

import os
import shlex
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import click

from geotag.api.edit import edit_many
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.operations.base import Operation
from geotag.runs.batch import Batch
from geotag.runs.edit_result import EditResult
from geotag.runs.targets import Paths


def report_edits(batch: Batch[EditResult], *, as_json: bool, undo: str = "") -> int:
    """`undo` is the command that would reverse the run."""
    run = BatchRun(batch, as_json=as_json, writes=True)
    unsettled = 0
    for result in run:
        run.count(_outcome(result), console.DONE if result.ok else console.FOUND)
        unsettled += not (result.ok or result.skipped)
        if as_json:
            console.say_json(result.to_dict())
        elif result.changed or result.findings or len(batch) == 1:
            console.say(*edit_lines(result))
        console.warn_about(result.path, result.warnings)
    advice = f"; {unsettled:,} left for you to settle" if unsettled else ""
    advice += f"; to take it back: {undo}" if undo and run.counts["changed"] else ""
    return run.finish(advice)


def _outcome(result: EditResult) -> str:
    if result.changed:
        return "would change" if result.dry_run else "changed"
    return "skipped" if result.skipped else "unchanged"


def edit_lines(result: EditResult) -> Iterator[str]:
    if result.changed or not result.findings:
        yield f"{result.path}: {_outcome(result)}"
    for repair in result.repairs if result.changed else ():
        yield f"  {'would mend' if result.dry_run else 'mended'} {repair}"
    for page in result.pages:
        lead = f"page {page.page}: " if page.page or len(result.pages) > 1 else ""
        yield from (f"  {lead}{change}" for change in page.changes)
    for path in result.sidecars:
        yield f"  sidecar {os.path.basename(path)}: " + (
            "removed" if path in result.removed_sidecars else "rewritten"
        )
    for finding in result.findings:
        yield from finding.lines(result.path)


def edit_command(name: str, *examples: str) -> Callable[[Callable[..., Operation]], click.Command]:
    """The function gets the arguments that are its own, and returns the operation."""

    def decorate(make: Callable[..., Operation]) -> click.Command:
        command = click.command(name, epilog=options.examples(*examples))(make)
        command.callback = partial(_run, make)
        command.params += click.command()(options.editing(options.workers(lambda: None))).params
        return command

    return decorate


def _run(
    make: Callable[..., Operation],
    paths: Paths,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    **arguments: Any,
) -> int:
    chosen = options.take_edit_options(arguments)
    operation, log = make(**arguments), chosen["undo_log"]
    undo = "geotag undo" if log is True else f"geotag undo {shlex.quote(str(log))}" if log else ""
    with cluster(scheduler) as executor:
        batch = edit_many(paths, operation, jobs=jobs, executor=executor, **chosen)
        return report_edits(batch, as_json=as_json, undo=undo)

"""Makes a command of an operation, and prints what its edits did."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import click

from geotag.api.edit import edit_many
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.errors import EditRefusedError
from geotag.operations.base import Operation
from geotag.runs.edit_batch import EditBatch
from geotag.runs.edit_result import EditResult
from geotag.runs.per_file import PerFile
from geotag.runs.targets import Paths, Target, listed
from geotag.text.shell import quoted


def report_edits(batch: EditBatch, *, as_json: bool, undo: str = "") -> int:
    """`undo` is the command that would reverse the run."""
    run = BatchRun(batch, as_json=as_json, writes=True)
    unsettled = 0
    for result in run:
        status = console.DONE if result.ok else console.FOUND
        run.count(_outcome(result), status)
        unsettled += not (result.ok or result.skipped)
        if as_json:
            console.say_json(result.to_dict())
        elif result.changed or result.findings or len(batch) == 1:
            console.say(*edit_lines(result))
        console.warn_about(result.path, result.warnings)
    advice = f"; {unsettled:,} left for you to settle" if unsettled else ""
    advice += "; the same command continues the run" if batch.can_continue else ""
    reversible = run.counts["changed"] or run.counts["done before"]
    advice += f"; to take it back: {undo}" if undo and reversible else ""
    return run.finish(advice)


def _outcome(result: EditResult) -> str:
    if result.done_before and not result.changed:
        return "done before"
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
        yield from finding.lines_with_cures(result.path)


Caution = Callable[[Operation, Sequence[Target]], str | None]


def edit_command(
    name: str, *examples: str, caution: Caution | None = None
) -> Callable[[Callable[..., Operation]], click.Command]:
    """The function gets the arguments that are its own, and returns the operation.

    `caution` says why a run may not be what was meant.
    """

    def decorate(make: Callable[..., Operation]) -> click.Command:
        command = click.command(name, options.NumbersCommand, epilog=options.examples(*examples))(
            make
        )
        command.callback = partial(_run, make, caution)
        shared = options.together(options.editing, options.again, options.workers)
        command.params += click.command()(shared(lambda: None)).params
        return command

    return decorate


def _run(
    make: Callable[..., Operation],
    caution: Caution | None,
    paths: Paths,
    as_json: bool,
    again: bool,
    jobs: int | None,
    scheduler: str | None,
    **arguments: Any,
) -> int:
    chosen = options.take_edit_options(arguments)
    operation, log, paths = make(**arguments), chosen["undo_log"], listed(paths)
    if not (click.get_current_context().params["paths"] or isinstance(operation, PerFile)):
        raise click.UsageError("Missing argument 'PATH...'.")
    undo = "geotag undo" if log is True else f"geotag undo {quoted(log)}" if log else ""
    with cluster(scheduler) as executor:
        batch = edit_many(
            paths, operation, resume=not again, jobs=jobs, executor=executor, **chosen
        )
        for note in operation.notes if isinstance(operation, PerFile) else ():
            console.warn(note)
        with batch:
            if batch.continued:
                console.warn(
                    f"continuing the unfinished run of {batch.continued.time}: the files that it "
                    "reached are not edited twice (--again starts afresh)"
                )
            elif (
                caution
                and not isinstance(operation, PerFile)
                and (doubt := caution(operation, batch.targets))
            ):
                console.warn(f"geotag: warning: {doubt}")
                if not chosen["dry_run"] and not console.confirmed("Go on?"):
                    raise EditRefusedError("stopped; no file was changed")
            return report_edits(batch, as_json=as_json, undo=undo)

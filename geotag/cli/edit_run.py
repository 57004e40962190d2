"""Makes a command of an operation, and prints what its edits did."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import click

from geotag.access.urls import is_url
from geotag.api.edit import edit_many
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.cli.place_options import TypedNumbersCommand
from geotag.errors import EditRefusedError
from geotag.model.ground import place_of
from geotag.model.wording import FAR_MOVE_METRES, describe_location
from geotag.operations.base import Operation
from geotag.runs.batch import Batch
from geotag.runs.edit_result import EditResult, PageEdit
from geotag.runs.editing import EditRun
from geotag.runs.job import PerFile
from geotag.runs.targets import Paths, Target, listed
from geotag.text.shell import quoted
from geotag.text.wording import count_of

_MOST_LISTED = 20
_MOST_WITH_TOWNS = 200  # nobody reads more, and the look-ups would slow a large run
_STILL_PIXELS = _STILL_METRES = 0.01


def report_edits(
    batch: Batch[EditResult], *, as_json: bool, undo: str = "", list_moved: bool = False
) -> int:
    """Run the batch, print its results and return the exit status. `undo` would reverse it."""
    run = BatchRun(batch, as_json=as_json, writes=True)
    unsettled, is_continuing, moved = 0, False, list[str]()
    for result in run.everything():
        if not isinstance(result, EditResult):
            continue
        if result.done_before and not is_continuing:
            is_continuing = True
            console.warn(
                "continuing the unfinished run: the files that it has already moved are not moved "
                "a second time. To move them again, add --again."
            )
        run.count(_outcome(result), console.DONE if result.ok else console.FOUND)
        unsettled += not (result.ok or result.skipped)
        moved += [result.path] * (list_moved and any(map(_left_its_place, result.pages)))
        if as_json:
            console.say_json(result.to_dict())
        elif result.changed or result.findings or len(batch) == 1:
            console.say(*edit_lines(result, name_towns=run.done <= _MOST_WITH_TOWNS))
        console.warn_about(result.path, result.warnings)
    advice = f"; {unsettled:,} still {'needs' if unsettled == 1 else 'need'} your attention" * bool(
        unsettled
    )
    if (
        isinstance(batch, EditRun)
        and batch.can_continue
        and (run.counts["failed"] or run.done < len(batch))
    ):
        advice += "; the same command continues the run, and moves only the other files"
    is_one_run = not run.counts["done before"] or (isinstance(batch, EditRun) and batch.continued)
    if undo and is_one_run and (run.counts["changed"] or run.counts["done before"]):
        advice += f"; to take it back: {undo}"
    elif undo and run.counts["changed"]:
        advice += f"; to take back only the files changed now: {undo}"
    status = run.finish(advice)
    if moved and len(batch) > 1:
        more = f", and {len(moved) - _MOST_LISTED:,} more" * (len(moved) > _MOST_LISTED)
        console.warn(
            f"{count_of(len(moved), 'file')} already had a position, and "
            f"{'moved' if run.counts['changed'] else 'would move'}: "
            f"{', '.join(moved[:_MOST_LISTED])}{more}"
        )
    return status


def _left_its_place(edit: PageEdit) -> bool:
    shift = edit.shift
    return bool(
        shift and (shift.pixels > _STILL_PIXELS or (shift.ground_metres or 0) > _STILL_METRES)
    )


def _outcome(result: EditResult) -> str:
    if result.done_before and not result.changed:
        return "done before"
    if result.changed:
        return "would change" if result.dry_run else "changed"
    return "skipped" if result.skipped else "unchanged"


def edit_lines(result: EditResult, *, name_towns: bool = True) -> Iterator[str]:
    if result.changed or not result.findings:
        outcome = _outcome(result)
        if result.original:
            outcome = (
                f"{'would be ' * result.dry_run}written as an edited copy of {result.original}"
            )
        yield f"{result.path}: {outcome}"
    for repair in result.repairs if result.changed else ():
        yield f"  {'would mend' if result.dry_run else 'mended'} {repair}"
    for page in result.pages:
        lead = f"page {page.page}: " if page.page or len(result.pages) > 1 else ""
        yield from (f"  {lead}{change}" for change in page.changes)
        if name_towns and (arrival := _arrival(page, dry_run=result.dry_run)):
            yield f"  {lead}{arrival}"
    what = dict.fromkeys(result.new_sidecars, "created")
    what |= dict.fromkeys(result.removed_sidecars, "removed")
    for path in result.sidecars:
        yield f"  sidecar {os.path.basename(path)}: {what.get(path, 'rewritten')}"
    for finding in result.findings:
        yield from finding.lines_with_cures(result.path)


def _arrival(edit: PageEdit, *, dry_run: bool) -> str | None:
    """Say where an edit has put an image, if it moved far or had no place on the Earth before."""
    metres = edit.shift and edit.shift.ground_metres
    if (metres is not None and metres < FAR_MOVE_METRES) or not (centre := place_of(edit.after)):
        return None
    from geotag.model.footprint import covers_much_of_the_world  # most edits start sooner without

    if covers_much_of_the_world(edit.after):
        return f"the image {'would cover' if dry_run else 'now covers'} much of the world"
    return f"the image {'would lie' if dry_run else 'now lies'} at {describe_location(centre)}"


Caution = Callable[[Operation, Sequence[Target]], str | None]


def edit_command(
    name: str, *examples: str, caution: Caution | None = None
) -> Callable[[Callable[..., Operation]], click.Command]:
    """Return a decorator that makes an editing command, with the shared options, of a function.

    The function gets the arguments that are its own, and returns the operation.

    `caution` says why a run may not be what was meant.
    """

    def decorate(make: Callable[..., Operation]) -> click.Command:
        command = click.command(name, TypedNumbersCommand, epilog=options.examples(*examples))(make)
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
    _refuse_gdal_habit(paths)
    undo = "geotag undo" if log is True else f"geotag undo {quoted(log)}" if log else ""
    with cluster(scheduler) as executor:
        batch = edit_many(
            paths, operation, resume=not again, jobs=jobs, executor=executor, **chosen
        )
        for note in operation.notes if isinstance(operation, PerFile) else ():
            console.warn(note)
        if (
            caution
            and not (isinstance(operation, PerFile) or chosen["output"])
            and (reason := caution(operation, batch.targets))
        ):
            console.warn(f"geotag: warning: {reason}")
            if not chosen["dry_run"] and not console.confirmed("Go on?"):
                raise EditRefusedError("stopped; no file was changed")
        with batch if isinstance(batch, EditRun) else nullcontext():
            return report_edits(
                batch,
                as_json=as_json,
                undo="" if chosen["output"] or chosen["dry_run"] else undo,
                list_moved=operation.moves_are_a_surprise,
            )


def _refuse_gdal_habit(paths: list[str]) -> None:
    """Refuse paths that look like GDAL's input and output, since we would edit the input."""
    if len(paths) < 2 or not os.path.exists(paths[0]):
        return
    last = paths[-1]
    is_meant_as_output = len(paths) == 2 or last.endswith(("/", os.sep))
    if is_meant_as_output and not (os.path.lexists(last) or is_url(last) or set(last) & set("*?[")):
        raise EditRefusedError(
            "does not exist, so nothing was changed. geotag edits every file that you name, in "
            f"place. To keep the originals and write edited copies, use --output {quoted(last)}",
            last,
        )

"""`validate`."""

from collections.abc import Iterator
from typing import Any

import click

from geotag.api.validate import Report, validate_many
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.cli.rules import rule_names
from geotag.reports.tally import Result, Tally
from geotag.runs.batch import Failure
from geotag.runs.targets import Paths


@click.command(
    "validate",
    epilog=options.examples(
        "validate tiles/",
        "validate --strict --ignore crs-deprecated --format junit delivery/ > report.xml",
        "validate --format html tiles/ > report.html",
    ),
)
@options.paths
@click.option(
    "--format",
    "kind",
    type=options.choice("text", "json", "csv", "junit", "html"),
    help="Default: text.",
)
@options.as_json
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option(
    "--ignore",
    multiple=True,
    metavar="RULE",
    shell_complete=rule_names,
    help="Leave a rule out. Repeatable.",
)
@options.workers
def validate_command(
    paths: Paths,
    kind: Any,
    as_json: bool,
    strict: bool,
    ignore: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Check files against the GeoTIFF standard, and for plausibility."""
    if as_json and kind not in (None, "json"):
        raise click.UsageError(f"--json and --format {kind} do not go together")
    kind = "json" if as_json else kind or "text"
    tally = Tally(strict=strict)
    with cluster(scheduler) as executor:
        batch = validate_many(
            paths,
            ignore=[name for names in ignore for name in names.split(",")],
            footprints=kind == "html",
            jobs=jobs,
            executor=executor,
        )
        run = BatchRun(batch, as_json=kind == "json")
        _print(_counted(run, tally), kind, strict=strict, alone=len(batch) == 1)
    if len(batch) != 1:
        rows = (f"{count:>8,}  {severity:<7}  {rule}" for count, severity, rule in tally.rows())
        for line in (tally.headline(), *rows):
            (console.say if kind == "text" else console.warn)(line)
    return max(run.finish(summary=False), console.FOUND if tally.failed else console.DONE)


def _counted(run: BatchRun[Report], tally: Tally) -> Iterator[Result]:
    for result in run.everything():
        tally.add(result)
        yield result


def _print(results: Iterator[Result], kind: Any, *, strict: bool, alone: bool) -> None:
    if kind not in ("text", "json"):
        from geotag.reports.formats import render_report

        for piece in render_report(results, kind, strict=strict):
            console.write(piece.encode())
        return
    for result in results:
        if isinstance(result, Failure):
            continue
        if kind == "json":
            console.say_json(result.to_dict())
            continue
        for finding in result.findings:
            console.say(*finding.lines(result.path))
        if alone and result.passes(strict=strict):
            console.say(f"{result.path}: valid")

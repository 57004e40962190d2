"""The command `geotag validate`."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import click

import geotag
from geotag.api.validate import Report, Scope, validate_many
from geotag.cli import console, options
from geotag.cli.batch_run import BatchRun, cluster
from geotag.cli.rules import rule_names
from geotag.delivery.profiles import PROFILES
from geotag.errors import GeotagError
from geotag.files import write_joined
from geotag.model.footprint import covers_much_of_the_world
from geotag.model.ground import place_of
from geotag.model.wording import describe_location
from geotag.reports.scope_text import summary_lines
from geotag.reports.tally import Result, Tally
from geotag.rules.delivery import NOT_COMPARED
from geotag.runs.batch import Failure
from geotag.runs.targets import Paths

_SUFFIXES = {".txt": "text", ".json": "json", ".jsonl": "json", ".csv": "csv", ".xml": "junit"}
_SUFFIXES |= {".html": "html", ".htm": "html"}


@click.command(
    "validate",
    epilog=options.examples(
        "validate tiles/",
        "validate --strict --ignore crs-deprecated --format junit delivery/ > report.xml",
        "validate --profile cog tiles/",
        "validate tiles/ --delivery -o report.html",
    ),
)
@options.paths
@click.option(
    "--format",
    "kind",
    type=options.choice("text", "json", "csv", "junit", "html"),
    help="Default: text.",
)
@click.option(
    "--output",
    "-o",
    type=options.PATH,
    metavar="FILE",
    help="Write the report there, in UTF-8; its suffix chooses the format.",
)
@options.as_json
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option(
    "--ignore",
    multiple=True,
    metavar="RULE",
    shell_complete=rule_names,
    help="Leave a rule out, or all harmless errors with the word harmless. Repeatable.",
)
@click.option(
    "--profile",
    multiple=True,
    type=options.choice(*PROFILES),
    help="Also check each file against this built-in specification. Repeatable.",
)
@options.delivery
@options.workers
def validate_command(
    paths: Paths,
    kind: Any,
    output: str | None,
    as_json: bool,
    strict: bool,
    ignore: tuple[str, ...],
    profile: tuple[str, ...],
    delivery: bool,
    spec: str | None,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Check files against the GeoTIFF standard, and for plausibility."""
    if as_json and kind not in (None, "json"):
        raise click.UsageError(f"--json and --format {kind} do not go together")
    output = None if output == "-" else output
    kind = "json" if as_json else kind or (_named_format(output) if output else "text")
    tally = Tally(strict=strict)
    with cluster(scheduler) as executor:
        batch = validate_many(
            paths,
            ignore=[name for names in ignore for name in names.split(",")],
            footprints=kind == "html",
            all_places=kind == "json",
            delivery=delivery,
            spec=spec,
            profile=profile,
            jobs=jobs,
            executor=executor,
        )
        run = BatchRun(batch, as_json=False)
        pieces = _pieces(
            _counted(run, tally),
            kind,
            batch.scope,
            strict=strict,
            alone=len(batch) == 1,
            to_file=bool(output),
        )
        if output:
            write_joined(output, run.whole(piece.encode() for piece in pieces), force=True)
        for piece in () if output else pieces:
            console.write(piece if kind == "text" else piece.encode())
    if len(batch) != 1 or output:
        rows = (f"{count:>8,}  {severity:<7}  {rule}" for count, severity, rule in tally.rows())
        for line in (
            tally.headline(),
            *rows,
            *tally.advice(),
            *tally.not_checked(),
            *summary_lines(batch.scope),
        ):
            (console.say if kind == "text" or output else console.warn)(line)
    return max(run.finish(summary=False), console.FOUND if tally.fails else console.DONE)


def _location(path: str) -> Iterator[str]:
    """Yield where a local file lies, since only the user can tell whether that is right."""
    with suppress(GeotagError):
        if os.path.isfile(path) and (centre := place_of(ref := geotag.read(path))):
            if covers_much_of_the_world(ref):
                yield "The image covers much of the world."
            else:
                yield f"The image lies at {describe_location(centre)}."


def _counted(run: BatchRun[Report], tally: Tally) -> Iterator[Result]:
    for result in run.everything():
        tally.add(result)
        yield result


def _named_format(output: str) -> str:
    suffix = os.path.splitext(output)[1].lower()
    if suffix not in _SUFFIXES:
        raise click.UsageError(f"-o needs --format, or a name that ends in {', '.join(_SUFFIXES)}")
    return _SUFFIXES[suffix]


def _pieces(
    results: Iterator[Result], kind: Any, scope: Scope, *, strict: bool, alone: bool, to_file: bool
) -> Iterator[str]:
    if kind not in ("text", "json"):
        yield from geotag.render_report(results, kind, strict=strict, scope=scope)
        return
    noted: set[str] = set()
    for result in results:
        if kind == "json":
            yield console.json_line(result.to_dict())
        elif not isinstance(result, Failure):
            for finding in result.findings:
                # Thousands of files may share this note, and the summary counts them.
                if finding.rule != NOT_COMPARED.name or finding.what not in noted:
                    yield console.text_lines(*finding.lines_with_cures(result.path))
                if finding.rule == NOT_COMPARED.name:
                    noted.add(finding.what)
            if alone:
                yield console.text_lines(*_location(result.path), *summary_lines(scope))
                yield console.text_lines(f"{result.path}: {result.verdict(strict=strict)}")
        elif to_file:
            yield console.text_lines(f"{result.path}: error: {result.to_dict()['error']}")

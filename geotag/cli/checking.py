"""`validate` and `rules`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

from geotag.batch.runner import Failure
from geotag.cli import console, options
from geotag.cli.running import Run, cluster
from geotag.cli.standard_input import with_listed_paths
from geotag.reports.tally import Result, Tally
from geotag.rules.base import Rule
from geotag.rules.catalog import RULES, list_rules
from geotag.rules.requirements import UNCHECKABLE
from geotag.tasks.validate import Report, validate_many


def _rule_names(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    return [rule.name for rule in RULES if rule.name.startswith(start)]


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
    shell_complete=_rule_names,
    help="Leave a rule out. Repeatable.",
)
@options.workers
def validate_command(
    paths: tuple[str, ...],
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
            with_listed_paths(paths),
            ignore=[name for names in ignore for name in names.split(",")],
            footprints=kind == "html",
            jobs=jobs,
            executor=executor,
        )
        run = Run(batch, as_json=kind == "json")
        _print(_counted(run, tally), kind, strict=strict, alone=len(batch) == 1)
    if len(batch) != 1:
        rows = (f"{count:>8,}  {severity:<7}  {rule}" for count, severity, rule in tally.rows())
        for line in (tally.headline(), *rows):
            (console.say if kind == "text" else console.warn)(line)
    return max(run.finish(summary=False), console.FOUND if tally.failed else console.DONE)


def _counted(run: Run[Report], tally: Tally) -> Iterator[Result]:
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


@click.command("rules", epilog=options.examples("rules", "rules transform-conflict", "rules 1.6"))
@click.argument("name", required=False, metavar="[RULE]", shell_complete=_rule_names)
@options.as_json
def rules_command(name: str | None, as_json: bool) -> None:
    """List the rules, or explain one.

    RULE is a rule's name or the number of an OGC requirement.
    """
    for rule in list_rules(name):
        if as_json:
            console.say_json(asdict(rule))
        elif name:
            console.say(*_explained(rule))
        else:
            console.say(f"{rule.name:<24} {rule.severity:<8} {rule.summary}")
    for reason, requirements in UNCHECKABLE.items():
        if name in requirements:
            console.say(f"No file can breach {name}, or the requirements like it. {reason}")


def _explained(rule: Rule) -> Iterator[str]:
    yield f"{rule.name} ({rule.severity})"
    parts = {
        "What": rule.summary,
        "Cost": rule.cost,
        "Remedy": rule.remedy,
        "OGC": ", ".join(rule.requirements),
    }
    for label, text in parts.items():
        yield from textwrap.wrap(
            text, 96, initial_indent=f"  {label:<8}", subsequent_indent=" " * 10
        )

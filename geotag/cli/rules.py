"""The command `geotag rules`."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict

import click

from geotag.cli import console, options
from geotag.rules.base import HARMLESS, Rule
from geotag.rules.catalog import RULES, list_rules
from geotag.rules.requirements import UNCHECKABLE


def rule_names(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    return [rule.name for rule in RULES if rule.name.startswith(start)]


@click.command("rules", epilog=options.examples("rules", "rules transform-conflict", "rules 1.6"))
@click.argument("name", required=False, metavar="[RULE]", shell_complete=rule_names)
@options.as_json
def rules_command(name: str | None, as_json: bool) -> None:
    """List the rules, or explain one.

    RULE is a rule's name or the number of an OGC requirement.
    """
    if name == HARMLESS and not as_json:
        return console.say(
            "harmless is no rule, but a mark on errors that GDAL and libgeotiff read correctly.",
            "validate --ignore harmless leaves them out, and geotag fix mends them.",
        )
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

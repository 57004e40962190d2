"""Writes docs/rules.md and docs/commands.md from the source: python scripts/generate_docs.py"""

import inspect
from collections.abc import Iterator
from pathlib import Path

import click

from geotag.cli import geotag, options
from geotag.rules.catalog import FAMILIES
from geotag.rules.requirements import UNCHECKABLE

DOCS = Path(__file__).parents[1] / "docs"
NOTICE = "<!-- Written by scripts/generate_docs.py. Change the source, then run it. -->\n"


def table(*rows: tuple[str, ...]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:], ""])


def rules() -> Iterator[str]:
    yield "# Rules\n"
    yield (
        "An *error* breaks OGC GeoTIFF 1.1 or leaves the image unplaceable. A *warning* is legal\n"
        "but probably wrong, or read differently by common readers. A *note* needs no action.\n"
        "A file is judged by the revision that it declares, so a sound 1.0 file is valid.\n"
        "`geotag rules RULE` prints the same text, and `--ignore` takes a name or an OGC number.\n"
    )
    for family, members in FAMILIES.items():
        yield f"## {family}\n"
        for rule in members:
            numbers = f"; OGC {', '.join(rule.requirements)}" if rule.requirements else ""
            yield f"### {rule.name}\n\n*{rule.severity}{numbers}*\n"
            yield f"{rule.summary} {rule.cost}\n\n{rule.remedy}\n"
    yield "## Requirements that no file can breach\n"
    yield table(("Requirements", "Why"), *((", ".join(n), why) for why, n in UNCHECKABLE.items()))


def option_rows(command: click.Command) -> list[tuple[str, ...]]:
    rows = []
    for option in command.params:
        if isinstance(option, click.Option):
            value = option.metavar or "|".join(getattr(option.type, "choices", ()))
            rows.append(
                (f"`{' '.join(filter(None, [', '.join(option.opts), value]))}`", option.help or "")
            )
    return rows


def commands() -> Iterator[str]:
    yield "# Commands\n"
    yield "Paths, pages, exit status and JSON are in [Conventions](conventions.md).\n"
    groups = {
        "edits": options.editing,
        "workers": options.workers,
        "points files": options.points_file,
    }
    shared = {name: option_rows(click.command()(add(lambda: None))) for name, add in groups.items()}
    context = click.Context(geotag)
    for name in geotag.list_commands(context):
        command = geotag.get_command(context, name)
        assert command is not None
        usage = " ".join(command.collect_usage_pieces(click.Context(command))[1:])
        summary = inspect.cleandoc(command.help or "").strip()
        yield f"## {name}\n\n`geotag {name} {usage}`\n\n{summary}\n"
        rows = option_rows(command)
        taken = [group for group, common in shared.items() if set(common) <= set(rows)]
        if own := [row for row in rows if not any(row in shared[group] for group in taken)]:
            yield table(("Option", "Meaning"), *own)
        if taken:
            links = (f"[{group}](#options-for-{group.replace(' ', '-')})" for group in taken)
            yield f"It also takes the options for {', '.join(links)}.\n"
    for group, rows in shared.items():
        yield f"## Options for {group}\n"
        yield table(("Option", "Meaning"), *rows)


def pages() -> dict[Path, str]:
    return {
        DOCS / f"{page.__name__}.md": "\n".join([NOTICE, *page()]) for page in (rules, commands)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_bytes(text.encode())

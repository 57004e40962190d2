"""One self-contained page. The rows travel as JSON, and a script shows a few at a time."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from html import escape

import geotag
from geotag.api.validate import Scope
from geotag.model.geometry import Point
from geotag.reports.assets import as_json, flat, template, towns_around
from geotag.reports.scope_text import checked, never_checked
from geotag.reports.tally import Result, Tally
from geotag.rules.catalog import RULES
from geotag.runs.batch import Failure
from geotag.text.wording import printable

_MOST_HOLES_LISTED = 20


def render(results: Iterable[Result], scope: Scope | None, *, strict: bool) -> Iterator[str]:
    start, end = template("page.html", "table.js", "footprints.js")
    yield start + '<script id="files" type="application/json">['
    tally, regions = Tally(strict=strict), dict[Point, None]()
    for result in results:
        yield (",\n" if tally.total else "\n") + as_json(_row(result))
        tally.add(result)
        if not isinstance(result, Failure) and result.footprint:
            regions[round(result.footprint[0][0], 1), round(result.footprint[0][1], 1)] = None
    style, verdict = _verdict(tally)
    parts = {
        "verdict": f'<strong class="{style}">{verdict}</strong>',
        "headline": _text(tally.headline()) + ".",
        "advice": _text(" ".join(tally.advice())),
        "source": _text(scope.source if scope else "not recorded"),
        "date": datetime.now().astimezone().strftime("%Y-%m-%d %H:%M (UTC%z)"),
        "version": geotag.__version__,
        "checked": _items(checked(scope, strict)),
        "unchecked": _items([*tally.not_checked(), *never_checked(scope)]),
        "holes": _holes(tally),
        "spec": _spec(scope),
        "counts": "".join(_count_rows(tally)),
    }
    # In one pass, so that a file's name cannot stand in for a later part.
    end = re.sub(rf"<!--({'|'.join(parts)})-->", lambda found: parts[found[1]], end)
    yield "]</script>" + towns_around(regions) + end


def _text(text: str) -> str:
    return escape(printable(text))


def _items(lines: Iterable[str]) -> str:
    return "".join(f"<li>{_text(line)}</li>" for line in lines)


def _verdict(tally: Tally) -> tuple[str, str]:
    if tally.fails or tally.unreadable:
        only_harmless = tally.failed == tally.harmless and not (tally.unreadable or tally.holes)
        return "fail", "Fails, on harmless errors only" if only_harmless else "Fails"
    if not tally.total:
        return "caution", "No files were checked"
    remarks = [", with warnings"] * bool(tally.warned or tally.holes)
    remarks += [", but is not fully checked"] * bool(tally.not_fully_checked)
    return "caution" if remarks else "pass", "Passes" + "".join(remarks)


def _holes(tally: Tally) -> str:
    if not tally.holes:
        return ""
    lines = [
        f"{hole.message[0].upper()}{hole.message[1:]}" for hole in tally.holes[:_MOST_HOLES_LISTED]
    ]
    if more := len(tally.holes) - len(lines):
        lines.append(f"The table of findings has {more:,} more holes.")
    return f'<h2>The delivery as a whole</h2><ul id="holes">{_items(lines)}</ul>'


def _spec(scope: Scope | None) -> str:
    """Return the specification itself, since the reader of the report may not have its file."""
    if not (scope and scope.spec):
        return ""
    lines = (line for line in scope.spec.to_toml().split("\n") if line and line[0] != "#")
    return "<h2>The specification</h2><pre>{}</pre>".format("\n".join(map(_text, lines)))


def _row(result: Result) -> list[object]:
    """Return the path, the findings, the corners as eight numbers, and those of holes beside it."""
    if isinstance(result, Failure):
        reason = printable(result.to_dict()["error"])
        return [printable(result.path), [["error", "unreadable", reason, []]], None, []]
    findings = [
        [
            f.severity,
            f.rule,
            printable(f.explanation()),
            [[c.heading(), c.command] for c in f.cures],
        ]
        for f in result.findings
    ]
    corners = result.footprint and flat(result.footprint)
    return [printable(result.path), findings, corners, list(map(flat, result.holes))]


def _count_rows(tally: Tally) -> Iterator[str]:
    summaries = {rule.name: rule.summary for rule in RULES}
    summaries |= {
        "unreadable": "The file cannot be read.",
        "tile-gap": "The delivery has a hole with tiles all round it.",
    }
    unreadable = [(tally.unreadable, "error", "unreadable")] if tally.unreadable else []
    for count, severity, rule in (*unreadable, *tally.rows()):
        yield (
            f'<tr><td class="number">{count:,}</td><td class="{severity}">{severity}</td>'
            f'<td><button data-rule="{rule}">{rule}</button></td><td>{summaries[rule]}</td></tr>\n'
        )

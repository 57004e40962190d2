"""One self-contained page. The rows travel as JSON, and a script shows a few at a time."""

import json
from collections.abc import Iterable, Iterator
from importlib.resources import files

from geotag.reports.tally import Result, Tally
from geotag.rules.catalog import RULES
from geotag.runs.batch import Failure
from geotag.text.wording import printable

_DATA, _HEADLINE, _COUNTS, _SCRIPT = (
    "<!--data-->",
    "<!--headline-->",
    "<!--counts-->",
    "<!--script-->",
)


def render(results: Iterable[Result], *, strict: bool) -> Iterator[str]:
    assets = files("geotag.reports")
    start, rest = (assets / "page.html").read_text("utf-8").split(_DATA)
    yield start + '<script id="files" type="application/json">['
    tally = Tally(strict=strict)
    for result in results:
        # No "<" is left for a name to close the element with.
        row = json.dumps(_row(result), separators=(",", ":")).replace("<", "\\u003c")
        yield (",\n" if tally.total else "\n") + row
        tally.add(result)
    script = "".join((assets / name).read_text("utf-8") for name in ("table.js", "map.js"))
    yield "]</script>" + (
        rest.replace(_HEADLINE, tally.headline())
        .replace(_COUNTS, "".join(_count_rows(tally)))
        .replace(_SCRIPT, f"<script>\n{script}</script>")
    )


def _row(result: Result) -> list[object]:
    """The path, the findings, and the corners as eight numbers."""
    if isinstance(result, Failure):
        reason = printable(result.to_dict()["error"])
        return [printable(result.path), [["error", "unreadable", reason, ""]], None]
    findings = [
        [f.severity, f.rule, printable(f.explanation()), f.command or ""] for f in result.findings
    ]
    corners = result.footprint and [
        round(value, 7) for point in result.footprint for value in point
    ]
    return [printable(result.path), findings, corners]


def _count_rows(tally: Tally) -> Iterator[str]:
    summaries = {rule.name: rule.summary for rule in RULES} | {
        "unreadable": "The file cannot be read."
    }
    unreadable = [(tally.unreadable, "error", "unreadable")] if tally.unreadable else []
    for count, severity, rule in (*unreadable, *tally.rows()):
        yield (
            f'<tr><td class="number">{count:,}</td><td class="{severity}">{severity}</td>'
            f'<td><button data-rule="{rule}">{rule}</button></td><td>{summaries[rule]}</td></tr>\n'
        )

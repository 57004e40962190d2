"""One self-contained page. The rows travel as JSON, and a script shows a few at a time."""

from collections.abc import Iterable, Iterator

from geotag.reports.assets import as_json, flat, template
from geotag.reports.tally import Result, Tally
from geotag.rules.catalog import RULES
from geotag.runs.batch import Failure
from geotag.text.wording import printable


def render(results: Iterable[Result], *, strict: bool) -> Iterator[str]:
    start, end = template("page.html", "table.js", "footprints.js")
    yield start + '<script id="files" type="application/json">['
    tally = Tally(strict=strict)
    for result in results:
        yield (",\n" if tally.total else "\n") + as_json(_row(result))
        tally.add(result)
    end = end.replace("<!--headline-->", tally.headline(), 1)
    yield "]</script>" + end.replace("<!--counts-->", "".join(_count_rows(tally)), 1)


def _row(result: Result) -> list[object]:
    """The path, the findings, the corners as eight numbers, and those of holes beside it."""
    if isinstance(result, Failure):
        reason = printable(result.to_dict()["error"])
        return [printable(result.path), [["error", "unreadable", reason, []]], None, []]
    findings = [
        [
            f.severity,
            f.rule,
            printable(f.explanation()),
            [[c.outcome(), c.command] for c in f.cures],
        ]
        for f in result.findings
    ]
    corners = result.footprint and flat(result.footprint)
    return [printable(result.path), findings, corners, list(map(flat, result.holes))]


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

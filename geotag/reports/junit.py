"""JUnit XML: a test case for each file."""

from collections.abc import Iterable, Iterator
from html import escape

from geotag.reports.tally import Result
from geotag.runs.batch import Failure
from geotag.text.wording import printable


def render(results: Iterable[Result], *, strict: bool) -> Iterator[str]:
    cases, unreadable, failed = [], 0, 0
    for result in results:
        unreadable += isinstance(result, Failure)
        failed += not isinstance(result, Failure) and not result.passes(strict=strict)
        opening = f'  <testcase classname="geotag.validate" name="{_text(result.path)}">'
        cases.append(f"{opening}{_outcome(result, strict)}</testcase>\n")
    counts = f'tests="{len(cases)}" failures="{failed}" errors="{unreadable}"'
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<testsuites {counts}>\n<testsuite name="geotag validate" {counts}>\n'
    yield from cases
    yield "</testsuite>\n</testsuites>\n"


def _text(text: str) -> str:
    return escape(printable(text))


def _outcome(result: Result, strict: bool) -> str:
    if isinstance(result, Failure):
        return f'<error type="unreadable" message="{_text(result.to_dict()["error"])}"/>'
    details = "\n".join(_text(f"{f.heading()} {f.message}") for f in result.findings)
    failing = [finding for finding in result.findings if finding.fails(strict=strict)]
    if failing:
        first = failing[0]
        return f'<failure type="{first.rule}" message="{_text(first.message)}">{details}</failure>'
    return f"<system-out>{details}</system-out>" if details else ""

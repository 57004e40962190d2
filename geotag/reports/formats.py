"""Chooses a report's format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

from geotag.errors import InvalidValueError
from geotag.reports import html_page, junit, spreadsheet
from geotag.reports.tally import Result


def render_report(
    results: Iterable[Result], format: Literal["csv", "junit", "html"], *, strict: bool = False
) -> Iterator[str]:
    """The pieces of a report on `validate_many`. For html, validate with `footprints=True`."""
    if format == "csv":
        return spreadsheet.render(results)
    if format == "junit":
        return junit.render(results, strict=strict)
    if format == "html":
        return html_page.render(results, strict=strict)
    raise InvalidValueError(f"a report is csv, junit or html, not {format!r}")

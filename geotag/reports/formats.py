"""Chooses a report's format."""

from collections.abc import Iterable, Iterator
from typing import Literal

from geotag.errors import InvalidValueError
from geotag.reports import html_page, junit, spreadsheet
from geotag.reports.tally import Result


def render_report(
    results: Iterable[Result], format: Literal["csv", "junit", "html"], *, strict: bool = False
) -> Iterator[str]:
    """Returns the pieces of a report on `validate_many`; for html, pass that `footprints=True`.

    Raises `InvalidValueError` for an unknown format.
    """
    if format == "csv":
        return spreadsheet.render(results)
    if format == "junit":
        return junit.render(results, strict=strict)
    if format == "html":
        return html_page.render(results, strict=strict)
    raise InvalidValueError(f"a report is csv, junit or html, not {format!r}")

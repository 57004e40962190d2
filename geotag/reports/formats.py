"""Chooses a report's format."""

from collections.abc import Iterable, Iterator
from typing import Literal

from geotag.api.validate import Scope, Validation
from geotag.errors import InvalidValueError
from geotag.reports import html_page, junit, spreadsheet
from geotag.reports.tally import Result


def render_report(
    results: Iterable[Result],
    format: Literal["csv", "junit", "html"],
    *,
    strict: bool = False,
    scope: Scope | None = None,
) -> Iterator[str]:
    """Turn the results of `validate_many` into a report.

    Args:
        results: The batch that `validate_many` returns, or a list of its results. The HTML report
            has a map only if `validate_many` was given `footprints=True`.
        format: "csv", "junit" or "html".
        strict: Whether a warning fails a file.
        scope: The batch's `scope`, from which an HTML report says what was checked. It is needed
            only if `results` is not the batch itself.

    Returns:
        The pieces of the report's text, to be joined or written one by one.

    Raises:
        InvalidValueError: The format is unknown.

    Examples:
        >>> batch = geotag.validate_many("clean.tif", footprints=True)
        >>> "".join(geotag.render_report(batch, "html"))[:15]
        '<!DOCTYPE html>'
    """
    if format == "csv":
        return spreadsheet.render(results)
    if format == "junit":
        return junit.render(results, strict=strict)
    if format == "html":
        own = results.scope if isinstance(results, Validation) else None
        return html_page.render(results, scope or own, strict=strict)
    raise InvalidValueError(f"a report is csv, junit or html, not {format!r}")

"""CSV: a row for each finding, and one for each file that has none."""

import csv
import io
from collections.abc import Iterable, Iterator

from geotag.reports.tally import Result
from geotag.runs.batch import Failure
from geotag.text.wording import printable

_FINDING_COLUMNS = ("page", "severity", "rule", "requirement", "fix", "message", "command")


def render(results: Iterable[Result]) -> Iterator[str]:
    yield _lines([("path", "valid", *_FINDING_COLUMNS)])
    for result in results:
        if isinstance(result, Failure):
            found = [
                {"severity": "error", "rule": "unreadable", "message": result.to_dict()["error"]}
            ]
        else:
            found = [finding.to_dict() for finding in result.findings] or [{}]
        valid = "true" if not isinstance(result, Failure) and result.valid else "false"
        yield _lines((result.path, valid, *map(each.get, _FINDING_COLUMNS)) for each in found)


def _lines(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    # Quoting every cell keeps a ";" in a name from starting a cell where that is the separator.
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def _inert(cell: object) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = "" if cell is None else printable(str(cell))
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text

"""Finds the header and the rows in a table of points, however a spreadsheet saved it."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from geotag.errors import SidecarError
from geotag.text.encoding import excerpt
from geotag.text.numbers import is_number

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MAX_TITLE_LINES = 200

_SUMMARY_WORDS = (
    "total totals grandtotal subtotal sum mean average avg rms rmse totalrmserror summe gesamt "
    "mittelwert somme moyenne totale totaal suma итого"
)
_SUMMARIES = frozenset(_SUMMARY_WORDS.split())
_BROKEN_CELL = re.compile(r"\s*#(N/A|NV|[A-Z/0]+[!?]|#+)\s*[,;|\t ]\s*[-+#\d]")


class Table(NamedTuple):
    """The headings and rows of a table, its separator, and notes on the lines that were skipped."""

    headings: list[str]  # reduced to letters and digits; empty where there is no header
    rows: list[tuple[int, list[str]]]  # line number and cells
    separator: str
    notes: list[str]


def _cells(line: str, separator: str) -> list[str]:
    try:
        if separator == " ":
            line = re.sub(r"\s+", " ", line.strip())
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        row = [line]
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def heading(cell: str) -> str:
    """Return a column's heading in lower case, without its unit, spaces or punctuation."""
    without_unit = re.sub(r"[(\[].*", "", cell)
    return "".join(filter(str.isalnum, without_unit.lower()))


def is_summary(label: str) -> bool:
    """Return whether a row's label, such as "Total" or "RMSE", marks it as no data."""
    return heading(label) in _SUMMARIES


def _is_comment(line: str) -> bool:
    """Return whether a line is a comment. A spreadsheet's #N/A or #DIV/0! is a broken cell."""
    return line.lstrip().startswith("#") and not _BROKEN_CELL.match(line)


RowTest = Callable[[Sequence[str]], bool]


def find_start(
    lines: Sequence[str], is_header: RowTest, is_data: RowTest
) -> tuple[int, str, bool] | None:
    """Return the first line of the table, its separator, and whether that line is a header."""
    filled = [index for index, line in enumerate(lines) if line.strip(" \t,;")]
    for index in filled[:_MAX_TITLE_LINES]:
        line = lines[index]
        if line.lstrip().upper().startswith("#CRS"):
            continue
        for separator in _SEPARATORS:
            if is_header(_cells(line, separator)):
                return index, separator, True
        # Among numbers, spaces outrank commas, which may be decimal marks.
        for separator in ("\t", ";", "|", ",") if ", " in line else ("\t", ";", "|", " ", ","):
            cells = _cells(line, separator)
            if is_data(cells) and not _is_comment(line):
                return index, separator, False
    return None


def read_table(lines: Sequence[str], is_header: RowTest, is_data: RowTest) -> Table:
    """Return the table of points in these lines, or raise `SidecarError` if there is none."""
    found = find_start(lines, is_header, is_data)
    if found is None:
        raise SidecarError(
            "found no control points: no header such as col,row,x,y and no 4 numbers"
        )
    start, separator, has_header = found
    header = _cells(lines[start], separator) if has_header else []
    above = [number for number in range(start) if lines[number].strip(" \t,;")]
    if not has_header and above:
        cells = _cells(lines[above[-1]], separator)
        if sum(map(is_number, cells)) > len(cells) / 2 > 1:
            raise SidecarError(f"line {above[-1] + 1}: a point needs 4 numbers")
        if len(cells) == len(_cells(lines[start], separator)):
            header = cells
    table = Table([heading(cell) for cell in header], [], separator, [])
    for number, line in enumerate(lines[start + has_header :], start + has_header + 1):
        cells = _cells(line, separator)
        if not cells or cells == header:
            continue
        if _is_comment(line) and not any(map(is_number, cells)):
            continue
        if (
            _is_comment(line)
            or not any(map(is_number, cells))
            or is_summary(next(filter(None, cells)))
            or (separator == " " and not is_number(cells[0]) and not is_data(cells))
        ):
            table.notes.append(f"line {number} is not a point, and was left out: {excerpt(line)}")
        else:
            table.rows.append((number, cells))
    return table

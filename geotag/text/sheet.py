"""The rows of a CSV file or an Excel workbook, below whichever row is the header."""

import csv
import io
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from geotag.errors import GeotagError, MissingExtraError, SidecarError
from geotag.text.encoding import decode, lines_of
from geotag.text.table import RowTest, find_start

MAX_ROWS, MAX_BYTES = 250_000, 256 * 2**20
_MAX_TITLE_ROWS, _MAX_COLUMNS = 200, 1000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """`separator` is empty for a workbook, whose numbers are never ambiguous."""

    header: list[str]
    rows: list[Row]
    separator: str


def read_sheet(data: bytes, is_header: RowTest) -> Sheet | None:
    if data.startswith(_OLD_EXCEL):
        raise SidecarError("this is an old or protected Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, is_header)
    lines = lines_of(decode(data))
    found = find_start(lines, is_header, lambda _: False)
    if found is None:
        return None
    start, separator, _ = found
    rest = (
        re.sub(r"[ \t]+", " ", line.strip()) if separator == " " else line for line in lines[start:]
    )
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))
    reader = csv.reader((line + "\n" for line in rest), delimiter=separator, skipinitialspace=True)
    try:
        return _below_header(
            ((reader.line_num + start, cells) for cells in reader), is_header, separator
        )
    except csv.Error as error:
        raise SidecarError(f"row {reader.line_num + start}: {error}") from None


def _below_header(rows: Iterable[Row], is_header: RowTest, separator: str) -> Sheet | None:
    sheet = None
    for number, given in rows:
        cells = [cell.strip().strip("\ufeff\u200b") for cell in given]
        while cells and not cells[-1]:
            cells.pop()
        if sheet is None:
            if is_header(cells):
                sheet = Sheet(cells, [], separator)
            elif number > _MAX_TITLE_ROWS:
                break
        elif cells and cells != sheet.header:
            sheet.rows.append((number, cells))
            if len(sheet.rows) > MAX_ROWS:
                raise SidecarError(f"the table is over the limit of {MAX_ROWS:,} rows")
    return sheet


def _workbook(data: bytes, is_header: RowTest) -> Sheet | None:
    import zipfile

    try:
        from openpyxl import load_workbook
    except ImportError:
        raise MissingExtraError.for_job("reading .xlsx", "xlsx") from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(each.file_size for each in archive.infolist()) > MAX_BYTES:
                raise SidecarError(
                    f"the workbook unpacks to over the limit of {MAX_BYTES >> 20} MiB"
                )
            found = {}
            for page in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                page.reset_dimensions()  # some writers state a wrong size
                rows = enumerate(page.iter_rows(values_only=True), 1)
                texts = (
                    (n, ["" if v is None else str(v) for v in row[:_MAX_COLUMNS]])
                    for n, row in rows
                )
                if page.sheet_state == "visible" and (sheet := _below_header(texts, is_header, "")):
                    found[page.title] = sheet
    except GeotagError:
        raise
    except Exception as error:  # the library lets its parsers' own errors through
        raise SidecarError(f"this is not an .xlsx workbook, or is damaged ({error})") from None
    if len(found) > 1:
        raise SidecarError(f"the sheets {' and '.join(found)} each hold a table; keep one")
    return next(iter(found.values()), None)

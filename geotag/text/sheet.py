"""The rows of a CSV file or an Excel workbook, below whichever row is the header."""

import codecs
import csv
import io
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from geotag.errors import GeotagError, MissingExtraError, SidecarError
from geotag.text.encoding import encoding_of, lines_of
from geotag.text.table import RowTest, find_start

MAX_ROWS, MAX_BYTES = 250_000, 256 * 2**20
MAX_ROW_LENGTH, MAX_MEMORY_BYTES = 4_000_000, 256 * 2**20
_MAX_SHARED_TEXT_BYTES, _CHUNK_BYTES = 64 * 2**20, 2**20
_MAX_TITLE_ROWS, _MAX_COLUMNS = 200, 1000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[str]]


class Sheet(NamedTuple):
    """A header and its numbered rows. `separator` is empty for an Excel workbook."""

    header: list[str]
    rows: list[Row]
    separator: str


def read_sheet(data: bytes, is_header: RowTest) -> Sheet | None:
    """Return the table in a CSV or `.xlsx` file, or None if no row passes `is_header`."""
    if data.startswith(_OLD_EXCEL):
        raise SidecarError("this is an old or protected Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, is_header)
    filled = ((n, line) for n, line in enumerate(_lines(data)) if line.strip(" \t,;"))
    top = list(islice(filled, _MAX_TITLE_ROWS))
    found = find_start([line for _, line in top], is_header, lambda _: False)
    if found is None:
        return None
    start, separator = top[found[0]][0], found[1]
    return _below_header(_csv_rows(data, start, separator), is_header, separator)


def _lines(data: bytes) -> Iterator[str]:
    """Decode a little at a time: one emoji would make the whole text four times as large."""
    encoding, rest = encoding_of(data), ""
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(data), _CHUNK_BYTES):
        is_last = start + _CHUNK_BYTES >= len(data)
        try:
            text = rest + decoder.decode(data[start : start + _CHUNK_BYTES], is_last)
        except UnicodeDecodeError:
            raise SidecarError(
                f"the file starts as {encoding.upper()} text but is damaged"
            ) from None
        text = text if start else text.lstrip("\ufeff")
        # What follows may make these the start of a line end, or the marks that end a DOS file.
        whole = text.rstrip("\x1a\0" if is_last else "\x1a\0\r")
        if "\0" in whole:
            raise SidecarError("this is not a text file")
        *lines, rest = lines_of(whole)
        yield from lines
        rest += "" if is_last else text[len(whole) :]
        _refuse_long_row(len(rest))
    yield rest


def _refuse_long_row(length: int) -> None:
    if length > MAX_ROW_LENGTH:
        raise SidecarError(
            f"a row is over the limit of {MAX_ROW_LENGTH:,} characters; check that the "
            "file is a table, with a line break after each row"
        )


def _csv_rows(data: bytes, start: int, separator: str) -> Iterator[Row]:
    length = 0  # of the row so far, whose quoted cells may hold line ends

    def lines() -> Iterator[str]:
        nonlocal length
        for line in islice(_lines(data), start, None):
            _refuse_long_row(length := length + len(line) + 1)
            yield (re.sub(r"[ \t]+", " ", line.strip()) if separator == " " else line) + "\n"

    csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_LENGTH))
    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            length = 0
            yield reader.line_num + start, cells
    except csv.Error as error:
        raise SidecarError(f"row {reader.line_num + start}: {error}") from None


def _below_header(rows: Iterable[Row], is_header: RowTest, separator: str) -> Sheet | None:
    sheet, size = None, 0
    above: list[str] = []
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
            size += sys.getsizeof(cells)
            for column, cell in enumerate(cells):
                # A cell that repeats the one above, as a long CRS does, is kept only once.
                if column < len(above) and cell == above[column]:
                    cells[column] = above[column]
                else:
                    size += sys.getsizeof(cell)
            sheet.rows.append((number, above := cells))
            if len(sheet.rows) > MAX_ROWS:
                raise SidecarError(f"the table is over the limit of {MAX_ROWS:,} rows")
            if size > MAX_MEMORY_BYTES:
                raise SidecarError(
                    f"the table's cells are over the limit of {MAX_MEMORY_BYTES >> 20} MiB of "
                    "memory; delete the columns that geotag does not use, or split the table"
                )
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
            texts = (each for each in archive.infolist() if "sharedStrings" in each.filename)
            if sum(each.file_size for each in texts) > _MAX_SHARED_TEXT_BYTES:
                raise SidecarError(
                    f"the workbook's text is over the limit of {_MAX_SHARED_TEXT_BYTES >> 20} MiB; "
                    "save it as CSV"
                )
            found = {}
            for page in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                page.reset_dimensions()  # some writers state a wrong size
                rows = enumerate(page.iter_rows(values_only=True), 1)
                cells = (
                    (n, ["" if v is None else str(v) for v in row[:_MAX_COLUMNS]])
                    for n, row in rows
                )
                if page.sheet_state == "visible" and (sheet := _below_header(cells, is_header, "")):
                    found[page.title] = sheet
    except GeotagError:
        raise
    except Exception as error:  # the library lets its parsers' own errors through
        raise SidecarError(f"this is not an .xlsx workbook, or is damaged ({error})") from None
    if len(found) > 1:
        raise SidecarError(f"the sheets {' and '.join(found)} each hold a table; keep one")
    return next(iter(found.values()), None)

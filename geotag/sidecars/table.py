"""Finds the columns and rows in a spreadsheet's idea of a table of control points."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from geotag.errors import InvalidValueError, SidecarError
from geotag.sidecars.numbers import is_number
from geotag.sidecars.text import excerpt

ROLES = ("col", "row", "x", "y")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_MAX_TITLE_LINES = 200
_BROKEN_CELL = re.compile(r"\s*#(N/A|NV|[A-Z/0]+[!?]|#+)\s*[,;|\t ]\s*[-+#\d]")
_HEADINGS = {
    "col": "col column cols pixel px sample i u pixelx xpixel pixelcol imagex ximage imgx "
    "imagecol sourcex xsource srcx fromx rasterx spalte colonne",
    "row": "row rows line py j v pixely ypixel pixelrow imagey yimage imgy imagerow "
    "sourcey ysource srcy fromy rastery zeile ligne",
    "x": "x mapx xmap easting east e lon long lng longitude tox destx targetx worldx geox "
    "xcoord rechtswert",
    "y": "y mapy ymap northing north n lat latitude toy desty targety worldy geoy ycoord hochwert",
    "z": "z mapz elevation elev height altitude alt",
    "enable": "enable enabled",
}
_ROLE_OF = {heading: role for role, names in _HEADINGS.items() for heading in names.split()}
_COLUMNS_REMEDY = "say which is which with --columns, such as --columns col,row,x,y (- skips one)"


class Table(NamedTuple):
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


def _heading(cell: str) -> str:
    without_unit = re.sub(r"[(\[].*", "", cell)
    return "".join(filter(str.isalnum, without_unit.lower()))


def _is_comment(line: str) -> bool:
    """A spreadsheet's #N/A, #DIV/0! or #### is a broken cell, and no comment."""
    return line.lstrip().startswith("#") and not _BROKEN_CELL.match(line)


def _is_header(cells: Sequence[str]) -> bool:
    return sum(_ROLE_OF.get(_heading(cell)) in ROLES for cell in cells) >= 4


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells)) >= 4


def _find_start(lines: Sequence[str]) -> tuple[int, str, bool]:
    """The index and separator of the header or, failing that, of the first row of numbers."""
    filled = [index for index, line in enumerate(lines) if line.strip(" \t,;")]
    for index in filled[:_MAX_TITLE_LINES]:
        line = lines[index]
        if line.lstrip().upper().startswith("#CRS"):
            continue
        for separator in _SEPARATORS:
            if _is_header(_cells(line, separator)):
                return index, separator, True
        # Among numbers, spaces outrank commas, which may be decimal marks.
        for separator in ("\t", ";", "|", ",") if ", " in line else ("\t", ";", "|", " ", ","):
            cells = _cells(line, separator)
            if _is_data(cells) and not _is_comment(line):
                return index, separator, False
    raise SidecarError("found no control points: no header such as col,row,x,y and no 4 numbers")


def read_table(lines: Sequence[str]) -> Table:
    start, separator, has_header = _find_start(lines)
    header = _cells(lines[start], separator) if has_header else []
    above = [number for number in range(start) if lines[number].strip(" \t,;")]
    if not has_header and above:
        cells = _cells(lines[above[-1]], separator)
        if sum(map(is_number, cells)) > len(cells) / 2 > 1:
            raise SidecarError(f"line {above[-1] + 1}: a point needs 4 numbers")
        if len(cells) == len(_cells(lines[start], separator)):
            header = cells
    table = Table([_heading(cell) for cell in header], [], separator, [])
    for number, line in enumerate(lines[start + has_header :], start + has_header + 1):
        cells = _cells(line, separator)
        if not cells or cells == header:
            continue
        if _is_comment(line) and not any(map(is_number, cells)):
            continue
        if (
            _is_comment(line)
            or not any(map(is_number, cells))
            or (separator == " " and not is_number(cells[0]) and not _is_data(cells))
        ):
            table.notes.append(f"line {number} is not a point, and was left out: {excerpt(line)}")
        else:
            table.rows.append((number, cells))
    return table


def columns_by_heading(headings: Sequence[str]) -> dict[str, int]:
    roles = [_ROLE_OF.get(heading) for heading in headings]
    # Beside Easting and Northing, a plain X and Y are the pixel's.
    if roles.count("x") == roles.count("y") == 2 and not {"col", "row"} & set(roles):
        renamed = {"x": "col", "y": "row"}
        roles = [renamed.get(heading, role) for heading, role in zip(headings, roles, strict=True)]
    for role in ROLES:
        if roles.count(role) != 1:
            many = "more than one column" if role in roles else "no column"
            raise SidecarError(f"{many} of the header could be {role}; {_COLUMNS_REMEDY}")
    return {role: index for index, role in enumerate(roles) if role and roles.count(role) == 1}


def columns_as_given(names: Sequence[str]) -> dict[str, int]:
    given = [name.strip().lower() for name in names]
    known = all(name in _HEADINGS or name in ("-", "id", "") for name in given)
    if not known or any(given.count(role) != 1 for role in ROLES):
        raise InvalidValueError("--columns names col, row, x and y once each; also z, enable or -")
    return {name: index for index, name in enumerate(given) if name in _HEADINGS}


def no_header_error() -> SidecarError:
    return SidecarError(f"the columns are ambiguous without a header; {_COLUMNS_REMEDY}")


def looks_like_table(lines: Sequence[str]) -> bool:
    try:
        _find_start(lines)
    except SidecarError:
        return False
    return True

"""Which column of a table of places holds what."""

import codecs
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple
from urllib.parse import unquote

from geotag.errors import SidecarError
from geotag.sidecars import registry
from geotag.sidecars.table_units import coordinate_unit
from geotag.text.encoding import percent_encoded
from geotag.text.sheet import Sheet, read_sheet
from geotag.text.table import heading

_SAMPLED_ROWS = 200
# These headings are believed even if their files are missing, and another column's are not.
_SURELY_FILE = ("file", "filename", "filepath", "path")
# Of several columns that could name the file, the earliest here does.
_FILE = [
    "file",
    "filename",
    "filepath",
    "path",
    "image",
    "imagename",
    "imagefile",
    "raster",
    "tif",
    "tiff",
    "datei",
    "dateiname",
    "fichier",
    "archivo",
    "location",
    "scan",
    "name",
    "tile",
    "tilename",
    "sheet",
    "sheetname",
    "blatt",
]
_X, _Y = ("x", "lon", "long", "longitude", "easting"), ("y", "lat", "latitude", "northing")
_CORNERS = {
    "ul": "ul upperleft topleft tl nw northwest",
    "ur": "ur upperright topright tr ne northeast",
    "lr": "lr lowerright bottomright br se southeast",
    "ll": "ll lowerleft bottomleft bl sw southwest",
    "origin": "origin",
}
TERMS = ("originx", "xpercol", "xperrow", "originy", "ypercol", "yperrow")


def _joined(words: Iterable[str], axes: Iterable[str]) -> list[str]:
    return [text for word in words for axis in axes for text in (word + axis, axis + word)]


_HEADINGS = {
    "west": [
        "w",
        "west",
        "left",
        "westbound",
        "westbc",
        "ouest",
        *_joined(("min", "west", "left", "w"), _X),
    ],
    "east": [
        "e",
        "east",
        "right",
        "eastbound",
        "eastbc",
        "ost",
        "est",
        *_joined(("max", "east", "right", "e"), _X),
    ],
    "south": [
        "s",
        "south",
        "bottom",
        "southbound",
        "southbc",
        "süd",
        "sud",
        *_joined(("min", "south", "bottom", "s"), _Y),
    ],
    "north": [
        "n",
        "north",
        "top",
        "northbound",
        "northbc",
        "nord",
        *_joined(("max", "north", "top", "n"), _Y),
    ],
    **{f"{corner}x": _joined(words.split(), _X) for corner, words in _CORNERS.items()},
    **{f"{corner}y": _joined(words.split(), _Y) for corner, words in _CORNERS.items()},
    "pixelsize": ["pixelsize", "resolution", "res", "gsd", "cellsize"],
    "pixelx": ["sx", "pixelwidth", *_joined(("pixelsize", "res", "resolution", "cellsize"), "x")],
    "pixely": ["sy", "pixelheight", *_joined(("pixelsize", "res", "resolution", "cellsize"), "y")],
    "rotation": ["rotation"],
    "crs": ["crs", "epsg", "epsgcode", "srs", "srid", "wkt", "coordinatesystem", "projection"],
    **{term: [term] for term in TERMS if "per" in term},
    **{name: [name] for name in ("axisangle", "epoch", "nodata", "relabel", "rastertype")},
    **{name: [name] for name in ("geotransform", "matrix", "tiepoints", "points")},
}
_ROLES = {text: role for role, texts in _HEADINGS.items() for text in texts}
_ROLES |= {f"gt{index}": term for index, term in enumerate(TERMS)}
TEXT_ROLES = (
    "crs",
    "nodata",
    "relabel",
    "rastertype",
    "geotransform",
    "matrix",
    "tiepoints",
    "points",
)


class Places(NamedTuple):
    """A table with a row for each file. `columns` gives the index of each role, such as "west"."""

    sheet: Sheet
    columns: dict[str, int]
    notes: list[str]


def read_places(data: bytes, exists: Callable[[str], bool]) -> Places:
    """Read a CSV file or a workbook. `exists` tells whether a cell's text names a file."""
    if data.startswith(codecs.BOM_UTF8):  # earlier indexes hold such bytes as they are
        data = percent_encoded(data.decode("utf-8", "surrogateescape")).encode()
    sheet = read_sheet(data, is_header) or read_sheet(data, _has_one_role)
    if sheet is None or not sheet.rows:
        raise SidecarError("found no rows under a header such as file,west,south,east,north")
    file = _file_column(sheet, exists)
    columns, notes = _columns(sheet.header, file), []
    if heading(sheet.header[file]) not in _FILE:
        notes.append(f"took the files' names from the column {sheet.header[file]!r}")
    number, first = sheet.rows[0]
    is_wordy = len(first) > 1 and not re.search(r"\d", "".join(first))
    if is_wordy and len(sheet.rows) > 1 and not any(map(exists, filter(None, first[file:][:1]))):
        notes.append(f"skipped row {number}, which gives units; numbers are read in the CRS's unit")
        del sheet.rows[0]
        for index, unit in enumerate(first[: len(sheet.header)]):
            if index != file and index in columns.values() and unit.strip("-"):
                sheet.header[index] += f" ({unit.strip('[]()')})"
    coordinate_unit(sheet.header, columns)
    for _, cells in sheet.rows:
        # An index writes a byte of a name that is not UTF-8 as, for instance, %E9.
        if file < len(cells) and "%" in cells[file] and not exists(cells[file]):
            name = unquote(cells[file], errors="surrogateescape")
            cells[file] = name if exists(name) else cells[file]
    return Places(sheet, columns, notes)


def is_header(cells: Sequence[str]) -> bool:
    names = list(map(heading, cells))
    return len(names) > 1 and sum(name in _ROLES or name in _FILE for name in names) > 1


def _has_one_role(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(heading(cell) in (*TEXT_ROLES, "epsg") for cell in cells)


def _file_column(sheet: Sheet, exists: Callable[[str], bool]) -> int:
    """The column whose cells name the most existing images. Headings settle a tie."""
    names = list(map(heading, sheet.header))
    by_heading = [names.index(name) for name in _FILE if name in names]
    if by_heading and names[by_heading[0]] in _SURELY_FILE:
        return by_heading[0]

    def images_in(column: int) -> int:
        cells = (row[column] for _, row in sheet.rows[:_SAMPLED_ROWS] if column < len(row))
        return sum(exists(cell) and not registry.by_file_name(cell) for cell in cells if cell)

    counts = {index: images_in(index) for index, name in enumerate(names) if name not in _ROLES}
    best = [index for index, count in counts.items() if count == max(counts.values())]
    if known := [index for index in by_heading if index in best]:
        return known[0]
    if not any(counts.values()):
        raise SidecarError("no column names files that exist; give that column the heading file")
    if len(best) > 1:
        first, second = (sheet.header[index] for index in best[:2])
        raise SidecarError(
            f"the columns {first!r} and {second!r} both name files; give the one to edit the "
            "heading file"
        )
    return best[0]


def _columns(header: Sequence[str], file: int) -> dict[str, int]:
    """The column of each role, given the column that names the files."""
    names = list(map(heading, header))
    columns = {"file": file}
    for index, name in enumerate(names):
        role = "file" if name and name == names[file] else _ROLES.get(name)
        if role and columns.setdefault(role, index) != index:
            raise SidecarError(
                f"the columns {header[columns[role]]!r} and {header[index]!r} mean the same"
            )
    return columns

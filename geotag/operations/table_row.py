"""What one row of a table of places assigns."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import sub
from typing import Any

from geotag.crs.wkt import crs_from_text
from geotag.errors import GeotagError, InvalidValueError, SidecarError
from geotag.model.forms import RasterType
from geotag.model.georeference import Georeference
from geotag.model.nodata import parse_nodata
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.operations.convert import Convert
from geotag.operations.set import PARTS, WHOLE, Assign
from geotag.rules.base import Problem
from geotag.sidecars.table_columns import TERMS, TEXT_ROLES
from geotag.sidecars.table_units import require_unit
from geotag.text.angles import Angle, coordinate

_EDGES = ("west", "south", "east", "north")
_THREE = ("ulx", "uly", "urx", "ury", "llx", "lly")
# Each of `set`'s values and the columns that give it, the most complete first.
_FORMS = (
    ("geotransform", TERMS),
    ("quad", (*_THREE[:4], "lrx", "lry", *_THREE[4:])),
    ("corners", _THREE),
    ("bounds", _EDGES),
    ("bounds", ("ulx", "lry", "lrx", "uly")),
    ("bounds", ("llx", "lly", "urx", "ury")),
    ("origin", ("originx", "originy")),
    ("origin", ("ulx", "uly")),
    ("origin", ("west", "north")),
)
_PLACING = frozenset(column for _, columns in _FORMS for column in columns)
_WHOLE_IN_A_CELL = frozenset({"geotransform", "matrix", "tiepoints", "points"})
_LISTS = {"geotransform": 6, "matrix": 16, "tiepoints": 5}
_BOUNDS_IN_ANOTHER_CRS = (
    "--points-crs converts single points, not edges. Give the four corners in the columns ul_x, "
    "ul_y, ur_x, ur_y, lr_x, lr_y, ll_x and ll_y or, if the image itself is in that CRS, use --crs"
)


class BadCellError(InvalidValueError):
    columns: Sequence[str] = ()

    @classmethod
    def of(cls, columns: Sequence[str], reason: str) -> "BadCellError":
        error = cls(reason)
        error.columns = columns
        return error


@dataclass(slots=True)
class AssignRow(Operation):
    """The edit of one row. It keeps `Assign`'s arguments, which are far smaller than an `Assign`.

    `bounds` stood beside a whole transform, as in an exported index, and must agree with it.
    """

    arguments: Mapping[str, Any]
    raster_type: str | None
    bounds: Sequence[float] | None
    unit: str | None = None  # of the coordinates, if the table names one

    def apply(self, page: Page, context: EditContext) -> Page:
        page = Assign(**self.arguments).apply(page, context)
        ref = page.ref
        require_unit(self.unit, ref.crs)
        if self.bounds and not _has_bounds(ref, self.bounds):
            raise InvalidValueError(
                "its row's bounds are not where the row's transform puts this image; "
                "empty the cells of whichever is wrong"
            )
        if self.raster_type and ref.raster_type != self.raster_type and ref.is_placed:
            return Convert(raster_type=self.raster_type).apply(page, context)
        return page

    def brought_in(self, old: Page, new: Page) -> list[Problem]:
        return Assign.brought_in(old, new)


def _has_bounds(ref: Georeference, bounds: Sequence[float]) -> bool:
    miss = max(map(abs, map(sub, bounds, ref.bounds or ())), default=0)
    return not ref.parameters or miss <= min(ref.parameters[:2]) / 100


def row_operation(
    cells: Mapping[str, Any],
    columns: Collection[str],
    defaults: Mapping[str, Any],
    folder: str,
    unit: str | None,
) -> AssignRow:
    """Check one row of a table, and return its edit.

    `cells` are the row's filled cells, and `defaults` give the values that the row lacks.
    """
    given, used = _placement(cells, columns)
    for column, name in (("rotation", "rotation"), ("axisangle", "axis_angle"), ("epoch", "epoch")):
        given |= {name: cells[column]} if column in cells else {}
    if not given.keys() & WHOLE and cells.keys() & {"pixelsize", "pixelx", "pixely"}:
        size = tuple(cells.get(axis, cells.get("pixelsize")) for axis in ("pixelx", "pixely"))
        if None in size:
            raise BadCellError.of(("pixelx", "pixely"), "one of the two pixel sizes is missing")
        given["pixel_size"] = size
    for column in TEXT_ROLES:
        if column in cells:
            try:
                given[column] = _text_value(column, cells[column], folder)
            except GeotagError as error:
                raise BadCellError.of([column], error.reason) from None
    raster_type = given.pop("rastertype", None)
    overruled = (*WHOLE, *PARTS) if given.keys() & WHOLE else WHOLE if given.keys() & PARTS else ()
    arguments = {name: value for name, value in defaults.items() if name not in overruled} | given
    if not (given or arguments.keys() - {"points_options", "keys", "unset_keys"}):
        raise BadCellError.of([each for each in columns if each != "file"], "the row is empty")
    if "bounds" in given and "points_crs" in arguments:
        raise BadCellError.of(used, _BOUNDS_IN_ANOTHER_CRS)
    try:
        Assign(**arguments).check_order()
        require_unit(unit, arguments.get("crs"))
    except GeotagError as error:
        raise BadCellError.of(used, error.reason) from None
    if "points" in arguments:  # a worker may have another working folder
        arguments["points"] = os.path.abspath(arguments["points"])
    has_both = "geotransform" in given and all(edge in cells for edge in _EDGES)
    return AssignRow(
        arguments, raster_type, [cells[edge] for edge in _EDGES] if has_both else None, unit
    )


def _placement(
    cells: Mapping[str, Any], columns: Collection[str]
) -> tuple[dict[str, Any], Sequence[str]]:
    filled = _PLACING.intersection(cells)
    if not filled or not _WHOLE_IN_A_CELL.isdisjoint(cells):
        return {}, ()
    if form := _form_of(filled):
        name, needed = form
        for index, column in enumerate(needed if name != "geotransform" else ()):
            try:
                if isinstance(cells[column], Angle):
                    coordinate(cells[column], index % 2)
            except InvalidValueError as error:
                raise BadCellError.of([column], error.reason) from None
        return {name: tuple([cells[column] for column in needed])}, needed
    nearest = max(
        (needed for _, needed in _FORMS), key=lambda each: (len(filled & set(each)), -len(each))
    )
    missing = [column for column in nearest if column not in filled]
    if not missing:
        raise BadCellError.of(sorted(filled), "these give the place in two ways")
    absent = [column for column in missing if column not in columns]
    if absent:
        raise SidecarError(f"the table has no column for {' or '.join(absent)}")
    raise BadCellError.of(missing[:1], "it is empty")


@lru_cache(maxsize=16)  # most rows fill the same cells
def _form_of(filled: frozenset[str]) -> tuple[str, Sequence[str]] | None:
    for name, needed in _FORMS:
        # An index has bounds beside its transform; anything else that is left over is a mistake.
        spare = filled - set(needed) - set(_EDGES if name != "origin" else ())
        if filled >= set(needed) and not spare:
            return name, needed
    return None


def _text_value(column: str, text: str, folder: str) -> Any:
    if column == "crs":
        return crs_from_text(text.removesuffix(".0") if text[0].isdecimal() else text)
    if column == "points":
        return os.path.join(folder, text)
    if column == "nodata":
        return parse_nodata(text.replace(",", "."))
    if column not in _LISTS:
        return RasterType.named(text.lower().removeprefix("pixelis")).value
    tokens = re.split(r"[\s,;]+", text.strip("()[] "))
    values, length = [coordinate(token) for token in tokens], _LISTS[column]
    if len(values) % length or (column != "tiepoints" and len(values) != length):
        raise InvalidValueError(f"it has {len(values)} numbers, and needs {length} at a time")
    return list(zip(*[iter(values)] * length, strict=True)) if column == "tiepoints" else values

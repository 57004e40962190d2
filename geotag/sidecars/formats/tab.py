"""MapInfo `.tab` raster tables: control points counted from the first pixel's corner."""

import os
import re

from geotag.crs import mapinfo
from geotag.errors import CrsError, SidecarError
from geotag.model.control_points import corner_points
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.fitted import placed_by
from geotag.sidecars.format import Aspect, Content, Format, Host
from geotag.text.encoding import decode, encoding_of, excerpt, lines_of
from geotag.text.numbers import parse_numbers, plain_decimal

_POINT = re.compile(
    r"\s*\(([^(),]*),([^(),]*)\)\s*\(([^(),]*),([^(),]*)\)(\s*Label.*|[\s,]*)$", re.I
)
_COORDSYS = re.compile(r"\s*CoordSys\s+(.*)", re.IGNORECASE)
_IN_DEGREES = re.compile(r'\sUnits\s+"?degree', re.IGNORECASE)
_UNITS = re.compile(r"\s*Units\s", re.IGNORECASE)


class Tab(Format):
    name, suffixes, rank, companion = "tab", (".tab",), 10, True
    gdal_reads_beside = ("jpeg",)

    def likeness(self, start: str) -> int:
        return 5 * is_tab(start)

    def read(self, data: bytes, host: Host) -> Content:
        """Read the table. If an affine fits its points exactly, that is the placement."""
        content = read_points(decode(data))
        if not (points := content.ref.control_points):
            return content
        return placed_by(points, content.ref.crs, content.position_rounding)._replace(
            notes=content.notes
        )

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        page.ref.require_placement()
        name = re.sub(r"[\x00-\x1f]", "?", os.path.basename(image)).replace('"', '""')
        legacy = name.encode("cp1252", "replace").decode("cp1252") == name
        lines = [
            "!table",
            f"!version {300 if legacy else 1520}",
            f"!charset {'WindowsLatin1' if legacy else 'UTF-8'}",
            "",
            "Definition Table",
            f'  File "{name}"',
            '  Type "RASTER"',
            *_point_lines(page.ref),
            *_crs_lines(page.ref, notes),
        ]
        return "\n".join([*lines, ""]).encode("cp1252" if legacy else "utf-8", "surrogateescape")

    def updated(self, data: bytes, page: Page, stale: Aspect, notes: list[str]) -> bytes | None:
        if Aspect.PLACEMENT in stale and not page.ref.is_placed:
            return None
        lines = lines_of(decode(data))
        points = [index for index, line in enumerate(lines) if _POINT.match(line)]
        before, after = lines[: points[0]], lines[points[-1] + 1 :]
        if Aspect.CRS in stale:
            after = _crs_lines(page.ref, notes) + [
                line for line in after if not (_COORDSYS.match(line) or _UNITS.match(line))
            ]
        middle = (
            _point_lines(page.ref)
            if Aspect.PLACEMENT in stale
            else lines[points[0] : points[-1] + 1]
        )
        encoding = encoding_of(data)
        ending = "\r\n" if b"\r" in data else "\n"
        return ending.join(before + middle + after).encode(
            "utf-8" if "utf" in encoding else encoding
        )


FORMAT = Tab()


def is_tab(text: str) -> bool:
    return re.search(r"^\s*(!table|Definition\s+Table)", text[:4096], re.I | re.M) is not None


def read_points(text: str) -> Content:
    """The table's points as they stand, and its CRS."""
    if not is_tab(text):
        raise SidecarError("this is not a MapInfo table: it has no !table line")
    if not re.search(r'Type\s+"?RASTER', text, re.IGNORECASE):
        return Content(Georeference())
    tokens: list[tuple[int, str]] = []
    crs, notes = None, []
    for number, line in enumerate(lines_of(text), 1):
        if line.lstrip().startswith("("):
            point = _POINT.match(line)
            if point is None:
                raise SidecarError(f"line {number}: {excerpt(line)} is not (x,y) (col,row) Label")
            tokens += [(number, token) for token in point.groups()[:4]]
        elif (clause := _COORDSYS.match(line)) and not clause[1].lower().startswith("nonearth"):
            try:
                crs = mapinfo.read(clause[1], in_degrees=bool(_IN_DEGREES.search(text)))
            except CrsError as error:
                notes.append(f"{error.reason}; give the CRS with set --crs")
    if not tokens:
        raise SidecarError(
            "the raster table has no control points, so this MapInfo file cannot "
            "place an image; register the image again in MapInfo"
        )
    numbers = parse_numbers(tokens, decimal=".", remedy="")
    values = [number.value for number in numbers]
    points = zip(values[2::4], values[3::4], values[::4], values[1::4], strict=True)
    return Content(
        Georeference(crs=crs).with_control_points(points),
        position_rounding=max(min(n.last_place for n in numbers[axis::4]) for axis in (0, 1)) / 2,
        notes=tuple(notes),
    )


def _point_lines(ref: Georeference) -> list[str]:
    points = ref.control_points or corner_points(ref.require_transform(), ref.width, ref.height)
    template = '  ({2},{3}) ({0},{1}) Label "Pt {number}"'
    lines = [
        template.format(*map(plain_decimal, point), number=number)
        for number, point in enumerate(points, 1)
    ]
    return [line + "," for line in lines[:-1]] + lines[-1:]


def _crs_lines(ref: Georeference, notes: list[str]) -> list[str]:
    clause = mapinfo.render(ref.crs) if ref.crs else None
    if clause is None:
        if ref.crs:
            notes.append(f"geotag knows no MapInfo CoordSys for {ref.crs}; the table says NonEarth")
        return ['  CoordSys NonEarth Units "m"', '  Units "m"']
    unit = re.search('"[^"]*"', clause)
    return [f"  CoordSys {clause}", "  Units " + (unit[0] if unit else '"degree"')]

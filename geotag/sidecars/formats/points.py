"""Control-point files: QGIS `.points`, ArcGIS link tables, MapInfo tables and CSV."""

import math
import re
from collections.abc import Sequence

from geotag.crs.value import require_degrees
from geotag.crs.wkt import crs_from_text
from geotag.errors import InvalidValueError, SidecarError
from geotag.model import geometry
from geotag.model.control_points import ControlPoint, corner_points
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.point_conversion import projected
from geotag.sidecars import point_columns
from geotag.sidecars.format import Content, Format, Host, PointsOptions
from geotag.sidecars.formats import tab
from geotag.sidecars.point_columns import ROLES
from geotag.text import table
from geotag.text.angles import Angle, coordinates
from geotag.text.encoding import decode, excerpt, lines_of
from geotag.text.numbers import is_number, parse_numbers, plain_decimal
from geotag.text.wording import count_of

MAX_POINTS = 200_000
_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_SOURCE_HEADINGS = frozenset({"sourcey", "ysource", "srcy", "fromy"})
_ROWS_REMEDY = "--rows down (from the top), up (from the bottom) or negative (minus the row)"
_SOURCE_REMEDY = (
    "--source map (the image's present map coordinates), --source DPI or --source pixel"
)


class Points(Format):
    name, suffixes, needs_host = "points", (".points", ".csv"), True
    ending = "{}.points"
    last_resort = True

    def likeness(self, start: str) -> int:
        if "#CRS" in start:
            return 4
        return 2 * (table.find_start(lines_of(start), _is_header, _is_data) is not None)

    def read(self, data: bytes, host: Host) -> Content:
        text = decode(data)
        if tab.is_tab(text):
            content = tab.read_points(text)
            if not content.ref.control_points:
                raise SidecarError("this MapInfo table is not a raster's")
            return content
        lines = lines_of(text)
        if len(lines) > 4 * MAX_POINTS:
            raise SidecarError(f"the file is over the limit of {MAX_POINTS:,} points")
        _refuse_missing_column(lines, host.options)
        found = table.read_table(lines, _is_header, _is_data)
        if len(found.rows) > MAX_POINTS:
            raise SidecarError(f"the file is over the limit of {MAX_POINTS:,} points")
        is_link_table = not found.headings and (
            found.separator in " \t" or "link table" in text[:1024].lower()
        )
        notes = found.notes
        points, names = _points(
            found, _columns(found, host.options, is_link_table), host.options, notes
        )
        headings = set(found.headings)
        is_qgis = {"mapx", "mapy"} <= headings and (
            "sourcey" in headings or {"pixely", "enable"} <= headings
        )
        is_source = is_qgis or is_link_table or bool(headings & _SOURCE_HEADINGS)
        points = _in_pixels(points, host.ref, host.options, is_qgis=is_qgis, is_source=is_source)
        if outside := _count_outside(points, host.ref):
            notes.append(f"{outside:,} of {count_of(len(points), 'point')} lie outside the image")

        definition = re.search(r"^\s*#CRS:[ \t]*(.*?)[\s,;]*$", "\n".join(lines[:20]), re.I | re.M)
        crs = crs_from_text(definition[1]) if definition and definition[1] else None
        target = crs or host.ref.crs
        if (
            target
            and target.unit
            and target.unit.kind == "length"
            and _in_degrees(points, headings)
        ):
            points = projected(points, target, notes)
        require_degrees((value for point in points for value in point[2:4]), target)
        return Content(
            Georeference(crs=crs).with_control_points(points),
            point_names=tuple(names),
            notes=tuple(notes),
        )

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        """QGIS's form. Its source Y is minus the row."""
        ref = page.ref
        ref.require_placement()
        points = ref.control_points or corner_points(ref.require_transform(), ref.width, ref.height)
        if not ref.control_points:
            notes.append("the image has a transform, so the points are its four corners")
        if any(point.z for point in points):
            notes.append("a QGIS points file has no Z column, so the heights are left out")
        lines = [f"#CRS: {' '.join(ref.crs.wkt.splitlines())}"] if ref.crs and ref.crs.wkt else []
        lines.append("mapX,mapY,sourceX,sourceY,enable,dX,dY,residual")
        for point in points:
            values = (point.x, point.y, point.col, -point.row, 1, 0, 0, 0)
            lines.append(",".join(map(plain_decimal, values)))
        return "\n".join([*lines, ""]).encode()


FORMAT = Points()


def _in_degrees(points: Sequence[ControlPoint], headings: set[str]) -> bool:
    """Whether the headings or the marks on the numbers say longitude and latitude, and can be."""
    said = point_columns.are_geographic(headings) or all(isinstance(p.x, Angle) for p in points)
    return said and all(abs(point.x) <= 360 and abs(point.y) <= 360 for point in points)


def _is_header(cells: Sequence[str]) -> bool:
    return sum(point_columns.role_of(table.heading(cell)) in ROLES for cell in cells) >= 4


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells)) >= 4


def _refuse_missing_column(lines: Sequence[str], options: PointsOptions) -> None:
    def is_partial(cells: Sequence[str]) -> bool:
        return len({point_columns.role_of(table.heading(cell)) for cell in cells} & set(ROLES)) >= 2

    if options.columns or table.find_start(lines, _is_header, _is_data):
        return
    if table.find_start(lines, is_partial, _is_data):
        point_columns.columns_by_heading(table.read_table(lines, is_partial, _is_data).headings)


def _columns(found: table.Table, options: PointsOptions, is_link_table: bool) -> dict[str, int]:
    if options.columns:
        return point_columns.columns_as_given(options.columns)
    if found.headings:
        return point_columns.columns_by_heading(found.headings)
    firsts = [cells[0] for _, cells in found.rows]
    width = len(found.rows[0][1]) if found.rows else 0
    has_ids = width > 4 and len(set(firsts)) == len(firsts) and all(map(str.isalnum, firsts))
    if not is_link_table or (width > 4 and not has_ids):
        raise point_columns.no_header_error()
    return {role: index for index, role in enumerate(("name",) * has_ids + ROLES)}


def _points(
    found: table.Table, columns: dict[str, int], options: PointsOptions, notes: list[str]
) -> tuple[list[ControlPoint], list[str]]:
    tokens: list[tuple[int, str]] = []
    disabled, names = 0, []
    width = len(found.headings) or (len(found.rows[0][1]) if found.rows else 0)
    for line, cells in found.rows:
        # Unquoted decimal commas between commas, or a gap between spaces, shift the columns.
        if (len(cells) > width and found.separator in ", ") or (
            len(cells) < width and found.separator == " "
        ):
            raise SidecarError(f"line {line}: has {len(cells)} values where {width} are expected")
        cell = {role: cells[index] if index < len(cells) else "" for role, index in columns.items()}
        switch = _SWITCH.get(re.sub(r"[.,]0+$", "", cell.get("enable", "").lower()) or "1")
        if switch is None:
            raise SidecarError(f"line {line}: enable is {excerpt(cell['enable'])}, not 1 or 0")
        disabled += not switch
        if switch and (missing := [role for role in ROLES if not cell[role]]):
            raise SidecarError(f"line {line}: the point has no {missing[0]}")
        if switch:
            tokens += [(line, cell.get(role) or "0") for role in (*ROLES, "z")]
            names.append(cell.get("name", ""))
    if disabled:
        notes.append(f"left out {count_of(disabled, 'disabled point')}")
    if not tokens:
        raise SidecarError(
            "the file holds no enabled control point: no row holds a whole point, or all are "
            "switched off"
        )
    numbers = parse_numbers(
        tokens, decimal=options.decimal, remedy="say which with --decimal", angles=True
    )
    values = [number.value for number in numbers]
    for start in range(2, len(values), 5):
        try:
            values[start : start + 2] = coordinates(values[start : start + 2])
        except InvalidValueError as error:
            raise SidecarError(f"line {tokens[start][0]}: {error.reason}") from None

    return [ControlPoint(*values[start : start + 5]) for start in range(0, len(values), 5)], names


def _in_pixels(
    points: list[ControlPoint],
    image: Georeference,
    options: PointsOptions,
    *,
    is_qgis: bool,
    is_source: bool,
) -> list[ControlPoint]:
    if options.source == "map":
        transform = image.require_transform()
        return [ControlPoint(*geometry.to_pixel(transform, *p[:2]), *p[2:]) for p in points]
    scale = 1.0 if options.source is None or options.source == "pixel" else options.source
    if isinstance(scale, str) or not 0 < scale < 1e9:
        raise InvalidValueError("--source is pixel, map or a positive number of dots per inch")
    upward = sum(point.row < 0 for point in points) > sum(point.row > 0 for point in points)
    rows = options.rows or ("negative" if is_qgis or (is_source and upward) else "down")
    if rows == "up" and not image.height:
        raise InvalidValueError("--rows up needs the image's height")
    top, sign = {"down": (0, 1), "up": (image.height, -1), "negative": (0, -1)}[rows]
    placed = [ControlPoint(p.col * scale, top + sign * p.row * scale + 0.0, *p[2:]) for p in points]
    if is_source and options.source is None and options.rows is None:
        astray = _count_outside(placed, image) > len(placed) / 2 or (is_qgis and not upward)
        reach = max(max(abs(point.col), abs(point.row)) for point in placed)
        if (astray and reach) or (not is_qgis and 0 < reach < min(image.width, image.height) / 40):
            raise SidecarError(
                "the source values do not look like this image's pixels; say what they are with "
                f"{_SOURCE_REMEDY}, their direction with --rows, or their order with --columns"
            )
        if image.transform is not None and not image.doubt:
            as_map = _in_pixels(
                points, image, PointsOptions(source="map"), is_qgis=False, is_source=False
            )
            differs = any(
                math.dist(p[:2], q[:2]) > 0.01 for p, q in zip(as_map, placed, strict=True)
            )
            if differs and not _count_outside(as_map, image):
                raise SidecarError(
                    "the source values could be this image's pixels or its present map "
                    "coordinates; say which with --source pixel or --source map"
                )
    if options.rows is None and not is_qgis and upward != is_source:
        raise SidecarError(f"the direction of the rows is ambiguous; say {_ROWS_REMEDY}")
    return placed


def _count_outside(points: list[ControlPoint], image: Georeference) -> int:
    if not image.width:
        return 0
    return sum(
        not (-1 <= point.col <= image.width + 1 and -1 <= point.row <= image.height + 1)
        for point in points
    )

"""OziExplorer's `.map`: points in degrees or on a grid, a datum and a projection."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from geotag.crs import build
from geotag.crs.value import Crs
from geotag.errors import CrsError, ForeignSidecarError, SidecarError
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.sidecars.fitted import placed_by
from geotag.sidecars.format import Content, Format, Host
from geotag.text.encoding import decode, lines_of
from geotag.text.numbers import plain_numbers

_OPENING = "oziexplorer map data file"
# Its pixels are whole numbers, so rounding alone leaves a point up to half a diagonal astray.
_SLACK_PIXELS = 0.71
# The cells of the Projection Setup line.
_SETUP = (build.LATITUDE, build.LONGITUDE, build.SCALE, *build.OFFSETS, *build.PARALLELS)
_METHODS = {
    "transverse mercator": build.TRANSVERSE_MERCATOR,
    "mercator": build.MERCATOR,
    "lambert conformal conic": build.LAMBERT_CONIC,
    "albers equal area": build.ALBERS,
    "sinusoidal": build.SINUSOIDAL,
    "polyconic (american)": build.POLYCONIC,
    "(a)lambert azimuthual equal area": build.LAMBERT_AZIMUTHAL,
    "(eqc) equidistant conic": build.EQUIDISTANT_CONIC,
}
_CONES = (build.LAMBERT_CONIC, build.ALBERS, build.EQUIDISTANT_CONIC)
_GRIDS = {
    **{
        "(bng)": 27700,
        "(ig)": 29902,
        "(nzg)": 27200,
        "(nztm2)": 2193,
        "(sg)": 3021,
        "(sui)": 21781,
    },
    **{"(i)": 27571, "(ii)": 27572, "(iii)": 27573, "(iv)": 27574},
}


class _Point(NamedTuple):
    pixel: list[float]
    degrees: Point | None
    grid: list[float]
    zone: str
    south: bool


class Ozi(Format):
    name, suffixes, companion, updatable = "ozi", (".map",), True, False

    def recognises(self, head: bytes) -> bool:
        return _OPENING.encode() in head[:512].replace(b"\0", b"").lower()

    def likeness(self, start: str) -> int:
        return 7 * (_OPENING in start[:256].lower())

    def read(self, data: bytes, host: Host) -> Content:
        if not self.recognises(data):
            raise ForeignSidecarError(
                "this is not an OziExplorer file; MapServer and others also write .map"
            )
        lines = [[cell.strip() for cell in line.split(",")] for line in lines_of(decode(data))]
        by_name = {cells[0].lower(): (n, cells[1:]) for n, cells in enumerate(lines, 1)}
        # The datum follows the map code. Its line is the fifth, unless empty ones have crept in.
        code = next(
            (n for n, c in enumerate(lines) if n > 2 and re.match(r"1\s*(TIFF.*)?$", c[0], re.I)), 3
        )
        datum = next((cells[0] for cells in lines[code + 1 :] if cells[0]), "")
        points = [
            point
            for number, cells in enumerate(lines, 1)
            if re.fullmatch(r"point\d+", cells[0], re.IGNORECASE)
            and (point := _point(number, cells))
        ]
        if not (points and datum and by_name.get("map projection", (0, []))[1]):
            raise SidecarError("it lacks its calibration points, datum or Map Projection line")
        _check_size(by_name.get("iwh", (0, []))[1][1:3], points, host.ref)
        projection, setup = (
            by_name["map projection"][1][0],
            by_name.get("projection setup", (0, [])),
        )
        try:
            crs = _crs(base := build.geographic(datum), projection, setup, points)
        except CrsError as error:
            return _without_crs(points, projection, error)
        placed = [(*point.pixel, *_position(point, base, crs)) for point in points]
        return placed_by(placed, crs, 0, _SLACK_PIXELS)._replace(on_the_ground=True)


FORMAT = Ozi()


def _without_crs(points: list[_Point], projection: str, cause: CrsError) -> Content:
    """Return what a map says when geotag does not know its CRS.

    The points still place the image, if they are all on the grid or all in degrees.
    """
    if all(point.grid for point in points):
        placed, unit = [(*p.pixel, *p.grid) for p in points], "on the map's grid"
    elif all(point.degrees for point in points):
        placed, unit = [(*p.pixel, *(p.degrees or ())) for p in points], "in degrees"
    else:
        raise cause
    content = placed_by(placed, None, 0, _SLACK_PIXELS)
    if unit == "in degrees" and projection.lower() != "latitude/longitude":
        # Between the points, a projected map is not linear in degrees.
        content = Content(Georeference().with_control_points(placed))
    note = f"took its coordinates, {unit}, with no CRS: {cause.reason}"
    return content._replace(notes=(note,), on_the_ground=True)


def _point(line: int, cells: list[str]) -> _Point | None:
    cells = cells + [""] * (17 - len(cells))
    if not (cells[2] and cells[3]) or cells[4].lower() == "ex":
        return None
    if cells[5].lower() != "deg" or cells[12].lower() not in ("grid", ""):
        raise SidecarError(
            f"line {line}: the point's cells are out of place; are there decimal commas?"
        )

    def angle(degrees: str, minutes: str, side: str) -> float:
        whole, part = plain_numbers(line, (degrees, minutes or "0"))
        negative = side.upper() in ("S", "W") or degrees.startswith("-")
        return (abs(whole) + abs(part) / 60) * (-1 if negative else 1)

    degrees = (angle(*cells[9:12]), angle(*cells[6:9])) if cells[6] and cells[9] else None
    grid = plain_numbers(line, cells[14:16]) if cells[14] and cells[15] else []
    if not (degrees or grid):
        return None
    if not degrees and cells[13] and not cells[13][0].isdecimal():
        raise SidecarError(f"line {line}: geotag does not read the grid square {cells[13]!r}")
    return _Point(
        plain_numbers(line, cells[2:4]), degrees, grid, cells[13], cells[16].upper() == "S"
    )


def _check_size(stated: list[str], points: list[_Point], image: Georeference) -> None:
    """Raise if the file was made for an image of another size.

    Programs that imitate the format may leave a size that its own points exceed.
    """
    if (
        image.width
        and len(stated) == 2
        and all(each.isdecimal() and len(each) < 10 for each in stated)
    ):
        width, height = map(int, stated)
        is_true = all(p.pixel[0] <= width and p.pixel[1] <= height for p in points)
        if is_true and (width, height) != (image.width, image.height):
            raise SidecarError(f"it is for an image of {width} x {height} pixels")


def _crs(base: Crs, projection: str, setup: tuple[int, list[str]], points: list[_Point]) -> Crs:
    name = projection.lower()
    if name == "latitude/longitude":
        return base
    if code := _GRIDS.get(name.partition(" ")[0]):
        return Crs.from_user_input(code)
    if name.startswith("(utm)"):
        zones = {
            (int(zone[0]), p.south) for p in points if p.grid and (zone := re.match(r"\d+", p.zone))
        }
        places = [p.degrees for p in points if p.degrees]
        if not zones and places:
            longitude, latitude = (
                sum(values) / len(places) for values in zip(*places, strict=True)
            )
            zones = {(int(longitude + 180) // 6 % 60 + 1, latitude < 0)}
        if len(zones) != 1:
            raise SidecarError(
                "the calibration points are not in one UTM zone, so the map's CRS is unclear"
            )
        ((number, south),) = zones
        return build.utm(base, number, south=south)
    method, (line, cells) = _METHODS.get(name), setup
    if method is None:
        raise CrsError(
            f"geotag does not know the projection {projection!r}; give the image its CRS "
            "with geotag set --crs"
        )
    wanted = _SETUP if method in _CONES else _SETUP[:5]
    given = {
        key: plain_numbers(line, [cell])[0]
        for key, cell in zip(wanted, cells, strict=False)
        if cell
    }
    if build.LONGITUDE not in given and method != build.MERCATOR:
        raise SidecarError(f"it gives no Projection Setup for {projection}")
    given = {build.LONGITUDE: 0.0, **given, build.SCALE: given.get(build.SCALE) or 1.0}
    return build.projected(base, method, given)


def _position(point: _Point, base: Crs, crs: Crs) -> Sequence[float]:
    """Return a calibration point's map coordinates.

    Degrees are on the map's datum, which a national grid need not share.
    """
    if crs is base:
        if point.degrees is None:
            raise SidecarError("a point is on a grid, and the map is in latitude and longitude")
        return point.degrees
    if point.degrees is None:
        return point.grid
    if crs.to_pyproj().ellipsoid == base.to_pyproj().ellipsoid:
        return crs.lonlat(own_datum=True).to_map([point.degrees])[0]
    return crs.lonlat().to_map(base.lonlat().from_map([point.degrees]))[0]

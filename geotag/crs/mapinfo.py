"""MapInfo's CoordSys clause: a projection, a datum, a unit and the projection's parameters."""

import re
from contextlib import suppress
from functools import lru_cache

from geotag.crs import build, registry
from geotag.crs.build import AZIMUTH, LATITUDE, LONGITUDE, OFFSETS, PARALLELS, SCALE
from geotag.crs.datum_names import mapinfo_datums
from geotag.crs.value import Crs, cached_by_keys
from geotag.errors import CrsError
from geotag.keys.names import Key
from geotag.text.encoding import excerpt
from geotag.text.numbers import plain_decimal

_LONGITUDE_LATITUDE, _MERCATOR, _BELGIAN_LAMBERT = 1, 10, 19
_GRS80, _WEB_SPHERE, _PARIS = 33, 157, 1002
# EPSG counts longitudes from Paris in grads, and MapInfo in degrees.
_NTF_IN_DEGREES = "+proj=longlat +ellps=clrk80ign +pm=paris +towgs84=-168,-60,320"
# A datum that the clause spells out, with the count of its numbers.
_CUSTOM_DATUMS = {999: 4, 9999: 9}
# MapInfo's name and number for each EPSG unit.
_UNITS = {
    9001: ("m", "7"),
    9002: ("ft", "3"),
    9003: ("survey ft", "8"),
    9036: ("km", "1"),
    9093: ("mi", "0"),
    9096: ("yd", "4"),
    9098: ("li", "30"),
}
# PROJ's names for MapInfo's ellipsoids, from number 0 on.
_ELLIPSOIDS = (
    "GRS80 WGS72 aust_SA krass intl intl clrk80 clrk66 - airy bessel evrst30 sphere mod_airy "
    "bess_nam - - evrst48 fschr60 fschr60m fschr68 GRS67 helmert hough aust_SA - WGS60 WGS66 "
    "WGS84 - clrk80ign"
)
_ORIGIN = (LONGITUDE, LATITUDE, *OFFSETS)
_SCALED = (LONGITUDE, LATITUDE, SCALE, *OFFSETS)
_CONE = (LONGITUDE, LATITUDE, *PARALLELS, *OFFSETS)
_AZIMUTHAL = (LONGITUDE, LATITUDE, None)  # the last is how much of the globe to draw
# By MapInfo's number: GeoTIFF's method, and the keys of the parameters in MapInfo's order.
_PROJECTIONS: dict[int, tuple[int, tuple[Key | None, ...]]] = {
    8: (build.TRANSVERSE_MERCATOR, _SCALED),
    3: (build.LAMBERT_CONIC, _CONE),
    9: (build.ALBERS, _CONE),
    2: (build.CYLINDRICAL_EQUAL_AREA, (LONGITUDE, PARALLELS[0])),
    29: (build.LAMBERT_AZIMUTHAL, _AZIMUTHAL),
    4: (build.LAMBERT_AZIMUTHAL, _AZIMUTHAL),
    28: (build.AZIMUTHAL_EQUIDISTANT, _AZIMUTHAL),
    5: (build.AZIMUTHAL_EQUIDISTANT, _AZIMUTHAL),
    6: (build.EQUIDISTANT_CONIC, _CONE),
    25: (build.HOTINE_ABOUT_CENTRE, _ORIGIN),
    7: (build.HOTINE, (LONGITUDE, LATITUDE, AZIMUTH, SCALE, *OFFSETS)),
    10: (build.MERCATOR, (LONGITUDE,)),
    12: (build.ROBINSON, (LONGITUDE,)),
    16: (build.SINUSOIDAL, (LONGITUDE,)),
    18: (build.NEW_ZEALAND_GRID, _ORIGIN),
    20: (build.STEREOGRAPHIC, _SCALED),
    24: (build.TRANSVERSE_MERCATOR, _SCALED),
    26: (build.MERCATOR, (LONGITUDE, PARALLELS[0])),
    27: (build.POLYCONIC, _ORIGIN),
    30: (build.CASSINI, _ORIGIN),
    31: (build.OBLIQUE_STEREOGRAPHIC, _SCALED),
}
_EPSG_PARAMETERS: dict[Key | None, tuple[str, ...]] = {
    LONGITUDE: ("8802", "8812", "8822"),
    LATITUDE: ("8801", "8811", "8821"),
    SCALE: ("8805", "8815"),
    AZIMUTH: ("8813",),
    PARALLELS[0]: ("8823",),
    PARALLELS[1]: ("8824",),
    OFFSETS[0]: ("8806", "8816", "8826"),
    OFFSETS[1]: ("8807", "8817", "8827"),
    None: ("range",),
}


@lru_cache(maxsize=64)
def read(clause: str, *, in_degrees: bool = False) -> Crs:
    """The CRS of what follows the word CoordSys. A `CrsError` names any part that is unknown.

    `in_degrees` is for coordinates that are longitudes and latitudes, whatever the projection.
    """
    match = re.match(r"\s*Earth\s+Projection\s+(.*?)(\s+(Bounds|Units)\b.*)?$", clause, re.I)
    if match and re.search(r"\bAffine\b|^\s*[13]\d{3}\b", match[1], re.IGNORECASE):
        raise CrsError("geotag does not apply the Affine part of a CoordSys")
    parts = [part.strip(' \t"').lower() for part in match[1].split(",")] if match else []
    try:
        # With 2000 added to the projection's number, four bounds follow its parameters.
        has_bounds, projection = divmod(int(parts[0]), 2000)
        datum, rest = int(parts[1]), parts[2 : -4 if has_bounds else None]
        count = _CUSTOM_DATUMS.get(datum, 0)
        base = _custom_datum(list(map(float, rest[:count]))) if count else _datum(datum)
        if in_degrees or projection == _LONGITUDE_LATITUDE:
            return Crs.from_user_input(_NTF_IN_DEGREES) if datum == _PARIS else base
        return _projected(projection, datum, base, rest[count], list(map(float, rest[count + 1 :])))
    except (IndexError, ValueError):
        raise CrsError(f"geotag cannot read the CoordSys {excerpt(clause)}") from None


def _datum(number: int) -> Crs:
    if number not in mapinfo_datums():
        raise CrsError(f"geotag does not know MapInfo's datum {number}")
    return Crs.from_user_input(mapinfo_datums()[number])


def _custom_datum(values: list[float]) -> Crs:
    """Return the geographic CRS of a datum that the clause spells out in numbers.

    An ellipsoid and three shifts; then perhaps three rotations, a scale and a meridian.
    """
    number, dx, dy, dz, *more = values
    ellipsoid = dict(enumerate(_ELLIPSOIDS.split())).get(int(number), "-")
    if ellipsoid == "-":
        raise CrsError(f"geotag does not know MapInfo's ellipsoid {number:g}")
    rx, ry, rz, ppm, meridian = more or [0.0] * 5
    # MapInfo rotates the frame, and TOWGS84 the point.
    shift = ",".join(plain_decimal(value + 0.0) for value in (dx, dy, dz, -rx, -ry, -rz, ppm))
    shape = "+a=6378249.145 +rf=293.465" if ellipsoid == "clrk80" else f"+ellps={ellipsoid}"
    prime = f" +pm={plain_decimal(meridian)}" if meridian else ""
    return Crs.from_user_input(f"+proj=longlat {shape}{prime} +towgs84={shift}")


def _projected(projection: int, datum: int, base: Crs, unit: str, values: list[float]) -> Crs:
    code = next((code for code, names in _UNITS.items() if unit in names), None)
    if code is None:
        raise CrsError(f"geotag does not know MapInfo's unit {unit!r}")
    if datum == _WEB_SPHERE:
        if (projection, code, values) != (_MERCATOR, registry.METRE, [0]):
            raise CrsError("geotag reads MapInfo's datum 157 only as Web Mercator")
        return Crs.from_user_input(3857)
    if projection == _BELGIAN_LAMBERT and base.epsg == 4313 and code == registry.METRE:
        return Crs.from_user_input(31300)
    if projection not in _PROJECTIONS:
        raise CrsError(f"geotag does not know MapInfo's projection {projection}")
    method, order = _PROJECTIONS[projection]
    given = {key: value for key, value in zip(order, values, strict=True) if key}
    if method in (build.HOTINE, build.HOTINE_ABOUT_CENTRE):
        given[build.GRID_ANGLE] = given.setdefault(AZIMUTH, 90.0)
    if datum == _GRS80 and method == build.LAMBERT_CONIC:
        # MapInfo has no number for France's datum, and gives Lambert-93 the bare ellipsoid.
        french = build.projected(Crs.from_user_input(4171), method, given, code)
        if french.epsg:
            return french
    return build.projected(base, method, given, code)


@cached_by_keys
def render(crs: Crs) -> str | None:
    """Return the CoordSys clause for a CRS, or None if no clause reads back as the same CRS."""
    from geotag.crs.compare import datum_code, horizontal_part

    if crs.wkt is None:
        return None
    flat = horizontal_part(crs.to_pyproj())
    codes = registry.crs_on_datum(datum_code(flat))
    known = (n for n, text in mapinfo_datums().items() if text.isdecimal() and int(text) in codes)
    datum = next(known, _GRS80)
    candidates = [f"{_LONGITUDE_LATITUDE}, {datum}"]
    unit = _UNITS.get((registry.unit_code(crs.unit) if crs.unit else None) or 0)
    if flat.coordinate_operation and unit:
        given = {str(each.code): float(each.value) for each in flat.coordinate_operation.params}
        given["range"] = 90.0
        candidates = [f'{_MERCATOR}, {_WEB_SPHERE}, "m", 0']
        for number, (_, order) in _PROJECTIONS.items():
            values = [given[c] for key in order for c in _EPSG_PARAMETERS[key] if c in given]
            if len(values) == len(order):
                numbers = ", ".join(map(plain_decimal, values))
                candidates.append(f'{number}, {datum}, "{unit[0]}", {numbers}')
    for candidate in candidates:
        with suppress(CrsError):
            back = read(clause := f"Earth Projection {candidate}")
            # The bare ellipsoid would match any datum on it, and lose the datum's name.
            if back.same_place_as(crs) and (back.epsg or datum != _GRS80):
                return clause
    return None

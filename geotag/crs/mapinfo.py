"""MapInfo's CoordSys clause, for the common datums and projections."""

import re
from functools import lru_cache

from geotag.crs import build, registry
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.keys.names import Key
from geotag.text.numbers import plain_decimal

# MapInfo's numbers, with the EPSG geographic CRS, the EPSG unit and the GeoTIFF method of each.
_DATUMS = {104: 4326, 74: 4269, 62: 4267, 115: 4258, 116: 4283, 117: 4167, 79: 4277, 28: 4230}
_UNITS = {"m": 9001, "ft": 9002, "survey ft": 9003}
_LONGITUDE_LATITUDE = 1
_ORIGIN = (Key.ProjNatOriginLong, Key.ProjNatOriginLat)
_OFFSETS = (Key.ProjFalseEasting, Key.ProjFalseNorthing)
_CONE = (*_ORIGIN, Key.ProjStdParallel1, Key.ProjStdParallel2, *_OFFSETS)
_PROJECTIONS = {
    8: (1, (*_ORIGIN, Key.ProjScaleAtNatOrigin, *_OFFSETS)),
    3: (8, _CONE),
    9: (11, _CONE),
}
_EPSG_PARAMETERS: dict[int, tuple[str, ...]] = {
    Key.ProjNatOriginLong: ("8802", "8822"),
    Key.ProjNatOriginLat: ("8801", "8821"),
    Key.ProjScaleAtNatOrigin: ("8805",),
    Key.ProjStdParallel1: ("8823",),
    Key.ProjStdParallel2: ("8824",),
    Key.ProjFalseEasting: ("8806", "8826"),
    Key.ProjFalseNorthing: ("8807", "8827"),
}


@lru_cache(maxsize=64)
def read(clause: str) -> Crs | None:
    """None for a clause outside the tables above."""
    match = re.match(r"Earth\s+Projection\s+(.*?)(\s+Bounds.*)?$", clause.strip(), re.IGNORECASE)
    parts = [part.strip(' \t"').lower() for part in match[1].split(",")] if match else []
    try:
        projection, base = int(parts[0]) % 1000, _DATUMS[int(parts[1])]
        if projection == _LONGITUDE_LATITUDE:
            return Crs.from_user_input(base)
        method, order = _PROJECTIONS[projection]
        values = list(map(float, parts[3:]))
        return build.projected(Crs.from_user_input(base), method, order, values, _UNITS[parts[2]])
    except (LookupError, ValueError, CrsError):
        return None


@lru_cache(maxsize=64)
def render(crs: Crs) -> str | None:
    """The clause that reads back as the same CRS, if there is one."""
    from geotag.crs.compare import datum_code, horizontal_part

    if crs.wkt is None:
        return None
    flat = horizontal_part(crs.to_pyproj())
    records = ((number, registry.crs(code)) for number, code in _DATUMS.items())
    datum = next((n for n, record in records if record and record.datum == datum_code(flat)), None)
    candidates = [f"{_LONGITUDE_LATITUDE}, {datum}"]
    unit_code = registry.unit_code(crs.unit) if crs.unit else None
    unit = next((name for name, code in _UNITS.items() if code == unit_code), None)
    if flat.coordinate_operation and unit:
        given = {str(each.code): float(each.value) for each in flat.coordinate_operation.params}
        for number, (_, order) in _PROJECTIONS.items():
            values = [given[c] for key in order for c in _EPSG_PARAMETERS[key] if c in given]
            candidates.append(
                f'{number}, {datum}, "{unit}", ' + ", ".join(map(plain_decimal, values))
            )
    for candidate in candidates:
        clause = f"Earth Projection {candidate}"
        if (back := read(clause)) and back.same_place_as(crs):
            return clause
    return None

"""Rewrites the nonstandard keys of other programs as standard keys, as GDAL understands them."""

import re
from functools import lru_cache

from geotag.crs import meaning, methods, registry
from geotag.keys.names import OLD_VERTICAL_DATUMS, USER_DEFINED, Key, ModelType
from geotag.keys.values import GeoKeys

# Revision 1.0's codes that the registry has dropped or given away: the ellipsoid of each
# geographic one, and today's code for the German zones.
OLD_GEOGRAPHIC = {4017: 7045, 4026: 7043, 4217: 7004, 4290: 7004, 4305: 7012}
OLD_PROJECTED = {31491: 5520, 31492: 31466, 31493: 31467, 31494: 31468, 31495: 31469}

WEB_MERCATOR = 3857
# Under these citations, Mercator on WGS 84 is the spherical kind.
_WEB_NAMES = (
    "Google Maps Global Mercator",
    "WGS 84 / Pseudo-Mercator",
    "WGS_1984_Web_Mercator",
    "WGS_1984_Web_Mercator_Auxiliary_Sphere",
)

_ERDAS = "IMAGINE GeoTIFF Support"
_ERDAS_UNITS = {
    name: code
    for code, names in {
        9001: "meters meter m",
        9002: "international_feet international_foot",
        9003: "us_survey_feet us_survey_foot feet foot ft",
        9036: "kilometers kilometer km",
        9096: "yards yard yd",
    }.items()
    for name in names.split()
}
_STATE_PLANE_DATUMS = {"27": "NAD_1927", "83": "NAD_1983"}


@lru_cache(maxsize=512)
def standard_keys(keys: GeoKeys) -> GeoKeys:
    """Return standard keys with the same meaning, less those that the EPSG code overrides."""
    if meaning.plain_wgs84_code(keys):
        return keys
    keys = _heights(_web_mercator(_erdas(_old_codes(keys))))
    return keys.updated({}, meaning.ignored_keys(keys))


def old_code(keys: GeoKeys) -> int | None:
    """Return the keys' CRS code if only GeoTIFF 1.0 defines it, and not today's registry."""
    if (code := keys.code(Key.ProjectedCRS)) in OLD_PROJECTED:
        return code
    code = keys.code(Key.GeodeticCRS)
    is_geographic = keys.code(Key.GTModelType) == ModelType.GEOGRAPHIC
    return (
        code if code in OLD_GEOGRAPHIC and (is_geographic or meaning.has_projection(keys)) else None
    )


def _old_codes(keys: GeoKeys) -> GeoKeys:
    code = old_code(keys)
    if code is None:
        return keys
    if code in OLD_PROJECTED:
        return keys.updated({Key.ProjectedCRS: OLD_PROJECTED[code]})
    stated = keys.code(Key.Ellipsoid)
    ellipsoid = stated if stated and registry.ellipsoid(stated) else OLD_GEOGRAPHIC[code]
    return keys.updated({Key.GeodeticCRS: USER_DEFINED, Key.Ellipsoid: ellipsoid})


def _erdas(keys: GeoKeys) -> GeoKeys:
    """Apply the unit and the state plane zone that ERDAS Imagine writes in its citations."""
    general, projected = (
        text if text.startswith(_ERDAS) else ""
        for text in map(keys.text, (Key.GTCitation, Key.ProjectedCitation))
    )
    if not (general or projected) or keys.code(Key.GTModelType) != ModelType.PROJECTED:
        return keys
    if meaning.stated_code(keys):
        projected = ""
    zone = re.search(r"State Plane Zone -?(\d{1,4})\s+NAD = (\w+)", projected)
    named = projected if re.search("Projection( Name)? = ", projected) else ""
    found = re.search(r"^\s*Units = (\S+)", f"{named}\n{general}", re.MULTILINE)
    if unit := _ERDAS_UNITS.get(found[1].lower() if found else ""):
        keys = _in_unit(keys, unit)
    if zone and zone[2] in _STATE_PLANE_DATUMS:
        unit = keys.code(Key.ProjLinearUnits) or registry.METRE
        codes = registry.state_plane(_STATE_PLANE_DATUMS[zone[2]], int(zone[1]))
        own = (code for code in codes if (record := registry.crs(code)) and record.unit == unit)
        if codes:
            return _coded(keys, next(own, codes[0])).updated({Key.ProjLinearUnits: unit})
    return keys


def _in_unit(keys: GeoKeys, code: int) -> GeoKeys:
    """Change the linear unit, and convert the false origin so that it stays in place."""
    old, new = meaning.key_unit(keys, Key.ProjLinearUnits), registry.unit(code)
    factor = (old.size if old else 1) / (new.size if new else 1)
    lengths = (key for key in methods.PARAMETER_KEYS if key.name.endswith(("Easting", "Northing")))
    moved: dict[int, float] = {
        key: value * factor for key in lengths if (value := keys.number(key))
    }
    return keys.updated({Key.ProjLinearUnits: code, **moved}, [Key.ProjLinearUnitSize])


def _coded(keys: GeoKeys, code: int) -> GeoKeys:
    horizontal = (key for key in keys if Key.GeodeticCRS <= key < Key.Vertical)
    return keys.updated({Key.ProjectedCRS: code}, horizontal)


def _web_mercator(keys: GeoKeys) -> GeoKeys:
    if keys.code(Key.ProjMethod) != methods.MERCATOR_A.code or meaning.stated_code(keys):
        return keys
    cited = map(keys.text, (Key.GTCitation, Key.ProjectedCitation))
    scales = methods.SCALE_FACTOR.keys
    is_web = (
        any(text.removeprefix("PCS Name = ").rstrip("|") in _WEB_NAMES for text in cited)
        and all(keys.number(key) in (None, float(key in scales)) for key in methods.PARAMETER_KEYS)
        and (keys.code(Key.GeodeticCRS) == 4326 or keys.code(Key.GeodeticDatum) == 6326)
        and keys.code(Key.ProjLinearUnits) in (None, registry.METRE)
    )
    return _coded(keys, WEB_MERCATOR) if is_web else keys


def height_codes(keys: GeoKeys) -> tuple[int | None, int | None]:
    """Return the vertical CRS by the unit key and the one by the code, if the two disagree."""
    code, unit = keys.code(Key.Vertical), meaning.key_unit(keys, Key.VerticalUnits)
    if code is None or unit is None:
        return None, None
    if code in OLD_VERTICAL_DATUMS:
        code = registry.heights_on(code, registry.METRE)
    record = registry.crs(code)
    own = registry.unit(record.unit) if record and record.kind == registry.VERTICAL else None
    if record is None or own is None or own.same_as(unit):
        return None, None
    return registry.heights_on(record.datum, unit.code), code


def _heights(keys: GeoKeys) -> GeoKeys:
    by_unit = height_codes(keys)[0]
    return keys.updated({Key.Vertical: by_unit}) if by_unit else keys

"""Turns a pyproj CRS into GeoKeys: by code, else by parameters, else as WKT in a citation."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pyproj import CRS
from pyproj.enums import WktVersion
from pyproj.exceptions import ProjError

from geotag.crs import methods, registry
from geotag.crs.codes import keys_for_code, notes_on_new_codes
from geotag.crs.compare import datum_code, has_named_datum, reversed_axes, same_crs, unbound
from geotag.crs.decode import decode_horizontal
from geotag.crs.meaning import ESRI_PREFIX, esri_wkt
from geotag.crs.registry import Unit
from geotag.errors import CrsError
from geotag.keys.names import USER_DEFINED, Key, ModelType, is_epsg_code
from geotag.keys.values import GeoKeys, KeyValue, ascii_text

Keys = dict[int, KeyValue]


# By EPSG parameter: key 2062 holds metres, arc-seconds and parts per million.
_HELMERT_UNITS = {
    **dict.fromkeys(("8605", "8606", "8607"), 1.0),
    **dict.fromkeys(("8608", "8609", "8610"), registry.DEGREE_IN_RADIANS / 3600),
    "8611": 1e-6,
}


def encode_crs(crs: CRS) -> tuple[GeoKeys, list[str]]:
    """Return the keys for a CRS, and notes on anything that they cannot hold exactly."""
    notes: list[str] = []
    parts = unbound(crs).sub_crs_list or [crs]
    if len(parts) > 2 or (len(parts) == 2 and not unbound(parts[1]).is_vertical):
        raise CrsError(
            f"GeoTIFF holds one horizontal and one vertical CRS, so it cannot hold {crs.name}"
        )
    if len(parts) == 1 and unbound(crs).is_vertical:
        raise CrsError(
            f"{crs.name} is for heights alone; give a horizontal CRS too, as in EPSG:25832+5783"
        )
    keys = _horizontal(unbound(parts[0]), notes)
    keys |= _datum_shift(crs if crs.is_bound else parts[0], notes)
    if len(parts) == 2:
        keys |= _vertical(parts[1], notes)
    if esri_wkt(GeoKeys(keys)):
        parts_lost = {Key.GeogTOWGS84: "the TOWGS84 shift", Key.Vertical: "the vertical CRS"}
        notes += (
            f"beside WKT in a citation, GDAL drops {part}"
            for key, part in parts_lost.items()
            if key in keys
        )
    return GeoKeys(keys), notes + notes_on_new_codes(keys)


def _name(text: str) -> str:
    return ascii_text(text).replace("|", "/")


def _code(crs: CRS) -> int | None:
    """Return an EPSG code that means the same as the CRS and fits in a key, if there is one."""
    identifier = crs.to_json_dict().get("id", {})
    if identifier.get("authority") != "EPSG" and not has_named_datum(crs):
        return None
    for code in _candidates(crs, identifier):
        if not is_epsg_code(code) or registry.crs(code) is None:
            continue
        coded = CRS.from_epsg(code)
        if coded.equals(crs) and has_named_datum(crs) == has_named_datum(coded):
            return code
        if (
            len(coded.axis_info) == len(crs.axis_info)
            and not crs.is_vertical
            and datum_code(coded) == datum_code(crs)
            and same_crs(coded, crs)
        ):
            return code
    return None


def _candidates(crs: CRS, identifier: dict[str, Any]) -> Iterator[int]:
    if identifier.get("authority") == "EPSG" and str(identifier["code"]).isdecimal():
        yield int(identifier["code"])
    for match in crs.list_authority("EPSG", min_confidence=25)[:12]:
        yield int(match.code)
    if not crs.is_projected:
        yield from registry.crs_on_datum(datum_code(crs))


def _horizontal(crs: CRS, notes: list[str]) -> Keys:
    code = _code(crs)
    if code and (coded := keys_for_code(code)):
        return coded
    if len(crs.axis_info) == 3 and not crs.is_geocentric:
        flat = crs.to_2d()
        heights = _code(crs.geodetic_crs.to_3d()) if crs.geodetic_crs else None
        if heights is None or crs.axis_info[2].unit_conversion_factor != 1:
            notes.append("GeoTIFF has no key for this CRS's ellipsoidal heights: stored it as 2D")
            return _horizontal(flat, notes)
        return _horizontal(flat, notes) | {Key.Vertical: heights}
    with suppress(CrsError, ProjError):
        keys = _user_defined(crs)
        if same_crs(decode_horizontal(GeoKeys(keys)), crs):
            return keys
    if crs.is_geographic and reversed_axes(crs):
        raise CrsError(
            "GeoTIFF's longitudes grow to the east and its latitudes to the north; "
            "give the usual CRS, and negate the coordinates"
        )
    for version in (WktVersion.WKT1_ESRI, WktVersion.WKT1_GDAL, WktVersion.WKT2_2019):
        with suppress(CrsError, ProjError):
            wkt = ascii_text(crs.to_wkt(version) or "").replace("|", "/")
            if same_crs(CRS.from_wkt(wkt), crs):
                dialect = "Esri's WKT" if version == WktVersion.WKT1_ESRI else "WKT"
                notes.append(
                    f"GeoKeys cannot express this CRS, so it is stored as {dialect} in a "
                    "citation, which GDAL reads and some other programs do not"
                )
                return {
                    Key.GTModelType: USER_DEFINED,
                    Key.GTCitation: _name(crs.name),
                    Key.ProjectedCitation: ESRI_PREFIX + wkt,
                }
    raise CrsError(f"{crs.name} cannot be stored in a GeoTIFF without changing its meaning")


def _axis_unit(crs: CRS) -> Unit:
    axis = crs.axis_info[0]
    kind = "angle" if crs.is_geographic else "length"
    unit = Unit(axis.unit_name, kind, axis.unit_conversion_factor)
    return unit._replace(code=registry.unit_code(unit))


def _unit_keys(unit: Unit, key: Key, size_key: Key) -> Keys:
    return {key: unit.code} if unit.code else {key: USER_DEFINED, size_key: float(unit.size)}


def _user_defined(crs: CRS) -> Keys:
    base = crs.geodetic_crs
    if base is None or base.is_derived:
        raise CrsError("no geodetic CRS")
    # GDAL's versions agree on a projection's angles only in degrees.
    unit = registry.DEGREE_UNIT if crs.is_projected else _axis_unit(base)
    keys = {Key.GTCitation: _name(crs.name), **_geodetic(base, unit)}
    if not crs.is_projected:
        model = ModelType.GEOCENTRIC if crs.is_geocentric else ModelType.GEOGRAPHIC
        return keys | {Key.GTModelType: model}
    length = _axis_unit(crs)
    return {
        **keys,
        Key.GTModelType: ModelType.PROJECTED,
        Key.ProjectedCRS: USER_DEFINED,
        Key.ProjectedCitation: _name(crs.name),
        **_unit_keys(length, Key.ProjLinearUnits, Key.ProjLinearUnitSize),
        **_projection(crs, unit, length),
    }


def _epsg_identifier(part: Any) -> int | None:
    identifier = part.to_json_dict().get("id", {})
    code = identifier.get("code") if identifier.get("authority") == "EPSG" else None
    return code if isinstance(code, int) and is_epsg_code(code) else None


def _geodetic(crs: CRS, unit: Unit) -> Keys:
    if crs.is_geocentric:
        # The ellipsoid's axes share this unit key.
        keys = _unit_keys(unit, Key.GeogLinearUnits, Key.GeogLinearUnitSize)
        angle, metres = registry.DEGREE_IN_RADIANS, unit.size
    else:
        keys = _unit_keys(unit, Key.GeogAngularUnits, Key.GeogAngularUnitSize)
        angle, metres = unit.size, 1.0
    if code := _code(crs):
        return keys | {Key.GeodeticCRS: code}
    datum, ellipsoid, meridian = crs.datum, crs.ellipsoid, crs.prime_meridian
    if datum is None or ellipsoid is None or meridian is None:
        raise CrsError("no datum")
    names: dict[str, Any] = {
        "GCS Name": crs,
        "Datum": datum,
        "Ellipsoid": ellipsoid,
        "Primem": meridian,
    }
    keys[Key.GeodeticCRS] = USER_DEFINED
    keys[Key.GeodeticCitation] = "|".join(
        f"{label} = {_name(p.name)}" for label, p in names.items()
    )
    code = datum_code(crs)
    keys[Key.GeodeticDatum] = code if code and is_epsg_code(code) else USER_DEFINED
    keys[Key.Ellipsoid] = _epsg_identifier(ellipsoid) or USER_DEFINED
    keys[Key.EllipsoidSemiMajorAxis] = ellipsoid.semi_major_metre / metres
    if ellipsoid.inverse_flattening:
        keys[Key.EllipsoidInvFlattening] = float(ellipsoid.inverse_flattening)
    else:
        keys[Key.EllipsoidSemiMinorAxis] = ellipsoid.semi_minor_metre / metres
    if not meridian.longitude:
        return keys | {Key.PrimeMeridian: registry.GREENWICH}
    keys[Key.PrimeMeridian] = _epsg_identifier(meridian) or USER_DEFINED
    longitude = _convert(meridian.longitude, float(meridian.unit_conversion_factor), angle)
    return keys | {Key.PrimeMeridianLongitude: longitude}


def _convert(value: float, size: float, wanted_size: float) -> float:
    return float(value) if abs(size / wanted_size - 1) < 1e-12 else value * size / wanted_size


def _projection(crs: CRS, angle: Unit, length: Unit) -> Keys:
    operation = crs.coordinate_operation
    if operation is None:
        raise CrsError("no projection")
    # A spherical variant is the plain method when the datum is a sphere; the read-back tells.
    name = operation.method_name.removesuffix(" (Spherical)").removeprefix("Modified ")
    method = next((each for each in methods.WRITABLE_METHODS if each.name == name), None)
    if method is None:
        raise CrsError("no such method")
    given = {str(each.code): each for each in operation.params}
    sizes = {methods.ANGLE: angle.size, methods.LENGTH: length.size, methods.SCALE: 1.0}
    keys: Keys = {Key.Projection: USER_DEFINED, Key.ProjMethod: method.code}
    for parameter in method.parameters:
        found = given.get(str(parameter.epsg))
        keys[parameter.home or parameter.keys[0]] = (
            _convert(float(found.value), found.unit_conversion_factor, sizes[parameter.kind])
            if found
            else parameter.default
        )
    return keys


def _datum_shift(crs: CRS, notes: list[str]) -> Keys:
    if not crs.is_bound:
        return {}
    shift = crs.coordinate_operation.towgs84 if crs.coordinate_operation else None
    target = crs.target_crs
    if shift and target and datum_code(target) == datum_code(CRS.from_epsg(4326)):
        operation = crs.coordinate_operation
        given = {str(each.code): each for each in (operation.params if operation else ())}
        values = [
            _convert(float(given[code].value), given[code].unit_conversion_factor, size)
            for code, size in _HELMERT_UNITS.items()
            if code in given
        ]
        if operation and "Coordinate Frame" in operation.method_name and len(values) == 7:
            values[3:6] = (-value for value in values[3:6])
        if _code(unbound(crs)):
            notes.append("stored the TOWGS84 shift, but readers prefer the EPSG code's own")
        return {Key.GeogTOWGS84: tuple(values)}
    notes.append("GeoTIFF cannot hold this CRS's datum shift by grid, so the shift is left out")
    return {}


def _vertical(crs: CRS, notes: list[str]) -> Keys:
    if crs.is_bound:
        notes.append("GeoTIFF cannot hold the geoid grid of the heights, so the grid is left out")
        crs = unbound(crs)
    if code := _code(crs):
        return {Key.Vertical: code}
    unit = _axis_unit(crs)
    if unit.code is None or crs.axis_info[0].direction != "up":
        raise CrsError(f"GeoTIFF cannot hold the unit or direction of {crs.name} without a code")
    datum = datum_code(crs)
    return {
        Key.Vertical: USER_DEFINED,
        Key.VerticalCitation: _name(crs.name),
        Key.VerticalDatum: datum if datum and is_epsg_code(datum) else USER_DEFINED,
        Key.VerticalUnits: unit.code,
    }

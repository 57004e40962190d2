"""Builds a pyproj CRS from GeoKeys."""

import math
import re
from functools import lru_cache
from typing import Any

from pyproj import CRS
from pyproj.crs import BoundCRS, CompoundCRS, CoordinateOperation, Datum, Ellipsoid, PrimeMeridian
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.exceptions import ProjError

from geotag.crs import meaning, methods, registry
from geotag.crs.compare import same_crs
from geotag.crs.database import database_path
from geotag.crs.methods import Method, Parameter
from geotag.crs.registry import DEGREE_IN_RADIANS, DEGREE_UNIT, METRE_UNIT, Unit
from geotag.errors import CrsError
from geotag.keys.names import (
    OLD_ELLIPSOID_HEIGHTS,
    OLD_VERTICAL_DATUMS,
    USER_DEFINED,
    Key,
    ModelType,
    describe_key,
    is_epsg_code,
)
from geotag.keys.values import GeoKeys

Json = dict[str, Any]
_PACKED_DMS = 9110


def proj_reason(error: Exception) -> str:
    """Return the part of a pyproj error that says what is wrong."""
    detail = re.search(r"Internal Proj Error: (?:\w+: )?(.*?)\)?$", str(error), re.DOTALL)
    return (detail[1] if detail else str(error))[:160]


@lru_cache(maxsize=256)
def decode_crs(keys: GeoKeys) -> CRS:
    """Return the CRS that the keys define, with its heights, or raise `CrsError`."""
    try:
        return _with_vertical(keys, decode_horizontal(keys))
    except ProjError as error:
        raise CrsError(f"the keys do not make a vertical CRS: {proj_reason(error)}") from None


@lru_cache(maxsize=256)
def decode_horizontal(keys: GeoKeys) -> CRS:
    """Return the CRS that the keys define, without its heights, or raise `CrsError`."""
    database_path()  # so that an unusable database is not blamed on the keys
    try:
        crs = _horizontal(keys)
        shift = keys.get(Key.GeogTOWGS84)
        # As in GDAL, a plain code leaves the datum shift to the registry.
        if isinstance(shift, tuple) and not crs.is_bound and "id" not in crs.to_json_dict():
            if len(shift) not in (3, 7):
                raise CrsError(f"{describe_key(Key.GeogTOWGS84)} needs 3 or 7 values")
            return BoundCRS(crs, "EPSG:4326", ToWGS84Transformation(crs.geodetic_crs, *shift))
        return crs
    except (ProjError, ValueError, OverflowError) as error:
        raise CrsError(f"the keys do not make a CRS: {proj_reason(error)}") from None


def _horizontal(keys: GeoKeys) -> CRS:
    code = meaning.stated_code(keys)
    record = registry.crs(code)
    wkt = meaning.esri_wkt(keys)
    restated = meaning.restated_definition(keys)
    if wkt and restated == Key.ProjectedCitation:
        return CRS.from_wkt(wkt)
    if code and record is None:
        raise CrsError(f"EPSG:{code} is not a CRS in the registry")
    if code and not restated and not meaning.contradicting_keys(keys):
        return CRS.from_epsg(code)
    try:
        if record.kind == registry.PROJECTED if record else _is_projected(keys):
            return _code_if_same(CRS.from_json_dict(_projected(keys, code)), code)
        return CRS.from_json_dict(_geodetic(keys, code, is_base=False))
    except CrsError:
        if wkt is None:
            raise
        return CRS.from_wkt(wkt)


def _is_projected(keys: GeoKeys) -> bool:
    return meaning.deciding_key(keys) == Key.ProjectedCRS


def _code_if_same(crs: CRS, code: int | None) -> CRS:
    return CRS.from_epsg(code) if code and same_crs(crs, CRS.from_epsg(code)) else crs


def _unit_json(unit: Unit) -> Any:
    if unit.size in (1.0, DEGREE_IN_RADIANS) and unit.name in ("metre", "degree"):
        return unit.name
    kind = "LinearUnit" if unit.kind == "length" else "AngularUnit"
    identifier = {"id": {"authority": "EPSG", "code": unit.code}} if unit.code else {}
    return {"type": kind, "name": unit.name, "conversion_factor": unit.size, **identifier}


def _axes(subtype: str, unit: Unit, *axes: tuple[str, str]) -> Json:
    return {
        "subtype": subtype,
        "axis": [
            {"name": name, "abbreviation": "", "direction": direction, "unit": _unit_json(unit)}
            for name, direction in axes
        ],
    }


def _cited(keys: GeoKeys, label: str, *citations: Key) -> str:
    """Return a name from GDAL's `Label = name|` citations, or else from a plain citation."""
    for key in (*citations, Key.GeodeticCitation):
        if found := re.search(rf"{label} = ([^|]+)", keys.text(key)):
            return found[1]
    plain = (keys.text(key).split("|")[0].strip() for key in citations)
    return next((text for text in plain if text and " = " not in text), "unknown")


def _required_unit(keys: GeoKeys, key: Key, default: Unit) -> Unit:
    unit = meaning.key_unit(keys, key)
    # Readers take a user-defined unit with no size for the default; the validator says so.
    if unit is None and keys.code(key) not in (None, 0, USER_DEFINED):
        raise CrsError(f"{describe_key(key)} = {keys[key]} gives no unit of {default.kind}")
    return unit or default


def _angular_unit(keys: GeoKeys, geodetic_code: int | None) -> Unit:
    record = registry.crs(geodetic_code)
    own = registry.unit(record.unit) if record else None
    return _required_unit(
        keys, Key.GeogAngularUnits, own if own and own.kind == "angle" else DEGREE_UNIT
    )


def _geodetic(keys: GeoKeys, code: int | None, *, is_base: bool) -> Json:
    record = registry.crs(code)
    if code and is_base and record and not meaning.geodetic_overrides(keys, code):
        return CRS.from_epsg(code).to_json_dict()
    datum = _datum(keys, record.datum if record else None, _angular_unit(keys, code))
    geocentric = keys.code(Key.GTModelType) == ModelType.GEOCENTRIC
    if geocentric:
        unit = _required_unit(keys, Key.GeogLinearUnits, METRE_UNIT)
        axes = _axes("Cartesian", unit, *((f"Geocentric {a}", f"geocentric{a}") for a in "XYZ"))
    else:
        unit = _angular_unit(keys, code)
        axes = _axes("ellipsoidal", unit, ("Latitude", "north"), ("Longitude", "east"))
    return {
        "type": "GeodeticCRS" if geocentric else "GeographicCRS",
        "name": f"{record.name} (altered)"
        if record
        else _cited(keys, "GCS Name", Key.GeodeticCitation),
        "datum_ensemble" if datum["type"] == "DatumEnsemble" else "datum": datum,
        "coordinate_system": axes,
    }


def _datum(keys: GeoKeys, implied: int | None, angle: Unit) -> Json:
    code = keys.code(Key.GeodeticDatum)
    code = code if registry.datum(code) else implied
    parts = registry.datum(code)
    if code and parts and not meaning.datum_overrides(keys, code):
        return dict(Datum.from_epsg(code).to_json_dict())
    ellipsoid, meridian = parts or (None, registry.GREENWICH)
    return {
        "type": "GeodeticReferenceFrame",
        "name": _cited(keys, "Datum"),
        "ellipsoid": _ellipsoid(keys, ellipsoid),
        "prime_meridian": _prime_meridian(keys, meridian, angle),
    }


def _ellipsoid(keys: GeoKeys, implied: int | None) -> Json:
    code = keys.code(Key.Ellipsoid)
    code = code if registry.ellipsoid(code) else implied
    registered = registry.ellipsoid(code)
    axes = meaning.key_axes(keys, registered)
    if code and meaning.same_axes(axes, registered):
        return dict(Ellipsoid.from_epsg(code).to_json_dict())
    if axes is None:
        raise CrsError(
            "the keys name no datum or ellipsoid, so they do not make a CRS; assign "
            "the right one with geotag set --crs"
        )
    inverse_flattening = keys.number(Key.EllipsoidInvFlattening)
    shape = (
        {"inverse_flattening": inverse_flattening}
        if inverse_flattening
        else {"semi_minor_axis": axes[1]}
    )
    return {"name": _cited(keys, "Ellipsoid"), "semi_major_axis": axes[0], **shape}


def _prime_meridian(keys: GeoKeys, implied: int, angle: Unit) -> Json:
    code, longitude = keys.code(Key.PrimeMeridian), keys.number(Key.PrimeMeridianLongitude)
    if code and registry.name("prime_meridian", code):
        implied = code
    elif longitude and implied == registry.GREENWICH:
        return {"name": _cited(keys, "Primem"), "longitude": _degrees(longitude, angle)}
    return dict(PrimeMeridian.from_epsg(implied).to_json_dict())


def _degrees(value: float, unit: Unit) -> float:
    if unit.code == _PACKED_DMS:
        degrees, rest = divmod(round(abs(value) * 1e4, 8), 1e4)
        return math.copysign(degrees + rest // 100 / 60 + rest % 100 / 3600, value)
    return value if DEGREE_UNIT.same_as(unit) else round(value * unit.size / DEGREE_IN_RADIANS, 12)


def _projected(keys: GeoKeys, code: int | None) -> Json:
    record = registry.crs(code)
    coded = CRS.from_epsg(code).to_json_dict() if code else {}
    base = keys.code(Key.GeodeticCRS)
    base_record = registry.crs(base)
    if not (base_record and base_record.kind == registry.GEOGRAPHIC_2D):
        base = record.base if record else None
    own_unit = registry.unit(record.unit) if record else None
    length = _required_unit(keys, Key.ProjLinearUnits, own_unit or METRE_UNIT)
    conversion = _conversion(keys, _angular_unit(keys, base), length) or coded.get("conversion")
    if conversion is None:
        raise CrsError("the keys say that the CRS is projected, but name no projection")
    axes = _axes("Cartesian", length, ("Easting", "east"), ("Northing", "north"))
    if conversion["method"]["name"] == methods.SOUTH_ORIENTATED.name:
        axes = _axes("Cartesian", length, ("Westing", "west"), ("Southing", "south"))
    elif coded:
        axes = {
            "subtype": "Cartesian",
            "axis": [
                {**axis, "unit": _unit_json(length)} for axis in coded["coordinate_system"]["axis"]
            ],
        }
    name = _cited(keys, "PCS Name", Key.ProjectedCitation, Key.GTCitation)
    return {
        "type": "ProjectedCRS",
        "name": f"{record.name} (altered)" if record else name,
        "base_crs": _geodetic(keys, base, is_base=True),
        "conversion": conversion,
        "coordinate_system": axes,
    }


def _conversion(keys: GeoKeys, angle: Unit, length: Unit) -> Json | None:
    method_code, code = keys.code(Key.ProjMethod), keys.code(Key.Projection)
    coded = is_epsg_code(code) and registry.name("conversion_table", code)
    if method_code not in methods.METHODS or not any(key in keys for key in methods.PARAMETER_KEYS):
        if code and coded:
            return dict(CoordinateOperation.from_epsg(code).to_json_dict())
        if meaning.stated_code(keys) or not method_code:
            return None
        if method_code not in methods.METHODS:
            raise CrsError(f"projection method {method_code} is not one that GeoTIFF defines")

    def value(parameter: Parameter) -> float:
        key = next((key for key in parameter.keys if keys.number(key) is not None), None)
        number = keys.number(key) if key else None
        if number is None or parameter.kind != methods.ANGLE:
            return parameter.default if number is None else number
        if key == Key.ProjAzimuthAngle:
            return _degrees(number, meaning.key_unit(keys, Key.GeogAzimuthUnits) or DEGREE_UNIT)
        return _degrees(number, angle)

    method = _variant(keys, methods.METHODS[method_code], value(methods.LATITUDE))
    units = {methods.ANGLE: "degree", methods.SCALE: "unity", methods.LENGTH: _unit_json(length)}
    return {
        "name": method.name,
        "method": {"name": method.name, **_identifier(method.epsg)},
        "parameters": [
            {"name": each.name, "value": value(each), "unit": units[each.kind]}
            | _identifier(each.epsg)
            for each in method.parameters
        ],
    }


def _identifier(code: int | None) -> Json:
    return {"id": {"authority": "EPSG", "code": code}} if code else {}


def _variant(keys: GeoKeys, method: Method, latitude: float) -> Method:
    """Choose by its parameters the EPSG method for a GeoTIFF method that stands for two."""
    unscaled = all(keys.number(key) in (None, 1.0) for key in methods.SCALE_FACTOR.keys)
    if method.code == methods.MERCATOR_A.code:
        by_parallel = Key.ProjStdParallel1 in keys or (latitude and unscaled)
        return methods.MERCATOR_B if by_parallel else methods.MERCATOR_A
    if method.code == methods.POLAR_A.code:
        at_pole = abs(abs(latitude) - 90) < 1e-8
        return methods.POLAR_B if unscaled and not at_pole else methods.POLAR_A
    return method


def _with_vertical(keys: GeoKeys, horizontal: CRS) -> CRS:
    code = keys.code(Key.Vertical)
    if not meaning.has_vertical(keys) or horizontal.is_geocentric or len(horizontal.axis_info) > 2:
        return horizontal
    record = registry.crs(code)
    if code and record and record.kind == registry.GEOGRAPHIC_3D:
        three_d = CRS.from_epsg(code)
        return three_d if three_d.to_2d().equals(horizontal) else horizontal.to_3d()
    if code in OLD_ELLIPSOID_HEIGHTS:
        return horizontal.to_3d()
    unit = meaning.key_unit(keys, Key.VerticalUnits)
    datum = code if code in OLD_VERTICAL_DATUMS else keys.code(Key.VerticalDatum)
    if code and record and record.kind == registry.VERTICAL:
        own = registry.unit(record.unit)
        vertical = CRS.from_epsg(code)
        if unit and own and not own.same_as(unit):
            vertical = _vertical(f"{record.name} (altered)", record.datum, unit)
    elif code in (None, 0, USER_DEFINED, *OLD_VERTICAL_DATUMS):
        vertical = _vertical(
            _cited(keys, "VCS Name", Key.VerticalCitation), datum, unit or METRE_UNIT
        )
    else:
        return horizontal
    return CRS(CompoundCRS(f"{horizontal.name} + {vertical.name}", [horizontal, vertical]))


def _vertical(name: str, datum_code: int | None, unit: Unit) -> CRS:
    datum: Json = {"type": "VerticalReferenceFrame", "name": "unknown"}
    if datum_code and registry.name("vertical_datum", datum_code):
        datum = Datum.from_epsg(datum_code).to_json_dict()
    return CRS.from_json_dict(
        {
            "type": "VerticalCRS",
            "name": name,
            "datum_ensemble" if datum["type"] == "DatumEnsemble" else "datum": datum,
            "coordinate_system": _axes("vertical", unit, ("Gravity-related height", "up")),
        }
    )

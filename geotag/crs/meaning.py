"""Finds, without pyproj, which keys decide a file's CRS and whether others contradict them."""

from functools import lru_cache

from geotag.crs import registry, wgs84
from geotag.crs.registry import Unit
from geotag.keys.names import CITATION_KEYS, USER_DEFINED, Key, ModelType, is_epsg_code
from geotag.keys.values import GeoKeys

ESRI_PREFIX = "ESRI PE String = "

_GEODETIC_KEYS = (Key.GeodeticCRS, Key.GeodeticDatum, Key.Ellipsoid, Key.EllipsoidSemiMajorAxis)
_PROJECTED_KEYS = (Key.ProjectedCRS, Key.Projection, Key.ProjMethod)
_UNIT_SIZE_KEYS = {
    Key.GeogLinearUnits: Key.GeogLinearUnitSize,
    Key.GeogAngularUnits: Key.GeogAngularUnitSize,
    Key.GeogAzimuthUnits: Key.GeogAngularUnitSize,
    Key.ProjLinearUnits: Key.ProjLinearUnitSize,
}
# Writers round an ellipsoid's numbers: 298.257 for WGS 84 is off by 2 cm at the pole.
_AXIS_TOLERANCE_METRES = 0.1


def esri_wkt(keys: GeoKeys) -> str | None:
    """Return the WKT that ArcGIS stores in a citation, or None."""
    for key in (Key.ProjectedCitation, Key.GeodeticCitation, Key.GTCitation):
        _, found, wkt = keys.text(key).partition(ESRI_PREFIX)
        if found:
            return wkt.rstrip("|")
    return None


def has_geodetic(keys: GeoKeys) -> bool:
    return any(keys.number(key) for key in _GEODETIC_KEYS)


def has_projection(keys: GeoKeys) -> bool:
    return any(keys.number(key) for key in _PROJECTED_KEYS)


def has_vertical(keys: GeoKeys) -> bool:
    return bool(keys.code(Key.Vertical) or keys.code(Key.VerticalDatum)) or (
        Key.VerticalCitation in keys and Key.VerticalUnits in keys
    )


def is_local_grid(keys: GeoKeys) -> bool:
    """Return whether the keys describe a local grid: no known model type, and no projection."""
    unknown_model = keys.code(Key.GTModelType) in (0, USER_DEFINED)
    return unknown_model and not (has_projection(keys) or esri_wkt(keys))


def defines_crs(keys: GeoKeys) -> bool:
    """Return whether the keys say anything about a horizontal or a vertical CRS."""
    if is_local_grid(keys):
        return False
    return has_geodetic(keys) or has_projection(keys) or has_vertical(keys) or bool(esri_wkt(keys))


def deciding_key(keys: GeoKeys) -> Key:
    """Return the key for the horizontal CRS: the model type's, unless only the other is set."""
    model = keys.code(Key.GTModelType)
    if model in (ModelType.GEOGRAPHIC, ModelType.GEOCENTRIC) and has_geodetic(keys):
        return Key.GeodeticCRS
    if has_projection(keys):
        return Key.ProjectedCRS
    if model == ModelType.PROJECTED:
        record = registry.crs(keys.code(Key.GeodeticCRS))
        if record is None or record.kind != registry.PROJECTED:
            return Key.ProjectedCRS
    return Key.GeodeticCRS


def stated_code(keys: GeoKeys) -> int | None:
    """Return the EPSG code that the keys give for the horizontal CRS, if any."""
    deciding = deciding_key(keys)
    code = keys.code(deciding)
    # Beside a projection that only Esri's WKT can express, the geodetic code is just its base.
    if deciding == Key.GeodeticCRS and _goes_by_wkt(keys):
        return None
    return code if is_epsg_code(code) else None


def _goes_by_wkt(keys: GeoKeys) -> bool:
    return keys.code(Key.GTModelType) in (None, USER_DEFINED) and bool(esri_wkt(keys))


def key_unit(keys: GeoKeys, key: Key) -> Unit | None:
    """Return the unit that a unit key names, or None if it names none of the right kind."""
    kind = "angle" if key in (Key.GeogAngularUnits, Key.GeogAzimuthUnits) else "length"
    code = keys.code(key)
    if code in (None, USER_DEFINED):
        size = keys.number(_UNIT_SIZE_KEYS[key]) if key in _UNIT_SIZE_KEYS else None
        if not size or not 0 < size < 1e30 or (code is None and key == Key.GeogAzimuthUnits):
            return None
        custom = Unit("unknown", kind, size)
        return registry.unit(registry.unit_code(custom)) or custom
    found = registry.unit(code)
    return found if found and found.kind == kind else None


_AS_WGS84: dict[int, float] = {
    Key.GeogAngularUnits: registry.DEGREE,
    Key.ProjLinearUnits: registry.METRE,
    Key.EllipsoidSemiMajorAxis: wgs84.SEMI_MAJOR_AXIS,
    Key.EllipsoidInvFlattening: wgs84.INVERSE_FLATTENING,
}


@lru_cache(maxsize=512)
def plain_wgs84_code(keys: GeoKeys) -> int | None:
    """Return the code if the keys are plainly WGS 84 or its UTM, which need no PROJ."""
    projected = keys.code(Key.GTModelType) == ModelType.PROJECTED
    own = Key.ProjectedCRS if projected else Key.GeodeticCRS
    code = keys.code(own)
    if code not in (wgs84.UTM_ZONES if projected else [wgs84.DEGREES]):
        return None
    others = (
        key for key in keys if key not in (own, Key.GTModelType) and keys[key] != _AS_WGS84.get(key)
    )
    plain = all(key in CITATION_KEYS and " = " not in keys.text(key) for key in others)
    return code if plain else None


def key_axes(keys: GeoKeys, default: tuple[float, float] | None) -> tuple[float, float] | None:
    """Return the ellipsoid's semi-axes in metres, where the keys give them as numbers."""
    length = key_unit(keys, Key.GeogLinearUnits)
    metres = length.size if length else 1.0
    major = (keys.number(Key.EllipsoidSemiMajorAxis) or 0) * metres or (default and default[0])
    if not major:
        return None
    minor = keys.number(Key.EllipsoidSemiMinorAxis)
    inverse_flattening = keys.number(Key.EllipsoidInvFlattening)
    if inverse_flattening:
        return major, major * (1 - 1 / inverse_flattening)
    if minor:
        return major, minor * metres
    if default and inverse_flattening is None:
        return major, major * default[1] / default[0]
    return major, major


def same_axes(first: tuple[float, float] | None, second: tuple[float, float] | None) -> bool:
    """Return whether two ellipsoids agree to within rounding, or either is unknown."""
    if first is None or second is None:
        return True
    return all(abs(a - b) <= _AXIS_TOLERANCE_METRES for a, b in zip(first, second, strict=True))


def datum_overrides(keys: GeoKeys, datum_code: int | None) -> list[Key]:
    """Return the keys that contradict a datum's ellipsoid or prime meridian."""
    parts = registry.datum(datum_code)
    if parts is None:
        return []
    axes = registry.ellipsoid(parts[0])
    found = []
    if not same_axes(registry.ellipsoid(keys.code(Key.Ellipsoid)), axes):
        found.append(Key.Ellipsoid)
    if not same_axes(key_axes(keys, axes), axes):
        numbers = (
            Key.EllipsoidSemiMajorAxis,
            Key.EllipsoidSemiMinorAxis,
            Key.EllipsoidInvFlattening,
        )
        found += [key for key in numbers if key in keys]
    meridian = keys.code(Key.PrimeMeridian)
    if meridian != parts[1] and registry.name("prime_meridian", meridian):
        found.append(Key.PrimeMeridian)
    elif parts[1] == registry.GREENWICH and keys.number(Key.PrimeMeridianLongitude):
        found.append(Key.PrimeMeridianLongitude)
    return found


def geodetic_overrides(keys: GeoKeys, code: int | None) -> list[Key]:
    """Return the keys that contradict a geodetic CRS's datum."""
    record = registry.crs(code)
    if record is None:
        return []
    datum = keys.code(Key.GeodeticDatum)
    if registry.former_datum(datum) != registry.former_datum(record.datum) and registry.datum(
        datum
    ):
        return [Key.GeodeticDatum]
    return datum_overrides(keys, record.datum)


_HARMLESS_KEYS = frozenset(
    {Key.GTModelType, Key.GTCitation, Key.GeodeticCitation, Key.ProjectedCitation}
)


@lru_cache(maxsize=512)
def contradicting_keys(keys: GeoKeys) -> tuple[Key, ...]:
    """Return the unit, datum and projection keys that contradict the stated EPSG code."""
    code, deciding = stated_code(keys), deciding_key(keys)
    if code is None or all(key == deciding or key in _HARMLESS_KEYS for key in keys):
        return ()
    record = registry.crs(code)
    if record is None:
        return ()
    found = []
    unit_key = {registry.PROJECTED: Key.ProjLinearUnits, registry.GEOCENTRIC: Key.GeogLinearUnits}
    key = unit_key.get(record.kind, Key.GeogAngularUnits)
    stated, own = key_unit(keys, key), registry.unit(record.unit)
    if stated and own and key in keys and not own.same_as(stated):
        found.append(key)
    if record.kind != registry.PROJECTED:
        return (*found, *geodetic_overrides(keys, code))
    base = keys.code(Key.GeodeticCRS)
    other = registry.crs(base)
    is_own = base == record.base or (record.base and base == registry.former_twin(record.base))
    if not is_own and other and other.kind == registry.GEOGRAPHIC_2D:
        found.append(Key.GeodeticCRS)
    else:
        found += geodetic_overrides(keys, record.base)
    conversion = keys.code(Key.Projection)
    if conversion != record.conversion and registry.name("conversion_table", conversion):
        found.append(Key.Projection)
    return tuple(found)


def ignored_keys(keys: GeoKeys) -> list[Key]:
    """Return the contradicting keys that GDAL ignores in favour of the code, as we do."""
    found, record = contradicting_keys(keys), registry.crs(stated_code(keys))
    if record is None or record.kind == registry.GEOCENTRIC or restated_definition(keys):
        return []
    if record.kind != registry.PROJECTED:
        return [
            key for key in Key if found and Key.GeodeticDatum <= key <= Key.PrimeMeridianLongitude
        ]
    if not {Key.GeodeticCRS, Key.GeodeticDatum, Key.Ellipsoid}.isdisjoint(found):
        return [key for key in found if key == Key.Projection]
    return [key for key in found if key != Key.ProjLinearUnits]


def restated_definition(keys: GeoKeys) -> Key | None:
    """Return the key of a full definition that readers use in place of any code."""
    if _goes_by_wkt(keys) and not stated_code(keys):
        return Key.ProjectedCitation
    projected = deciding_key(keys) == Key.ProjectedCRS
    return Key.ProjMethod if projected and keys.code(Key.ProjMethod) else None

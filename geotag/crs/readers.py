"""What other readers make of the keys. Each claim here is a test against that reader."""

from geotag.crs import meaning, methods, registry
from geotag.crs.codes import keys_for_code
from geotag.crs.meaning import ESRI_PREFIX
from geotag.crs.value import Crs, cached_by_keys
from geotag.keys.names import CITATION_KEYS, USER_DEFINED, Key, ModelType, is_epsg_code
from geotag.keys.values import GeoKeys, has_right_type

GDAL, OLD_GDAL, LIBGEOTIFF = "GDAL 3.10", "GDAL 3.6", "libgeotiff"
_MERCATOR = 7
_ANGLE_UNITS = (Key.GeogAngularUnits, Key.GeogAngularUnitSize)


@cached_by_keys
def as_gdal_reads(crs: Crs) -> Crs | None:
    """None where it sees only a local grid."""
    if meaning.plain_wgs84_code(crs.keys) and Key.GTModelType in crs.keys:
        return crs
    keys = GeoKeys({key: value for key, value in crs.keys.items() if has_right_type(key, value)})
    model, code = keys.code(Key.GTModelType), keys.code(Key.ProjectedCRS)
    if ESRI_PREFIX in keys.text(Key.ProjectedCitation) and model in (None, USER_DEFINED):
        return Crs(keys)
    spelt_out = model in (None, USER_DEFINED) and not is_epsg_code(code)
    unknown = is_epsg_code(code) and not registry.crs(code) and not keys.code(Key.ProjMethod)
    method = methods.METHODS.get(keys.code(Key.ProjMethod) or 0)
    if model == 0 or spelt_out or unknown or (method and method not in methods.WRITABLE_METHODS):
        return None
    if model == ModelType.PROJECTED and not meaning.has_projection(keys):
        return None
    keys = keys.updated({}, (Key.GeogLinearUnits, Key.GeogLinearUnitSize, Key.GeogAzimuthUnits))
    successors = registry.successors(stated) if (stated := Crs(keys).epsg) else ()
    if len(successors) == 1 and (coded := keys_for_code(successors[0])):
        return Crs(GeoKeys(coded))
    return Crs.from_keys(keys)


def stray_mercator_origin(keys: GeoKeys) -> Key | None:
    """Return the key that gives a Mercator a latitude of origin besides its standard parallel.

    Some chart programs repeat the parallel there. GDAL keeps both, and PROJ then has no formula.
    """
    if keys.code(Key.ProjMethod) != _MERCATOR or Key.ProjStdParallel1 not in keys:
        return None
    origins = Key.ProjNatOriginLat, Key.ProjFalseOriginLat, Key.ProjCenterLat
    key = next((each for each in origins if each in keys), None)
    return key if key and keys.number(key) and not Crs(keys).epsg else None


def as_old_gdal_reads(crs: Crs) -> Crs | None:
    seen = as_gdal_reads(crs)
    if seen is None or not seen.keys.code(Key.ProjMethod):
        return seen
    keys = seen.keys
    # It takes a projection's angles for degrees, but not the prime meridian's.
    unit = meaning.key_unit(keys, Key.GeogAngularUnits) or registry.DEGREE_UNIT
    if meridian := keys.number(Key.PrimeMeridianLongitude):
        degrees = meridian * unit.size / registry.DEGREE_IN_RADIANS
        keys = keys.updated({Key.PrimeMeridianLongitude: degrees})
    return Crs(keys.updated({Key.GeogAngularUnits: registry.DEGREE}, _ANGLE_UNITS))


def as_libgeotiff_reads(crs: Crs) -> Crs | None:
    """It reads no citation. None where the keys alone give it nothing to go by."""
    if meaning.restated_definition(crs.keys) == Key.ProjectedCitation:
        return None
    return Crs.from_keys(crs.keys.updated({}, CITATION_KEYS))


@cached_by_keys
def other_readings(crs: Crs) -> dict[str, Crs | None]:
    """By reader, those that may differ from ours. None is a local grid, with no place at all."""
    if meaning.plain_wgs84_code(crs.keys):
        return {}
    readings = {GDAL: as_gdal_reads(crs), OLD_GDAL: as_old_gdal_reads(crs)}
    if bare := as_libgeotiff_reads(crs):
        readings[LIBGEOTIFF] = bare
    ours = _defining(crs)
    return {
        reader: other
        for reader, other in readings.items()
        if other is None
        or (_defining(other) != ours and not other.same_place_as(crs) and other.wkt)
    }


def _defining(crs: Crs) -> GeoKeys:
    """Return the keys without those that only name the CRS or repeat a default unit.

    Two readings with the same such keys are one CRS, which spares a slow comparison in PROJ.
    """
    keys = crs.read_keys
    idle = [] if meaning.esri_wkt(keys) else list(CITATION_KEYS)
    if keys.code(Key.GeogLinearUnits) == registry.METRE:
        idle.append(Key.GeogLinearUnits)
    base = registry.crs(keys.code(Key.GeodeticCRS))
    own_unit = registry.unit(base.unit) if base else None
    is_in_degrees = (
        own_unit.same_as(registry.DEGREE_UNIT) if own_unit else not meaning.stated_code(keys)
    )
    if is_in_degrees and keys.code(Key.GeogAngularUnits) == registry.DEGREE:
        idle.append(Key.GeogAngularUnits)
    return keys.updated({}, idle)

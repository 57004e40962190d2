"""The GeoKeys for a plain EPSG code, found without pyproj."""

from collections.abc import Mapping
from functools import lru_cache

from geotag.crs import registry, wgs84
from geotag.keys.names import Key, ModelType, is_epsg_code
from geotag.keys.values import GeoKeys, KeyValue

MODEL_TYPES = {
    registry.PROJECTED: ModelType.PROJECTED,
    registry.GEOGRAPHIC_2D: ModelType.GEOGRAPHIC,
    registry.GEOCENTRIC: ModelType.GEOCENTRIC,
}
_ADDED_SINCE_2022 = range(10_000, 15_000)


def keys_for_code(code: int | None) -> dict[int, KeyValue] | None:
    """Return the keys for an EPSG code, or None if it is unknown or no key can hold it."""
    record = registry.crs(code)
    if code is None or record is None:
        return None
    if record.kind == registry.COMPOUND:
        horizontal, vertical = keys_for_code(record.base), registry.vertical_part(code)
        fits = horizontal and is_epsg_code(vertical)
        return {**horizontal, Key.Vertical: vertical} if horizontal and fits else None
    if not is_epsg_code(code):
        return None
    if record.kind == registry.GEOGRAPHIC_3D:
        flat = keys_for_code(_flat_twin(record))
        return {**flat, Key.Vertical: code} if flat else None
    model = MODEL_TYPES.get(record.kind)
    if model is None:
        return None
    key = Key.ProjectedCRS if model == ModelType.PROJECTED else Key.GeodeticCRS
    return {Key.GTModelType: model, key: code}


@lru_cache(maxsize=64)  # the tiles of a run share their keys
def only_restates(stored: GeoKeys, wanted: GeoKeys) -> bool:
    """Return whether stored keys are a wanted EPSG code, plus its own names, units and ellipsoid.

    GDAL writes those extra keys beside a code. They add no meaning, so assigning that same code
    need not rewrite them. Any other key, or a name that is not the code's own, gives False.
    """
    if stored == wanted:
        return True
    code = wanted.code(Key.ProjectedCRS) or wanted.code(Key.GeodeticCRS)
    record = registry.crs(code)
    if record is None or wanted != GeoKeys(keys_for_code(code)) or Key.Vertical in wanted:
        return False
    is_projected = record.kind == registry.PROJECTED
    base = (registry.crs(record.base) if is_projected else None) or record
    implied: dict[int, KeyValue] = {Key.GTCitation: record.name, Key.GeodeticCitation: base.name}
    if is_projected:
        implied |= {Key.ProjectedCitation: record.name, Key.ProjLinearUnits: record.unit or 0}
    if (unit := registry.unit(base.unit)) and unit.same_as(registry.DEGREE_UNIT):
        implied[Key.GeogAngularUnits] = registry.DEGREE
    if code == wgs84.DEGREES:
        implied[Key.EllipsoidSemiMajorAxis] = wgs84.SEMI_MAJOR_AXIS
        implied[Key.EllipsoidInvFlattening] = wgs84.INVERSE_FLATTENING
    return stored == wanted.updated({key: implied[key] for key in stored if key in implied})


def notes_on_new_codes(keys: Mapping[int, KeyValue]) -> list[str]:
    """Warn of each code that is too new for GDAL 3.6, and name an older one that means the same."""
    horizontal = keys.get(Key.ProjectedCRS) or keys.get(Key.GeodeticCRS)
    notes, vertical = [], keys.get(Key.Vertical)
    for code in (horizontal, vertical):
        if isinstance(code, int) and code in _ADDED_SINCE_2022:
            note = (
                f"the CRS is stored with the recent code EPSG:{code}, which GDAL 3.6 and some "
                "later versions lack, so older programs may not recognise the CRS"
            )
            if code == horizontal and (twin := registry.former_twin(code)):
                heights = f"+{vertical}" if vertical else ""
                note += f"; EPSG:{twin}{heights} is the older name of the same CRS"
            notes.append(note)
    return notes


def _flat_twin(three_d: registry.CrsRecord) -> int | None:
    """Return the two-dimensional geographic CRS that goes with a three-dimensional one."""
    codes = registry.crs_on_datum(three_d.datum, registry.GEOGRAPHIC_2D)
    unit = registry.unit(three_d.unit)
    twins = []
    for code in codes:
        record = registry.crs(code)
        other = registry.unit(record.unit) if record else None
        if record and unit and other and unit.same_as(other):
            twins.append((record.name != three_d.name, record.deprecated, code))
    return min(twins)[2] if twins else None

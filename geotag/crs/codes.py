"""The GeoKeys for a plain EPSG code, found without pyproj."""

from geotag.crs import registry
from geotag.keys.names import Key, ModelType, is_epsg_code
from geotag.keys.values import KeyValue

MODEL_TYPES = {
    registry.PROJECTED: ModelType.PROJECTED,
    registry.GEOGRAPHIC_2D: ModelType.GEOGRAPHIC,
    registry.GEOCENTRIC: ModelType.GEOCENTRIC,
}


def keys_for_code(code: int | None) -> dict[int, KeyValue] | None:
    """None where the code is unknown, too large for a key, or of a kind with no key of its own."""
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


def _flat_twin(three_d: registry.CrsRecord) -> int | None:
    codes = registry.crs_on_datum(three_d.datum, registry.GEOGRAPHIC_2D)
    unit = registry.unit(three_d.unit)
    twins = []
    for code in codes:
        record = registry.crs(code)
        other = registry.unit(record.unit) if record else None
        if record and unit and other and unit.same_as(other):
            twins.append((record.name != three_d.name, record.deprecated, code))
    return min(twins)[2] if twins else None

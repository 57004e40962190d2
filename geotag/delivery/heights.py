"""A file's vertical CRS as text that can be compared."""

from functools import lru_cache

from geotag.crs import meaning, registry
from geotag.crs.value import Crs
from geotag.keys.names import OLD_VERTICAL_DATUMS, VERTICAL_KEYS, Key
from geotag.keys.values import GeoKeys
from geotag.model.nodata import NONE


@lru_cache(maxsize=512)
def heights_of(keys: GeoKeys | None) -> str:
    """Return "none", "EPSG:" and a code, or words that name the datum and the unit."""
    if keys is None or VERTICAL_KEYS.isdisjoint(keys):
        return NONE
    crs, unit = Crs(keys), meaning.key_unit(keys, Key.VerticalUnits)
    code, datum = crs.vertical_epsg, keys.code(Key.VerticalDatum)
    if (old := keys.code(Key.Vertical)) in OLD_VERTICAL_DATUMS:
        datum = old
    if not code and datum:
        code = registry.heights_on(datum, unit.code if unit else registry.METRE)
    if record := registry.crs(code):
        own = (
            registry.unit(record.unit) if record.kind == registry.VERTICAL else registry.METRE_UNIT
        )
        return (
            f"EPSG:{code} in {unit.name}"
            if unit and own and not own.same_as(unit)
            else f"EPSG:{code}"
        )
    if not meaning.has_vertical(keys) and (not unit or unit.same_as(registry.METRE_UNIT)):
        return NONE
    name = keys.text(Key.VerticalCitation) or (f"datum {datum}" if datum else "unnamed")
    return f"{name}, in {unit.name}" if unit else name


def height_code(heights: str) -> int | None:
    """Return the EPSG code, if that is all that `heights` says."""
    code = heights.removeprefix("EPSG:")
    return int(code) if code != heights and code.isdecimal() else None


def describe_heights(heights: str) -> str:
    record = registry.crs(height_code(heights))
    return f"{record.name} ({heights})" if record else heights

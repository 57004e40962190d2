"""Finds registered CRSs by name."""

import re
from functools import lru_cache

from geotag.crs import registry
from geotag.errors import CrsError
from geotag.text.wording import count_of

_LISTED = 8
# The registry's aliases for these are shared with rarer CRSs, or missing.
_COMMON = {"wgs84": 4326, "webmercator": 3857, "googlemapsglobalmercator": 3857}


@lru_cache(maxsize=1)
def _indexes() -> tuple[dict[str, set[int]], ...]:
    """By own name, by alias, and by the name without its datum."""
    own: dict[str, set[int]] = {name: {code} for name, code in _COMMON.items()}
    aliases: dict[str, set[int]] = {}
    grids: dict[str, set[int]] = {}
    for code, name, spelling in registry.names():
        (own if spelling == name else aliases).setdefault(registry.letters(spelling), set()).add(
            code
        )
        if spelling == name and " / " in name:
            grids.setdefault(registry.letters(name.partition(" / ")[2]), set()).add(code)
    return own, aliases, grids


def named(text: str) -> list[int]:
    """Those that have this very name, whatever its letter case and punctuation."""
    wanted = registry.letters(text.strip())
    return sorted(next((index[wanted] for index in _indexes() if wanted in index), ()))


def code_for(text: str) -> int:
    """PROJ would match a name loosely, and may pick a CRS that was not meant."""
    codes = named(text)
    if len(codes) == 1:
        return codes[0]
    shown, verb = repr(" ".join(text.split())[:60]), "names"
    if not codes:
        words, verb = set(_words(text)), "is no full name; it is part of those of"
        codes = sorted(
            {code for code, _, name in registry.names() if words and words <= set(_words(name))}
        )
    if not codes:
        raise CrsError(
            f"{shown} is neither a CRS nor a file; give EPSG:n, EPSG:h+v, ESRI:n, a registered "
            "name, WKT, PROJ text or a file that holds one"
        )
    records = {code: record for code in codes if (record := registry.crs(code))}
    best = sorted(records, key=rarity)[:_LISTED]
    listed = "; ".join(f"EPSG:{code}, {records[code].name}" for code in best)
    more = f"; and {len(codes) - _LISTED:,} more" if len(codes) > _LISTED else ""
    raise CrsError(f"{shown} {verb} {count_of(len(codes), 'CRS')}, so give a code: {listed}{more}")


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", text.lower())


# Geographic CRSs that most of today's data is on, and then the old ones that much still is.
_CURRENT = (4258, 4269, 4283, 7844, 4674, 4167, 6668, 4490, 4171, 4148, 4619, 4150, 4737, 4326)
_LEGACY = (4277, 4289, 4314, 4313, 4149, 4312, 4265, 4284, 4267, 4230, 4301, 4202, 4275, 4807)
_SATELLITE_ELLIPSOIDS = (7019, 7030)


def rarity(code: int) -> tuple[int, bool, int, int]:
    """Sorts widely used CRSs before their twins. The first number is 0 to 3."""
    record = registry.crs(code)
    base = record and (record.base or code)
    geodetic = registry.crs(base)
    parts = registry.datum(geodetic.datum) if geodetic else None
    is_modern = parts is not None and parts[0] in _SATELLITE_ELLIPSOIDS
    rank = (
        0
        if base in _CURRENT
        else 1
        if is_modern and base not in _LEGACY
        else 2
        if base in _LEGACY
        else 3
    )
    # Variants with another axis order have longer names.
    return (
        rank,
        base == 4326 and rank == 0 and code != base,
        len(record.name) if record else 0,
        code,
    )

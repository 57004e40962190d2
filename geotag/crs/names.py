"""Finds registered CRSs by name."""

import re
import string
from collections.abc import Callable
from functools import lru_cache

from geotag.crs import registry
from geotag.errors import CrsError
from geotag.text.wording import count_of

_LISTED = 8
_PUNCTUATION = f"{string.punctuation} ".encode()
_ASCII = bytes(range(128))
# The registry's aliases for these are shared with rarer CRSs, or missing.
_COMMON = {"wgs84": 4326, "webmercator": 3857, "googlemapsglobalmercator": 3857}


@lru_cache(maxsize=3)
def _folded(listing: Callable[[], str]) -> str:
    """Return one of the registry's listings in lower case, without spaces or punctuation.

    Tabs and line breaks stay, so a name can be found as "\\nNAME\\t". Converting the whole text at
    once is much quicker than converting each name.
    """
    data = f"\n{listing().lower()}\n".encode().translate(None, _PUNCTUATION)
    text = data.decode()
    for sign in set(data.translate(None, _ASCII).decode()):
        text = text if sign.isalnum() else text.replace(sign, "")
    return text


@lru_cache(maxsize=256)
def named(text: str) -> tuple[int, ...]:
    """Return the CRSs with this very name, whatever its letter case and punctuation.

    Their own names count first, then their aliases, and then their names without the datum.
    """
    if not (wanted := registry.letters(text.strip())):
        return ()
    codes = {_COMMON[wanted]} if wanted in _COMMON else set()
    for listing in (registry.own_names, registry.aliases, registry.grid_names):
        rests = _folded(listing).split(f"\n{wanted}\t")[1:]
        codes.update(
            filter(registry.is_current_horizontal, (int(rest.split("\n", 1)[0]) for rest in rests))
        )
        if codes:
            break
    return tuple(sorted(codes))


def code_for(text: str) -> int:
    """PROJ would match a name loosely, and may pick a CRS that was not meant."""
    codes = list(named(text))
    if len(codes) == 1:
        return codes[0]
    shown = repr(" ".join(text.split())[:60])
    if codes:
        what = f"names {count_of(len(codes), 'CRS')}, so give the code of one"
    elif codes := _with_the_words(text) or _spelt_alike(text):
        what = "is not the exact name of a CRS. If you mean one like it, give its code"
    else:
        raise CrsError(
            f"{shown} is neither a CRS nor a file; give EPSG:n, EPSG:h+v, ESRI:n, a registered "
            "name, WKT, PROJ text or a file that holds one"
        )
    records = {code: record for code in codes if (record := registry.crs(code))}
    best = sorted(records, key=rarity)[:_LISTED]
    listed = "; ".join(f"EPSG:{code}, {records[code].name}" for code in best)
    more = f"; and {len(codes) - _LISTED:,} more" if len(codes) > _LISTED else ""
    raise CrsError(f"{shown} {what}: {listed}{more}")


def _with_the_words(text: str) -> list[int]:
    words = set(_words(text))
    lines = f"{registry.own_names()}\n{registry.aliases()}".split("\n") if words else ()
    rows = (line.split("\t") for line in lines)
    found = {int(code) for name, code in rows if words <= set(_words(name))}
    return sorted(filter(registry.is_current_horizontal, found))


def _spelt_alike(text: str) -> list[int]:
    from difflib import get_close_matches

    lines = (_folded(registry.own_names) + _folded(registry.grid_names)).split("\n")
    known = {line.partition("\t")[0] for line in lines}
    closest = get_close_matches(registry.letters(text[:100]), known, n=1, cutoff=0.85)
    return [code for each in closest for code in named(each)]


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

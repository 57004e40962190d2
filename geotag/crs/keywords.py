"""The keyword form of a `.prj`, from ArcInfo and Global Mapper."""

import math
import re

from geotag.crs import build, registry
from geotag.crs.datum_names import fips_zone
from geotag.crs.registry import Unit
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.text.encoding import excerpt, lines_of, tidy
from geotag.text.numbers import is_number, parse_numbers

_CONE = (*build.PARALLELS, build.LONGITUDE, build.LATITUDE, *build.OFFSETS)
_CENTRED = (build.LONGITUDE, build.LATITUDE, *build.OFFSETS)
_METHODS = {
    "transverse": (build.TRANSVERSE_MERCATOR, (build.SCALE, *_CENTRED)),
    "lambert": (build.LAMBERT_CONIC, _CONE),
    "albers": (build.ALBERS, _CONE),
    "polyconic": (build.POLYCONIC, _CENTRED),
    "mercator": (build.MERCATOR, (build.LONGITUDE, build.PARALLELS[0], *build.OFFSETS)),
}
_UNITS = {"meters": 9001, "metres": 9001, "meter": 9001, "feet": 9003, "foot": 9003}
_KEYWORD = re.compile(r"\s*([a-z]+)(?:[\s;,:=]+(.*?))?[\s;,]*$", re.IGNORECASE)
_START = re.compile(r"^\s*projection[ \t;,:=]+[a-z_]+[ \t;,]*\r?$", re.IGNORECASE | re.MULTILINE)


def has_keywords(text: str) -> bool:
    return "[" not in text and _START.search("\n".join(lines_of(text))) is not None


def read_keywords(text: str) -> Crs:
    said: dict[str, str] = {}
    parameters: list[float] = []
    for number, whole in enumerate(lines_of(text), 1):
        line = tidy(whole.partition("/*")[0])
        if keyword := _KEYWORD.match(line):
            said[keyword[1].lower()] = (keyword[2] or "").strip()
        elif line.strip(" \t;,") and "parameters" in said:
            parts = [_number(number, part) for part in line.split()]
            total = sum(abs(part) / 60**index for index, part in enumerate(parts))
            parameters.append(-total if line.startswith("-") else total)
    name, units = said["projection"].lower(), said.get("units", "").lower()
    if name == "greatbritain_grid":
        return Crs.from_user_input(27700)
    datum = said.get("datum", "")
    base = build.geographic("" if datum.lower() == "none" else datum, said.get("spheroid", ""))
    shift = [_number(0, said.get(axis) or "0") for axis in ("xshift", "yshift")]
    if any(shift) and (name, shift) != ("utm", [0, 10**7]):
        raise CrsError("geotag does not apply Xshift or Yshift; give the CRS with set --crs")
    if name == "geographic":
        if units not in ("dd", "degrees", ""):
            raise CrsError(f"geotag reads longitude and latitude in DD, not in {units.upper()}")
        return base
    unit = _unit(units)
    if name == "utm" and said.get("zone"):
        zone = round(_number(0, said["zone"]))
        return build.utm(base, abs(zone), south=zone < 0 or any(shift), unit=unit.code or 0)
    if name.replace("_", "") == "stateplane":
        zone = round(_number(0, said.get("fipszone") or said.get("zone") or "0"))
        fips = zone if said.get("fipszone") else fips_zone(zone)
        return build.state_plane(base, fips, unit.code or 0)
    method, keys = _METHODS.get(name, (0, ()))
    if not method or len(keys) != len(parameters):
        raise CrsError(
            f"geotag does not know the projection {name.upper()} with {len(parameters)} "
            "parameters; give the CRS with set --crs"
        )
    parameters[-2:] = (metres / unit.size for metres in parameters[-2:])
    return build.projected(base, method, dict(zip(keys, parameters, strict=True)), unit.code or 0)


def _number(line: int, text: str) -> float:
    if not is_number(text):
        raise CrsError(f"{f'line {line}: ' * bool(line)}{excerpt(text)} is not a number")
    return parse_numbers([(line, text)], remedy="write it with a decimal point")[0].value


def _unit(text: str) -> Unit:
    """Return the unit that a `Units` line gives, by name or as the number of units in a metre."""
    for unit in filter(None, map(registry.unit, (9001, 9002, 9003))):
        by_size = is_number(text) and math.isclose(_number(0, text) * unit.size, 1, rel_tol=5e-7)
        if by_size or _UNITS.get(text or "meters") == unit.code:
            return unit
    raise CrsError(f"geotag does not know the unit {text.upper()!r}")

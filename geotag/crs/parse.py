"""Reads a CRS as people give it: a code, WKT or PROJ text."""

import re
import warnings
from functools import lru_cache

from pyproj import CRS
from pyproj.exceptions import ProjError

from geotag.crs.database import database_path
from geotag.crs.decode import proj_reason
from geotag.crs.names import code_for
from geotag.errors import CrsError

MAX_DEFINITION_LENGTH = 60_000
_WKT_START = re.compile(
    r"(PROJCS|GEOGCS|GEOCCS|COMPD_CS|LOCAL_CS|[A-Z]+CRS)\s*[\[(]", re.IGNORECASE
)
_CODE = re.compile(
    r"([A-Za-z][\w]*)\s*(?::+|\s)\s*(\d+)(?:\s*\+\s*(?:EPSG:)?(\d+))?", re.IGNORECASE
)


def parse_crs(definition: object) -> CRS:
    """Return a pyproj CRS for text, an EPSG number, or any object that has `to_wkt`."""
    database_path()  # so that an unusable database is not blamed on the definition
    if isinstance(definition, str | int):
        definition = _tidy(str(definition))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # PROJ's old +init= syntax still says what is meant
            return CRS.from_user_input(definition)
    except (ProjError, ValueError, RecursionError) as error:
        shown = " ".join(str(definition).split())[:60]
        raise CrsError(f"cannot read the CRS {shown!r}: {proj_reason(error)}") from None


def _tidy(text: str) -> str:
    if len(text) > MAX_DEFINITION_LENGTH:
        raise CrsError(f"the CRS is over the limit of {MAX_DEFINITION_LENGTH:,} characters")
    text = text.strip().replace("\xa0", " ").translate(str.maketrans("“”", '""'))
    if not text:
        raise CrsError("the CRS is empty")
    if text.startswith("{"):
        return text
    if start := _WKT_START.search(text):
        return text[start.start() : max(text.rfind("]"), text.rfind(")")) + 1 or None]
    for line in map(str.strip, text.splitlines()):
        if line.isdecimal():
            return f"EPSG:{line}"
        code = _CODE.fullmatch(line)
        if code and (":" in line or code[1].upper() in ("EPSG", "ESRI")):
            return f"{code[1].upper()}:{code[2]}" + (f"+{code[3]}" if code[3] else "")
    if found := re.search(r"\+?(proj|init)=.*", text, re.DOTALL):
        return " ".join(text[text.rfind("\n", 0, found.start()) + 1 :].split())
    if re.fullmatch(r"(urn:|https?://)\S+|\w+:\w+", text, re.IGNORECASE):
        return text
    if text.upper().replace(" ", "") == "WGS84":
        return "EPSG:4326"
    return f"EPSG:{code_for(text)}"


@lru_cache(maxsize=64)
def is_north_first(definition: str) -> bool:
    """Return whether a CRS's first axis is the latitude or the northing."""
    first, second = parse_crs(definition).axis_info[:2]
    if first.direction == second.direction:  # at a pole, both point along meridians
        return first.name.lower().startswith("northing")
    return first.direction == "north" and second.direction == "east"

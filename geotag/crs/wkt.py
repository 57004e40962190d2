"""A CRS as the text that sidecars hold, and back."""

from contextlib import suppress
from functools import lru_cache

from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.keys.values import GeoKeys

MAX_DEFINITION_BYTES = 64 * 2**10


@lru_cache(maxsize=64)
def crs_from_text(text: str) -> Crs:
    """Return the CRS that a sidecar's text defines.

    Cached, since a folder of tiles repeats one definition and identifying it is slow.
    """
    from geotag.crs.keywords import has_keywords, read_keywords

    return read_keywords(text) if has_keywords(text) else Crs.from_user_input(text)


def wkt_for(crs: Crs, *, esri: bool) -> str:
    """Return a CRS as WKT, in the most widely read dialect that loses nothing of it."""
    return _wkt_for(crs.keys, esri)


@lru_cache(maxsize=64)
def _wkt_for(keys: GeoKeys, esri: bool) -> str:
    from pyproj import CRS
    from pyproj.enums import WktVersion
    from pyproj.exceptions import ProjError

    from geotag.crs.compare import same_crs

    full = Crs(keys).to_pyproj()
    # Esri's dialect has no place for a datum shift.
    for version in [WktVersion.WKT1_ESRI] * (esri and not full.is_bound) + [WktVersion.WKT1_GDAL]:
        with suppress(ProjError, CrsError):
            text = full.to_wkt(version)
            back = CRS.from_wkt(text)
            if same_crs(back, full) and len(back.axis_info) == len(full.axis_info):
                return text
    return full.to_wkt()

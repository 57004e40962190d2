"""`.prj` files: a CRS as Esri's WKT."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.model.georeference import Georeference
from geotag.sidecars.content import Content
from geotag.sidecars.text import decode


@lru_cache(maxsize=64)
def crs_from_text(text: str) -> Crs:
    """Cached, since a folder of tiles repeats one definition and identifying it is slow."""
    return Crs.from_user_input(text)


def read(data: bytes) -> Content:
    crs = crs_from_text(decode(data))
    return Content(Georeference(crs=crs), gdal_can_read=False, notes=crs.notes)


@lru_cache(maxsize=64)
def wkt_for(crs: Crs, *, esri: bool) -> str:
    """The most widely read dialect that loses nothing."""
    from pyproj import CRS
    from pyproj.enums import WktVersion
    from pyproj.exceptions import ProjError

    from geotag.crs.compare import same_crs

    full = crs.to_pyproj()
    # Esri's dialect has no place for a datum shift.
    for version in [WktVersion.WKT1_ESRI] * (esri and not full.is_bound) + [WktVersion.WKT1_GDAL]:
        with suppress(ProjError, CrsError):
            text = full.to_wkt(version)
            back = CRS.from_wkt(text)
            if same_crs(back, full) and len(back.axis_info) == len(full.axis_info):
                return text
    return full.to_wkt()


def render(crs: Crs) -> bytes:
    return wkt_for(crs, esri=True).encode()

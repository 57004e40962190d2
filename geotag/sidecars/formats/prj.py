"""`.prj` files: a CRS as Esri's WKT."""

from geotag.crs.wkt import MAX_DEFINITION_BYTES, crs_from_text, wkt_for
from geotag.files import RASTER_SUFFIXES
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.format import Aspect, Content, Format, Host
from geotag.text.encoding import decode

_OTHER_DATASETS = (
    *(".shp", ".shx", ".dbf", ".csv", ".dxf", ".dwg", ".dgn", ".las", ".laz", ".xyz"),
    *(".obj", ".ply", ".gml", ".e00", ".hdr", ".sgrd"),
)


class Prj(Format):
    name, suffixes, holds, max_bytes = "prj", (".prj",), Aspect.CRS, MAX_DEFINITION_BYTES
    companion = preferred = written_for_pictures = True

    def may_serve(self, suffix: str, ending: str) -> bool:
        return suffix in RASTER_SUFFIXES or suffix in _OTHER_DATASETS

    def likeness(self, start: str) -> int:
        return 3 * any(
            mark in start.upper() for mark in ("CS[", "CRS[", "+PROJ=", "EPSG:", "SPHEROID ")
        )

    def read(self, data: bytes, host: Host) -> Content:
        crs = crs_from_text(decode(data))
        return Content(Georeference(crs=crs), notes=crs.notes)

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        return wkt_for(page.ref.require_crs(), esri=True).encode()


FORMAT = Prj()

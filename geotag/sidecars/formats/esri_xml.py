"""ArcGIS's metadata, which names the CRS by a code. Since 3.7, GDAL prefers that to the tags."""

import re

from geotag.crs import registry
from geotag.crs.wkt import crs_from_text
from geotag.errors import ForeignSidecarError
from geotag.files import RASTER_SUFFIXES
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.format import Aspect, Content, Format, Host
from geotag.text.encoding import decode, encoding_of
from geotag.text.xml_tree import parse_xml

_PATH = ("refsysinfo", "refsystem", "refsysid", "identcode")


class EsriXml(Format):
    name, ending, rank, holds = "esri-xml", ".xml", -1, Aspect.CRS
    companion = True

    def may_serve(self, suffix: str, ending: str) -> bool:
        return suffix in RASTER_SUFFIXES or suffix == ".shp"

    def recognises(self, head: bytes) -> bool:
        return b"<metadata" in head.replace(b"\0", b"").lower()

    def likeness(self, start: str) -> int:
        return 7 * bool(re.match(r"(<[?!][^>]*>\s*)*<metadata\b", start, re.IGNORECASE))

    def read(self, data: bytes, host: Host) -> Content:
        text = decode(data)
        # Other metadata has this root too, and often a DOCTYPE.
        found = _reference_system(text)
        info = found and parse_xml(text[found].encode(), {*_PATH, "idcodespace"})
        codes = [
            each.attributes.get("code", "") for each in (info.below("identcode") if info else ())
        ]
        if not (info and codes and codes[0].strip().isdecimal() and int(codes[0])):
            raise ForeignSidecarError(
                "this metadata gives no code for the CRS; assign the CRS with geotag set --crs"
            )
        code, space = int(codes[0]), info.text_of("idcodespace").upper()
        crs = crs_from_text(f"{'EPSG' if registry.crs(code) else 'ESRI'}:{code}")
        stated_rightly = space == ("EPSG" if registry.crs(code) else "ESRI")
        return Content(
            Georeference(crs=crs),
            gdal_can_read=stated_rightly and b"\0" not in data[:4],
            notes=crs.notes,
        )

    def updated(self, data: bytes, page: Page, stale: Aspect, notes: list[str]) -> bytes:
        text = data.decode(encoding := encoding_of(data))
        while found := _reference_system(text):
            text = text[: found.start] + text[found.stop :]
        return text.encode(encoding)


FORMAT = EsriXml()


def _reference_system(text: str) -> slice | None:
    start = re.search(r"<refSysInfo\b", text, re.IGNORECASE)
    end = start and re.compile("</refSysInfo>", re.IGNORECASE).search(text, start.end())
    return slice(start.start(), end.end()) if start and end else None

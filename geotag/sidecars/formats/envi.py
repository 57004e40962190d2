"""The `.hdr` of ENVI or Esri. It is only recognised, so that it is not misread as another file."""

from geotag.errors import SidecarError
from geotag.sidecars.format import Content, Format, Host


class Header(Format):
    name, suffixes = "hdr", (".hdr",)

    def likeness(self, start: str) -> int:
        return 7 * (start.split(maxsplit=1)[:1] == ["ENVI"])

    def read(self, data: bytes, host: Host) -> Content:
        raise SidecarError(
            "geotag does not read the .hdr files of ENVI or Esri; give the numbers of its map "
            "info to geotag set --origin, --pixel-size and --crs"
        )


FORMAT = Header()

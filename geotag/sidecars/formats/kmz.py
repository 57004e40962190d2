"""KMZ: a ZIP archive whose first KML is read, and nothing else."""

from geotag.errors import ForeignSidecarError, SidecarError
from geotag.files import MAX_TEXT_FILE_BYTES
from geotag.sidecars.format import IGNORED_BY_GDAL, Content, Format, Host
from geotag.sidecars.formats.kml import read_overlay
from geotag.tiff.source import ByteSource, SourceFile


class _Metered(SourceFile):
    """The library would read a directory of any size."""

    def read(self, size: int = -1, /) -> bytes:
        if size > MAX_TEXT_FILE_BYTES + 1:
            raise ForeignSidecarError(
                f"the KMZ's directory is over the limit of {MAX_TEXT_FILE_BYTES >> 20} MiB"
            )
        return super().read(size) or b""


class Kmz(Format):
    name, suffixes, rank = "kmz", (".kmz",), IGNORED_BY_GDAL + 2
    companion, updatable, in_parts = True, False, True

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"PK")

    def read_from(self, source: ByteSource, host: Host) -> Content:
        import zipfile
        import zlib

        try:
            with zipfile.ZipFile(_Metered(source)) as archive:
                inside = [
                    each for each in archive.infolist() if each.filename.lower().endswith(".kml")
                ]
                if not inside:
                    raise ForeignSidecarError("the archive holds no KML")
                first = min(inside, key=lambda each: each.filename.count("/"))
                # The other methods would unpack any amount at once.
                if first.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise SidecarError("its KML is compressed in a way that KMZ does not allow")
                with archive.open(first) as file:
                    data = file.read(self.max_bytes + 1)
        except (
            zipfile.BadZipFile,
            zlib.error,
            OSError,
            EOFError,
            RuntimeError,
            ValueError,
            OverflowError,
        ) as error:
            raise SidecarError(f"the KMZ is damaged or encrypted ({error})") from None
        if len(data) > self.max_bytes:
            raise ForeignSidecarError(f"its KML is over the limit of {self.max_bytes >> 20} MiB")
        return read_overlay(data, host)


FORMAT = Kmz()

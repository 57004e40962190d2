"""JPEG, PNG, BMP and GIF images, whose georeferencing is stored in their sidecars.

Of the picture itself, only the size is ever read.
"""

import struct
from collections.abc import Sequence

from geotag.access.image import Image
from geotag.access.memory import InMemory
from geotag.access.urls import is_url, shown
from geotag.errors import FileAccessError, GeotagError, SidecarError
from geotag.files import TIFF_SUFFIXES
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.sidecars.beside import Companion, sidecars_of
from geotag.sidecars.choice import Choice, picture_rank
from geotag.sidecars.format import Aspect, Host
from geotag.sidecars.load import Sidecar, load_companions
from geotag.tiff.fields import FieldType, Tag
from geotag.tiff.reader import Tiff, is_image
from geotag.tiff.source import ByteSource, BytesSource

_MAX_JPEG_SEGMENTS = 10_000
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class SidecarImage(Image):
    """An image with no tags, presented as a TIFF of one page that says what its sidecars say.

    So rules and edits treat it as any other image. `tiff` is a header in memory that holds
    the size alone, and `source` is the picture's own file.
    """

    def __init__(
        self, kind: str, source: ByteSource, size: tuple[int, int], sidecars: Sequence[Sidecar]
    ) -> None:
        super().__init__(Tiff(BytesSource(_header(*size))))
        self.format, self.source = kind, source
        seen = (s if kind in s.format.gdal_reads_beside else s.unread_by_gdal() for s in sidecars)
        self._sidecars = sorted(seen, key=picture_rank)
        self._page = Page(0, *size, RawTags(), in_sidecars=True)
        self._errors = [
            (s.unreadable, s.error)
            for s in self._sidecars
            if s.error and s.format.written_for_pictures
        ]
        choice = Choice.for_picture(self._sidecars)
        try:
            self._page = choice.applied(self._page)
        except SidecarError as error:
            self._page = choice._replace(placement=None).applied(self._page)
            self._errors.append((Aspect.PLACEMENT, error))

    @property
    def placement_error(self) -> GeotagError | None:
        """The error of the sidecar that should place the picture, or None if it can be read."""
        return next((error for holds, error in self._errors if Aspect.PLACEMENT in holds), None)

    def page(self, number: int) -> Page:
        return super().page(number) if number else self._page

    def readable_page(self, number: int) -> Page:
        if self._errors:
            raise self._errors[0][1]
        return self.page(number)

    def host(self, path: str, page: Page) -> Host:
        return Host(page.ref, path=path)

    def sidecars(self, path: str, companions: Sequence[Companion], page: Page) -> list[Sidecar]:
        return list(self._sidecars)


def open_picture(
    path: str, source: ByteSource, companions: Sequence[Companion] | None = None
) -> SidecarImage | None:
    """Open a picture with its sidecars. Return None if it is no picture, or is named as a TIFF."""
    try:
        found = None if shown(path).lower().endswith(TIFF_SUFFIXES) else _measured(source)
    except struct.error:
        raise FileAccessError("the image is cut short or damaged: it has no size") from None
    if found is None:
        return None
    kind, width, height = found
    if width <= 0 or height <= 0:
        raise FileAccessError("the image has no width or no height")
    if companions is None:
        companions = () if is_url(path) or isinstance(path, InMemory) else sidecars_of(path)
    sidecars = load_companions(companions, Host(Georeference(width, height), path=path))
    return SidecarImage(kind, source, (width, height), sidecars)


def _header(width: int, height: int) -> bytes:
    """Return the bytes of a TIFF of this size that has one empty strip."""
    values = {
        Tag.IMAGE_WIDTH: width,
        Tag.IMAGE_LENGTH: height,
        Tag.STRIP_OFFSETS: 0,
        Tag.STRIP_BYTE_COUNTS: 0,
    }
    entries = (struct.pack("<2H2I", tag, FieldType.LONG, 1, n) for tag, n in values.items())
    return struct.pack("<4sIH", b"II*\0", 8, len(values)) + b"".join(entries) + bytes(4)


def _measured(source: ByteSource) -> tuple[str, int, int] | None:
    head = source.head
    if head.startswith(b"\x89PNG"):
        width, height = struct.unpack_from(">2I", head, 16)
        return "png", width, height
    if head.startswith(b"GIF8"):
        width, height = struct.unpack_from("<2H", head, 6)
        return "gif", width, height
    if head.startswith(b"BM") and is_image(head):
        is_old = struct.unpack_from("<I", head, 14)[0] == 12
        width, height = struct.unpack_from("<2H" if is_old else "<2i", head, 18)
        return "bmp", width, abs(height)
    if not head.startswith(b"\xff\xd8\xff"):
        return None
    at = 2
    for _ in range(_MAX_JPEG_SEGMENTS):
        mark, kind, length, _, height, width = struct.unpack(">2BHB2H", source.read(at, 9))
        if mark == 0xFF and kind in _JPEG_FRAMES:
            return "jpeg", width, height
        at += 1 if mark != 0xFF or kind == 0xFF else 2 + length
    raise struct.error

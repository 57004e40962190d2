"""PNG, JPEG, BMP and GIF images, whose sidecars place them. Only the size is read."""

import struct
from typing import NamedTuple

from geotag.access.urls import is_url, shown
from geotag.errors import FileAccessError, SidecarError
from geotag.files import TIFF_SUFFIXES
from geotag.model.page import Page
from geotag.model.tags import RawTags
from geotag.sidecars.beside import sidecars_of
from geotag.sidecars.choice import best_of, disagreements
from geotag.sidecars.format import Host
from geotag.sidecars.load import Sidecar, load_companions
from geotag.tiff.reader import is_image
from geotag.tiff.source import ByteSource

_MAX_JPEG_SEGMENTS = 10_000
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class Picture(NamedTuple):
    format: str
    page: Page  # with the tags that a TIFF in its place would have
    sidecars: list[Sidecar]
    warnings: tuple[str, ...]


def read_picture(path: str, source: ByteSource) -> Picture | None:
    """None for any other file, and for one that is named as a TIFF."""
    try:
        found = None if shown(path).lower().endswith(TIFF_SUFFIXES) else _measured(source)
    except struct.error:
        raise FileAccessError("the image is cut short or damaged: it has no size") from None
    if found is None:
        return None
    kind, width, height = found
    if width <= 0 or height <= 0:
        raise FileAccessError("the image has no width or no height")
    page = Page(0, width, height, RawTags())
    sidecars = load_companions(() if is_url(path) else sidecars_of(path), Host(page.ref, path=path))
    if not sidecars:
        return Picture(kind, page, [], ())
    try:
        choice = best_of(sidecars)
    except SidecarError as error:
        if error.path:
            raise
        return Picture(kind, page, sidecars, ())
    page = choice.applied(page)
    return Picture(kind, page, sidecars, tuple(disagreements(choice, page, sidecars)))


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

"""Reads a sidecar of any format."""

from __future__ import annotations

from typing import NamedTuple

from geotag.errors import GeotagError, SidecarError, naming
from geotag.files import MAX_TEXT_FILE_BYTES, read_small
from geotag.model.georeference import Georeference
from geotag.sidecars.content import Content
from geotag.sidecars.names import Format, format_by_name

_NOTHING = Content(Georeference())


class Sidecar(NamedTuple):
    """One that could not be read has an `error` and says nothing."""

    path: str
    format: Format
    data: bytes = b""
    content: Content = _NOTHING
    error: GeotagError | None = None


def size_limit(path: str) -> int:
    from geotag.sidecars import world

    small = format_by_name(path) in (Format.WORLD, Format.PRJ)
    return world.MAX_BYTES if small else MAX_TEXT_FILE_BYTES


def detect_format(path: str, data: bytes) -> Format:
    """By the name where that tells, else by the content."""
    from geotag.sidecars import listgeo, tab, text

    if kind := format_by_name(path):
        return kind
    start = text.decode(data).lstrip()[:4096]
    if start.startswith(("{", "<")):
        return Format.JSON if start[0] == "{" else Format.AUX
    if listgeo.is_listgeo(start) or tab.is_tab(start):
        return Format.TAB if tab.is_tab(start) else Format.LISTGEO
    if any(mark in start.upper() for mark in ("CS[", "CRS[", "+PROJ=", "EPSG:")):
        return Format.POINTS if "#CRS" in start else Format.PRJ
    from geotag.sidecars.table import looks_like_table

    return Format.POINTS if looks_like_table(text.lines_of(start)) else Format.WORLD


def _parse(kind: Format, data: bytes) -> Content:
    # Each format is imported only when met: most images have no sidecar at all.
    if kind == Format.WORLD:
        from geotag.sidecars import world

        return world.read(data)
    from geotag.sidecars import aux_xml, dump, listgeo, points, prj, tab

    if kind == Format.POINTS:
        return points.read(data, Georeference())
    readers = {
        Format.PRJ: prj.read,
        Format.AUX: aux_xml.read,
        Format.TAB: tab.read,
        Format.LISTGEO: listgeo.read,
        Format.JSON: dump.read,
    }
    if kind not in readers:
        raise SidecarError(f"{kind} cannot be imported")
    return readers[kind](data)


def load(path: str, *, data: bytes | None = None) -> Sidecar:
    with naming(path):
        data = read_small(path, size_limit(path)) if data is None else data
        if not data.strip():
            raise SidecarError("the file is empty")
        kind = detect_format(path, data)
        return Sidecar(path, kind, data, _parse(kind, data))


def load_companions(paths: tuple[str, ...]) -> list[Sidecar]:
    """The sidecars found beside an image. A bad one is reported, and stops nothing."""
    found = []
    for path in paths:
        try:
            found.append(load(path))
        except GeotagError as error:
            found.append(Sidecar(path, format_by_name(path) or Format.WORLD, error=error))
    return found

"""Reads a sidecar of any format."""

from collections.abc import Iterable
from typing import NamedTuple

from geotag.errors import GeotagError, SidecarError, naming
from geotag.files import read_small
from geotag.model.georeference import Georeference
from geotag.sidecars import registry
from geotag.sidecars.beside import Companion
from geotag.sidecars.format import IGNORED_BY_GDAL, NO_HOST, Content, Format, Host


class Sidecar(NamedTuple):
    """One that could not be read has an `error` and says nothing."""

    path: str
    format: Format
    data: bytes = b""
    content: Content = Content(Georeference())
    error: GeotagError | None = None
    rival: str | None = None  # another dataset that it may belong to

    @property
    def gdal_reads(self) -> bool:
        return self.format.rank < IGNORED_BY_GDAL and self.content.gdal_can_read


def size_limit(path: str) -> int:
    return (registry.by_file_name(path) or Format).max_bytes


def load(path: str, host: Host = NO_HOST, *, data: bytes | None = None) -> Sidecar:
    with naming(path):
        data = read_small(path, size_limit(path)) if data is None else data
        if not data.strip():
            raise SidecarError("the file is empty")
        kind = registry.detect(path, data)
        return Sidecar(path, kind, data, kind.read(data, host))


def load_companions(companions: Iterable[Companion]) -> list[Sidecar]:
    """The sidecars found beside an image. A bad one is reported, and stops nothing."""
    found = []
    for path, rival in companions:
        try:
            found.append(load(path)._replace(rival=rival))
        except GeotagError as error:
            kind = registry.by_file_name(path) or Format()
            found.append(Sidecar(path, kind, error=error, rival=rival))
    return found

"""Reads a sidecar of any format."""

import os
from collections.abc import Sequence
from contextlib import closing, nullcontext, suppress
from typing import NamedTuple

from geotag.errors import CrsError, ForeignSidecarError, GeotagError, SidecarError, naming
from geotag.files import read_whole
from geotag.model.georeference import Georeference
from geotag.sidecars import registry
from geotag.sidecars.beside import Companion
from geotag.sidecars.format import IGNORED_BY_GDAL, NO_HOST, Aspect, Content, Format, Host
from geotag.tiff.source import ByteSource, BytesSource, FileSource


class Sidecar(NamedTuple):
    """A sidecar's bytes and meaning. If it could not be read, it has an `error` and no content."""

    path: str
    format: Format
    data: bytes = b""
    content: Content = Content(Georeference())
    error: GeotagError | None = None
    other_owner: str | None = None  # another dataset that it may belong to

    @property
    def name(self) -> str:
        return os.path.basename(self.path)

    @property
    def gdal_reads(self) -> bool:
        return self.format.rank < IGNORED_BY_GDAL and self.content.gdal_can_read

    @property
    def unreadable(self) -> Aspect:
        """The parts that this sidecar may hold, but that geotag could not read from it."""
        if self.error is None:
            return Aspect.NOTHING
        return Aspect.CRS if isinstance(self.error, CrsError) else self.format.holds

    def unread_by_gdal(self) -> "Sidecar":
        return self._replace(content=self.content._replace(gdal_can_read=False))


def load(
    path: str, host: Host = NO_HOST, *, source: ByteSource | None = None, kind: Format | None = None
) -> Sidecar:
    with naming(path), nullcontext(source) if source else closing(FileSource.open(path)) as file:
        kind = kind or kind_of(path, file)
        if kind.in_parts:
            return Sidecar(path, kind, b"", kind.read_from(file, host))
        data = read_whole(file, kind.max_bytes)
        if not data.strip():
            raise SidecarError("the file is empty")
        return Sidecar(path, kind, data, kind.read(data, host))


def reloaded(old: Sidecar, data: bytes | None, host: Host) -> Sidecar | None:
    """The sidecar as it will be with new bytes; None if it is then gone, or says nothing."""
    with suppress(ForeignSidecarError):
        if data is not None:
            new = load(old.path, host, source=BytesSource(data), kind=old.format)
            return new.unread_by_gdal() if old.format.slot and not old.gdal_reads else new
    return None


def kind_of(path: str, source: ByteSource) -> Format:
    return registry.detect(path, source.read(0, 2**16))


def load_companions(companions: Sequence[Companion], host: Host) -> list[Sidecar]:
    """The sidecars found beside an image. A bad one is reported, and stops nothing."""

    host = host._replace(companions=tuple(each.path for each in companions))
    found = []
    for path, other_owner, name in companions:
        kind = registry.known(name)
        try:
            with naming(path), closing(FileSource.open(path)) as source:
                if kind.recognises(source.head):
                    found.append(
                        load(path, host, source=source, kind=kind)._replace(other_owner=other_owner)
                    )
        except ForeignSidecarError:
            continue
        except GeotagError as error:
            found.append(Sidecar(path, kind, error=error, other_owner=other_owner))
    return with_shadows(found)


def with_shadows(sidecars: Sequence[Sidecar]) -> list[Sidecar]:
    """Mark the sidecars that GDAL never opens, because it finds another of their kind first."""
    found, opened = [], set()
    for sidecar in sidecars:
        found.append(sidecar.unread_by_gdal() if sidecar.format.slot in opened else sidecar)
        if sidecar.format.slot and sidecar.gdal_reads and not sidecar.error:
            opened.add(sidecar.format.slot)
    return found

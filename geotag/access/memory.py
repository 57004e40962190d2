"""TIFFs that a program holds as bytes, or as an open file."""

import io
import os
from typing import IO

from geotag.errors import InvalidValueError, naming
from geotag.files import StrPath
from geotag.tiff.source import HEAD_SIZE, ByteSource, BytesSource

Readable = StrPath | bytes | bytearray | memoryview | IO[bytes]


class InMemory(str):
    """A name for messages, which stands in for a path and carries the data."""

    source: ByteSource


class _OpenFile:
    """Reads a caller's open file, and leaves it open at the position where it was."""

    remote = False

    def __init__(self, file: IO[bytes]) -> None:
        self._file, position = file, file.tell()
        file.seek(0, os.SEEK_END)
        self.size = file.tell()
        file.seek(position)
        self.head = self.read(0, HEAD_SIZE)

    def read(self, offset: int, length: int) -> bytes:
        position, data = self._file.tell(), b""
        self._file.seek(min(offset, self.size))
        wanted = min(length, self.size - offset)
        while len(data) < wanted and (more := self._file.read(wanted - len(data))):
            data += more
        self._file.seek(position)
        return data

    def close(self) -> None:
        return None


def name_for(given: Readable) -> str:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, bytes | bytearray | memoryview):
        name = InMemory("<bytes>")
        name.source = BytesSource(given)
        return name
    own = getattr(given, "name", None)
    name = InMemory(own if isinstance(own, str) else "<open file>")
    if isinstance(given, io.TextIOBase) or getattr(given, "closed", False):
        raise InvalidValueError('the file is closed, or open as text; open it with mode "rb"', name)
    with naming(name):
        can_seek = given.seekable() if hasattr(given, "seekable") else hasattr(given, "seek")
        name.source = _OpenFile(given) if can_seek else BytesSource(given.read())
    return name

"""Sources of bytes for the TIFF reader, so that files, URLs and memory share its code."""

from __future__ import annotations

import io
import os
import stat
from typing import Any, Protocol

from geotag.errors import FileAccessError

HEAD_SIZE = 8192
# Non-blocking, so that a named pipe is refused and not waited for.
OPEN_FLAGS = getattr(os, "O_BINARY", 0) | getattr(os, "O_NONBLOCK", 0)


class ByteSource(Protocol):
    """Bytes that can be read at any offset. `head` holds the first of them."""

    size: int
    head: bytes  # the start of the file, already read
    remote: bool

    def read(self, offset: int, length: int) -> bytes:
        """Return `length` bytes from `offset`, or fewer where the file ends."""

    def close(self) -> None: ...


class FileSource:
    """The bytes of an open file, whose descriptor it takes over and closes."""

    __slots__ = ("descriptor", "head", "remote", "size")

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.remote = False
        try:
            status = os.fstat(descriptor)
            if not stat.S_ISREG(status.st_mode):
                folder = stat.S_ISDIR(status.st_mode)
                raise FileAccessError("is a folder" if folder else "is not a regular file")
            self.size = status.st_size
            self.head = os.read(descriptor, HEAD_SIZE)
        except BaseException:
            os.close(descriptor)
            raise

    @classmethod
    def open(cls, path: str) -> FileSource:
        if "\0" in path:
            raise FileAccessError("a file name cannot hold a NUL character")
        try:
            return cls(os.open(path, os.O_RDONLY | OPEN_FLAGS))
        except PermissionError:
            # Windows gives this error for a folder, and for a file that is open elsewhere.
            if os.path.isdir(path):
                raise FileAccessError("is a folder") from None
            if os.name == "nt":
                raise FileAccessError("permission denied, or another program holds it") from None
            raise

    def read(self, offset: int, length: int) -> bytes:
        end = min(offset + length, self.size)
        if end <= len(self.head) or offset >= end:
            return self.head[offset:end]
        os.lseek(self.descriptor, offset, os.SEEK_SET)
        data = b""
        while len(data) < end - offset:
            more = os.read(self.descriptor, end - offset - len(data))
            if not more:
                raise FileAccessError(
                    "the file shrank while it was being read; try again when no other program "
                    "is writing it"
                )
            data += more
        return data

    def close(self) -> None:
        descriptor, self.descriptor = self.descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)


class BytesSource:
    """Bytes that are already in memory."""

    remote = False

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        self._data, self.size, self.head = data, len(data), bytes(data[:HEAD_SIZE])

    def read(self, offset: int, length: int) -> bytes:
        return bytes(self._data[offset : offset + length])

    def close(self) -> None:
        return None


class SourceFile(io.RawIOBase):
    """A source wrapped as a file object, for libraries that need one."""

    def __init__(self, source: ByteSource) -> None:
        self._source, self._position = source, 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._source.size)[whence]
        if position < 0:
            raise OSError("the file is damaged: an offset in it points before its start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = self._source.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

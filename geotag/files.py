"""Reads and replaces small files whole."""

from __future__ import annotations

import os
import stat
from contextlib import closing, suppress
from types import TracebackType

from geotag.errors import FileAccessError, naming
from geotag.tiff import disk
from geotag.tiff.reader import is_tiff
from geotag.tiff.source import ByteSource, FileSource

StrPath = str | os.PathLike[str]
MAX_TEXT_FILE_BYTES = 16 * 2**20


def read_whole(source: ByteSource, limit: int = MAX_TEXT_FILE_BYTES) -> bytes:
    if source.size > limit:
        raise FileAccessError(f"the file is over the limit of {limit >> 10:,} KiB for its kind")
    return source.read(0, source.size)


def read_small(path: str, limit: int = MAX_TEXT_FILE_BYTES) -> bytes:
    with naming(path), closing(FileSource.open(path)) as source:
        return read_whole(source, limit)


def read_if_present(path: str) -> bytes | None:
    return read_small(path) if os.path.exists(path) else None


def refuse_unwritable(path: str) -> None:
    with naming(path):
        if os.path.exists(path):
            disk.refuse_read_only(os.stat(path))
        folder = os.path.dirname(os.path.realpath(path))
        if not os.path.isdir(folder):
            raise FileAccessError("its folder does not exist")
        if not os.access(folder, os.W_OK):
            raise FileAccessError("its folder is read-only")


def refuse_tiff_output(path: str) -> None:
    if os.path.isfile(path):
        with naming(path), closing(FileSource.open(path)) as source:
            if is_tiff(source.head):
                raise FileAccessError("is a TIFF, which this output must not replace")


def differing_output(path: str) -> FileAccessError:
    return FileAccessError("exists and differs; --force replaces it", path)


class replacing:
    """Context that gives a temporary name, and renames that file to `path` if all goes well."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.target = os.path.realpath(path)  # a symbolic link stays one
        self.folder = os.path.dirname(self.target)
        self.temporary = os.path.join(self.folder, f".geotag-{os.urandom(6).hex()}.tmp")

    def __enter__(self) -> str:
        refuse_unwritable(self.path)
        if os.path.exists(self.target) and not os.path.isfile(self.target):
            raise FileAccessError("exists and is not a regular file", self.path)
        return self.temporary

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            with naming(self.path):
                if isinstance(error, OSError):
                    raise error
                if error is None:
                    self._publish()
        finally:
            with suppress(OSError):
                os.unlink(self.temporary)

    def _publish(self) -> None:
        with open(self.temporary, "rb+") as written:
            disk.sync(written.fileno())
        with suppress(FileNotFoundError):
            old = os.stat(self.target)
            with suppress(PermissionError):
                if hasattr(os, "chown"):
                    os.chown(self.temporary, old.st_uid, old.st_gid)
            with suppress(PermissionError):
                os.chmod(self.temporary, stat.S_IMODE(old.st_mode))
        os.replace(self.temporary, self.target)
        disk.sync_folder(self.folder)


def replace_file(path: str, data: bytes | None) -> None:
    """Gives a file new content atomically, or with None removes it."""
    if data is None:
        with naming(path), suppress(FileNotFoundError):
            os.unlink(path)
        return
    with replacing(path) as temporary, open(temporary, "xb") as file:
        file.write(data)

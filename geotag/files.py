"""Reads and replaces small files whole."""

import os
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from geotag.errors import FileAccessError, naming, os_reason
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


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Gives a temporary name, and renames that file to `path` if all goes well."""
    target = os.path.realpath(path)  # a symbolic link stays one
    temporary = os.path.join(os.path.dirname(target), f".geotag-{os.urandom(6).hex()}.tmp")
    refuse_unwritable(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise FileAccessError("exists and is not a regular file", path)
    try:
        yield temporary
        _publish(temporary, target)
    except OSError as error:
        raise FileAccessError(os_reason(error), path) from error
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _publish(temporary: str, target: str) -> None:
    with open(temporary, "rb+") as written:
        disk.sync(written.fileno())
    with suppress(FileNotFoundError):
        old = os.stat(target)
        with suppress(PermissionError):
            if hasattr(os, "chown"):
                os.chown(temporary, old.st_uid, old.st_gid)
        with suppress(PermissionError):
            os.chmod(temporary, stat.S_IMODE(old.st_mode))
    os.replace(temporary, target)
    disk.sync_folder(os.path.dirname(target))


def replace_file(path: str, data: bytes | None) -> None:
    """Gives a file new content atomically, or with None removes it."""
    if data is None:
        with naming(path), suppress(FileNotFoundError):
            os.unlink(path)
        return
    with replacing(path) as temporary, open(temporary, "xb") as file:
        file.write(data)

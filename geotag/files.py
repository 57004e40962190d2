"""Reads and replaces small files whole."""

import filecmp
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress

from geotag.errors import FileAccessError, naming, os_reason
from geotag.tiff import disk
from geotag.tiff.reader import is_image, is_tiff
from geotag.tiff.source import ByteSource, FileSource

StrPath = str | os.PathLike[str]
MAX_TEXT_FILE_BYTES = 16 * 2**20
TIFF_SUFFIXES = (".tif", ".tiff", ".gtif", ".gtiff", ".btf")
RASTER_SUFFIXES = frozenset(TIFF_SUFFIXES) | {
    f".{suffix}"
    for suffix in [
        "jpg",
        "jpeg",
        "jpe",
        "png",
        "gif",
        "bmp",
        "webp",
        "jp2",
        "j2k",
        "ecw",
        "sid",
        "img",
        "bil",
        "bip",
        "bsq",
        "flt",
        "asc",
        "dem",
        "nc",
        "hdf",
        "ntf",
        "pix",
        "rst",
        "sdat",
        "grd",
        "ers",
        "vrt",
        "pcx",
        "tga",
        "ppm",
        "pgm",
        "pnm",
        "psd",
        "pdf",
    ]
}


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
            disk.refuse_held(path)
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


def refuse_image_output(path: str) -> None:
    """For text, which must neither replace an image or other binary data, nor pose as one."""
    refuse_tiff_output(path)
    if os.path.isfile(path):
        with naming(path), closing(FileSource.open(path)) as source:
            # No encoding of text has a run of zero bytes ahead of more text.
            if is_image(source.head) or bytes(8) in source.head.rstrip(b"\0"):
                raise FileAccessError("is an image or other data, which this must not replace")
    if os.path.splitext(path)[1].lower() in RASTER_SUFFIXES:
        raise FileAccessError("is named as an image, and this output is none", path)


def real_name(path: str) -> str:
    """An absolute name with no link among its folders. `link/..` is not where it seems to be."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def ignores_case(folder: str) -> bool:
    """Whether A.tfw and a.tfw are one file there. Shares and drives differ from their system."""
    folder = os.path.abspath(folder)
    while not os.path.isdir(folder) and folder != os.path.dirname(folder):
        folder = os.path.dirname(folder)
    with suppress(OSError):
        names = set(os.listdir(folder))
        for name in names:
            if name.isascii() and name.swapcase() not in names:
                return os.path.lexists(os.path.join(folder, name.swapcase()))
        return ignores_case(os.path.dirname(folder)) if not os.path.ismount(folder) else True
    return True


def differing_output(path: str) -> FileAccessError:
    return FileAccessError("exists and differs; --force replaces it", path)


def temporary_beside(path: str, mark: str = "") -> str:
    """In the folder of the real file, so that a symbolic link stays one."""
    folder = os.path.dirname(os.path.realpath(path))
    return os.path.join(folder, f".geotag-{mark or os.urandom(6).hex()}.tmp")


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Gives a temporary name, and renames that file to `path` if all goes well."""
    temporary = temporary_beside(path)
    refuse_unwritable(path)
    if os.path.exists(path) and not os.path.isfile(path):
        raise FileAccessError("exists and is not a regular file", path)
    try:
        yield temporary
        make_ready(temporary, path)
        publish(temporary, path)
    except OSError as error:
        raise FileAccessError(os_reason(error), path) from error
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def sync_file(path: str) -> None:
    with open(path, "rb+") as written, disk.where_supported():
        disk.sync(written.fileno())


def make_ready(temporary: str, path: str, mode: int | None = None, *, sync: bool = True) -> None:
    """Syncs a new file, and gives it the owner and mode of the old, where the system lets it."""
    if sync:
        sync_file(temporary)
    with suppress(OSError):
        old = os.stat(path)
        mode = stat.S_IMODE(old.st_mode)
        if hasattr(os, "chown"):
            os.chown(temporary, old.st_uid, old.st_gid)
    with suppress(OSError):
        if mode is not None:
            os.chmod(temporary, mode)


def publish(temporary: str, path: str, *, sync: bool = True) -> None:
    target = os.path.realpath(path)
    os.replace(temporary, target)
    if sync:
        disk.sync_folder(os.path.dirname(target))


def replace_file(path: str, data: bytes) -> None:
    with replacing(path) as temporary, open(temporary, "xb") as file:
        file.write(data)


def write_joined(path: str, pieces: Iterable[bytes], *, force: bool) -> None:
    """Text from many files. The old file stays whole unless all the pieces come."""
    refuse_image_output(path)
    with replacing(path) as temporary:
        with open(temporary, "xb") as file:
            file.writelines(pieces)
        if os.path.exists(path) and not force and not filecmp.cmp(temporary, path, shallow=False):
            raise differing_output(path)

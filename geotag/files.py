"""Reads small files within a limit, and replaces files so that a crash leaves old or new."""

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
_OTHER_RASTERS = (
    "jpg jpeg jpe png gif bmp webp jp2 j2k ecw sid img bil bip bsq flt asc dem nc hdf ntf pix rst "
    "sdat grd ers vrt pcx tga ppm pgm pnm psd pdf"
)
RASTER_SUFFIXES = frozenset(TIFF_SUFFIXES) | {f".{each}" for each in _OTHER_RASTERS.split()}


def read_whole(source: ByteSource, limit: int = MAX_TEXT_FILE_BYTES) -> bytes:
    """Return all of a source's bytes, or refuse if there are more than `limit`."""
    if source.size > limit:
        raise FileAccessError(f"the file is over the limit of {limit >> 10:,} KiB for this format")
    return source.read(0, source.size)


def read_small(path: str, limit: int = MAX_TEXT_FILE_BYTES) -> bytes:
    """Return all of a file's bytes, or refuse if there are more than `limit`."""
    with naming(path), closing(FileSource.open(path)) as source:
        return read_whole(source, limit)


def read_if_present(path: str) -> bytes | None:
    return read_small(path) if os.path.exists(path) else None


def refuse_unwritable(path: str) -> None:
    """Raise `FileAccessError` now if writing the file later would fail."""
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
    """Raise `FileAccessError` if an output would replace a TIFF."""
    if os.path.isfile(path):
        with naming(path), closing(FileSource.open(path)) as source:
            if is_tiff(source.head):
                raise FileAccessError(
                    "is a TIFF, which this output must not replace; choose another name"
                )


def refuse_image_output(path: str) -> None:
    """Refuse to write text over an image or other binary data, or under an image's name."""
    refuse_tiff_output(path)
    if os.path.isfile(path):
        with naming(path), closing(FileSource.open(path)) as source:
            # No encoding of text has a run of zero bytes ahead of more text.
            if is_image(source.head) or bytes(8) in source.head.rstrip(b"\0"):
                raise FileAccessError(
                    "is an image or other data, which text must not replace; choose another name"
                )
    if os.path.splitext(path)[1].lower() in RASTER_SUFFIXES:
        raise FileAccessError(
            "has the extension of an image, but this output is text; choose another name", path
        )


def real_name(path: str) -> str:
    """Return an absolute path whose folders are resolved, since `link/..` may lie elsewhere."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def ignores_case(folder: str) -> bool:
    """Return whether A.tfw and a.tfw are one file in a folder, which varies from drive to drive."""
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
    """Return the error for an output that already exists with other content."""
    return FileAccessError("the file exists and differs; --force replaces it", path)


def temporary_beside(path: str, mark: str = "") -> str:
    """Return a temporary name beside the real file, so that a symbolic link stays one."""
    folder = os.path.dirname(os.path.realpath(path))
    return os.path.join(folder, f".geotag-{mark or os.urandom(6).hex()}.tmp")


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Yield a temporary name to write to, and rename that file to `path` if all goes well."""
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
    """Wait until a file's content is on the disk."""
    with open(path, "rb+") as written, disk.where_supported():
        disk.sync(written.fileno())


def make_ready(temporary: str, path: str, mode: int | None = None, *, sync: bool = True) -> None:
    """Sync a new file, and give it the old file's owner and mode where the system allows."""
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
    """Rename a temporary file to `path`, or to the file that `path` links to."""
    target = os.path.realpath(path)
    os.replace(temporary, target)
    if sync:
        disk.sync_folder(os.path.dirname(target))


def replace_file(path: str, data: bytes) -> None:
    """Write `data` as the whole file, so that a crash leaves the old content or the new."""
    with replacing(path) as temporary, open(temporary, "xb") as file:
        file.write(data)


def write_joined(path: str, pieces: Iterable[bytes], *, force: bool) -> None:
    """Write many pieces of text as one file. The old file stays unless all the pieces come."""
    refuse_image_output(path)
    with replacing(path) as temporary:
        with open(temporary, "xb") as file:
            file.writelines(pieces)
        if os.path.exists(path) and not force and not filecmp.cmp(temporary, path, shallow=False):
            raise differing_output(path)

"""Writes an edit's sidecars in two steps: ready before the tags change, and renamed after."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from geotag.errors import GeotagError, naming
from geotag.files import make_ready, publish, read_if_present, temporary_beside
from geotag.runs.log_records import Record, Rewrite


def _temporary(record: Record, rewrite: Rewrite) -> str:
    """Return the temporary name under which a sidecar is written.

    The same name each time, so that what a killed run left is cleared by the next.
    """
    names = os.fsencode(os.path.basename(record.path) + rewrite.path)
    return temporary_beside(rewrite.path, f"{zlib.crc32(names):08x}")


def clear_staged(record: Record) -> None:
    for rewrite in record.sidecars:
        with suppress(OSError):
            os.unlink(_temporary(record, rewrite))


def _is_relinked(rewrite: Rewrite) -> bool:
    """Return whether a sidecar comes back as the symlink that it was, whose target still exists."""
    folder = os.path.dirname(rewrite.path)
    return bool(rewrite.link) and os.path.exists(os.path.join(folder, rewrite.link or ""))


@contextmanager
def staged(record: Record, *, sync: bool) -> Iterator[None]:
    clear_staged(record)
    try:
        for rewrite in record.sidecars:
            if rewrite.after is not None and not _is_relinked(rewrite):
                with naming(rewrite.path):
                    with open(temporary := _temporary(record, rewrite), "xb") as file:
                        file.write(rewrite.after)
                    make_ready(temporary, rewrite.path, rewrite.mode, sync=sync)
        yield
    finally:
        clear_staged(record)


def publish_sidecars(record: Record, *, sync: bool) -> dict[str, GeotagError]:
    """Rename the staged sidecars into place. Return those that failed, each with its error."""
    failed = {}
    for rewrite in record.sidecars:
        try:
            with naming(rewrite.path):
                if rewrite.after is None:
                    os.unlink(rewrite.path)
                elif rewrite.link and _is_relinked(rewrite):
                    os.symlink(rewrite.link, rewrite.path)
                else:
                    publish(_temporary(record, rewrite), rewrite.path, sync=sync)
        except GeotagError as error:
            failed[rewrite.path] = error
            with suppress(GeotagError):
                if read_if_present(rewrite.path) == rewrite.after:
                    del failed[rewrite.path]
    return failed

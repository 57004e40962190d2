"""Reads parts of a remote file through fsspec."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, cast

from geotag.access.urls import is_web_url, shown, timed_out, timeout_seconds
from geotag.errors import FileAccessError, GeotagError, MissingExtraError

BLOCK_SIZE = 64 * 2**10
MAX_REQUESTS = 1000

# From an offset and a length to those bytes and the file's size.
Fetch = Callable[[int, int], tuple[bytes, int]]


class RemoteSource:
    """The bytes of a URL. The first request covers a typical COG's directories."""

    remote = True

    def __init__(self, url: str) -> None:
        self._url = url
        with _translated_errors(url):
            self._fetch = _fetcher(url)
            self.head, self.size = self._fetch(0, BLOCK_SIZE)
        self._held = [(0, self.head)]

    def read(self, offset: int, length: int) -> bytes:
        end = min(offset + length, self.size)
        if offset >= end:
            return b""
        for start, data in reversed(self._held):
            if start <= offset and end <= start + len(data):
                return data[offset - start : end - start]
        if len(self._held) >= MAX_REQUESTS:
            raise FileAccessError(f"its tags need over {MAX_REQUESTS:,} requests; download it")
        # Writers put a directory's values on either side of it.
        start = max(0, offset - BLOCK_SIZE // 4)
        with _translated_errors(self._url):
            data, _ = self._fetch(start, min(max(end, start + BLOCK_SIZE), self.size) - start)
        if start + len(data) < end:
            raise FileAccessError("the server sent fewer bytes than were asked for")
        self._held.append((start, data))
        return data[offset - start : end - start]

    def close(self) -> None:
        return None


def list_files(url: str) -> list[str]:
    """Return the URLs under a prefix, or those that match a pattern."""
    with _translated_errors(url):
        system, path = _file_system(url)
        # A long listing may rightly outlast the timeout, so only this first request has one.
        with suppress(FileNotFoundError, PermissionError):
            _in_time(system, "info", re.sub(r"/?[^/]*\*.*", "", path))
        found = (system.glob if "*" in path else system.find)(path, detail=True)
        # A bucket's console marks a folder with an empty object, named with or without a slash.
        folders = {name.rpartition("/")[0] for name in found}
        return [
            str(system.unstrip_protocol(name))
            for name, about in sorted(found.items())
            if about["type"] != "directory" and not name.endswith("/")
            if about["size"] or name not in folders
        ]


def _file_system(url: str) -> tuple[Any, str]:
    from fsspec.core import url_to_fs

    return cast(tuple[Any, str], url_to_fs(url))


def _in_time(system: Any, method: str, path: str, **options: int) -> Any:
    """Call a file system's method within the timeout. Left alone, s3fs retries for many minutes."""
    if not system.async_impl:
        return getattr(system, method)(path, **options)
    from fsspec.asyn import sync

    request = getattr(system, f"_{method}")
    return sync(system.loop, request, path, timeout=timeout_seconds(), **options)


def _fetcher(url: str) -> Fetch:
    if is_web_url(url):
        from geotag.access.web import fetch_range

        return partial(fetch_range, url)
    system, path = _file_system(url)
    size = int(_in_time(system, "info", path)["size"])

    def fetch(start: int, length: int) -> tuple[bytes, int]:
        end = min(start + length, size)
        data = _in_time(system, "cat_file", path, start=start, end=end) if start < end else b""
        return data, size

    return fetch


@contextmanager
def _translated_errors(url: str) -> Iterator[None]:
    """Turn each backend's own exceptions into ours, without the signed URLs that they quote."""
    try:
        yield
    except GeotagError:
        raise
    except ImportError as error:
        scheme = url.partition(":")[0].lower()
        if scheme == "s3" or is_web_url(url) or error.name == "fsspec":
            extra = "s3" if scheme == "s3" else "remote"
            raise MissingExtraError.for_job(f"reading {scheme}://", extra) from None
        raise MissingExtraError(f"reading {scheme}:// needs a plug-in: {error}") from None
    except TimeoutError:
        raise timed_out() from None
    except FileNotFoundError:
        raise FileAccessError("not found") from None
    except PermissionError:
        raise FileAccessError("access denied; check your credentials") from None
    except Exception as error:
        if type(error).__name__ == "NoCredentialsError":
            reason = "found no credentials; for a public bucket, set FSSPEC_S3_ANON=true"
        else:
            text = re.sub(r"\w+://\S+", lambda found: shown(found[0]), str(error))
            reason = f"cannot read it: {text[:200] or type(error).__name__}"
        raise FileAccessError(reason) from None

"""HTTP range requests.

They use fsspec's session but not its reads, which take the whole body from a server that
ignores `Range`.
"""

import asyncio
import re
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import urlsplit

import aiohttp
import fsspec
from fsspec.asyn import sync
from yarl import URL

from geotag.access.urls import timed_out, timeout_seconds
from geotag.errors import FileAccessError
from geotag.text.uri import quoted_url

MAX_BYTES_WITHOUT_RANGE = 2**20
_RETRY_PAUSES = (0.2, 0.6, 1.8)
_UNKNOWN_SIZE = 2**62
MAX_RETRY_AFTER_SECONDS = 60
# Quoting a signed URL again would break its signature, after a redirect too.
_SESSION = {"trust_env": True, "requote_redirect_url": False}


class _PassingError(Exception):
    """A failure that is worth another try, after the seconds that the server asked for."""

    seconds = 0.0


def fetch_range(url: str, start: int, length: int) -> tuple[bytes, int]:
    """Return `length` bytes from `start`, and the size of the whole file."""
    system = fsspec.filesystem("https", client_kwargs=_SESSION)

    async def fetch() -> tuple[bytes, int]:
        return await _with_retries(await system.set_session(), url, start, length)

    data, size = sync(system.loop, fetch)
    return data, size


async def _with_retries(
    session: aiohttp.ClientSession, url: str, start: int, length: int
) -> tuple[bytes, int]:
    pauses = iter(_RETRY_PAUSES)
    while True:
        asked = 0.0
        try:
            return await _request(session, url, start, length)
        except TimeoutError:
            raise timed_out() from None
        except aiohttp.ClientSSLError:
            raise FileAccessError(
                "the server's TLS certificate cannot be verified, so nothing was read; "
                "check the address and any proxy"
            ) from None
        except aiohttp.ClientConnectorError:
            raise FileAccessError("cannot connect to the server") from None
        except (aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            reason = "the server broke the connection off"
        except _PassingError as error:
            reason, asked = str(error), error.seconds
        except (aiohttp.ClientError, ValueError) as error:
            raise FileAccessError(f"the request failed ({type(error).__name__})") from None
        pause = next(pauses, None)
        if pause is None:
            raise FileAccessError(f"{reason}, {len(_RETRY_PAUSES) + 1} times in a row")
        if asked > MAX_RETRY_AFTER_SECONDS:
            raise FileAccessError(f"{reason}, and asks to be tried again in {asked:,.0f} s")
        await asyncio.sleep(max(pause, asked))


def _retry_after(text: str) -> float:
    """Return the seconds to wait for a Retry-After header, which holds seconds or a date."""
    with suppress(ValueError):
        return (
            int(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    return 0.0


def _address(url: str) -> URL:
    """Keep the path and query as they are written, which a signature depends on."""
    parts = urlsplit(url)
    host = str(URL(f"{parts.scheme}://{parts.netloc}"))  # encodes a name that is not ASCII
    rest = url[len(parts.scheme) + 3 + len(parts.netloc) :]
    return URL(host + quoted_url(rest), encoded=True)


async def _request(
    session: aiohttp.ClientSession, url: str, start: int, length: int
) -> tuple[bytes, int]:
    address = _address(url)
    headers = {"Range": f"bytes={start}-{start + length - 1}", "Accept-Encoding": "identity"}
    timeout = aiohttp.ClientTimeout(total=timeout_seconds())
    async with session.get(address, headers=headers, timeout=timeout) as response:
        status = response.status
        if status == HTTPStatus.PARTIAL_CONTENT:
            sent = re.match(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
            if sent is None or int(sent[1]) != start:
                raise FileAccessError("the server sent another range than was asked for")
            return await _body(response, length), _UNKNOWN_SIZE if sent[2] == "*" else int(sent[2])
        if status == HTTPStatus.OK:
            if start + length > MAX_BYTES_WITHOUT_RANGE:
                raise FileAccessError(
                    "the server ignores Range, and the tags lie past the first MiB; "
                    "download the file"
                )
            data = await _body(response, start + length)
            whole = len(data) < start + length
            return data[start:], len(data) if whole else response.content_length or _UNKNOWN_SIZE
        if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and not start:
            return b"", 0
        known = {each.value: each.phrase for each in HTTPStatus}
        reason = f"the server answered {status} {known.get(status, '')}".rstrip()
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS:
            error = _PassingError(reason)
            error.seconds = _retry_after(response.headers.get("Retry-After", ""))
            raise error
        raise FileAccessError(reason)


async def _body(response: aiohttp.ClientResponse, limit: int) -> bytes:
    try:
        return await response.content.readexactly(limit)
    except asyncio.IncompleteReadError as short:
        return short.partial

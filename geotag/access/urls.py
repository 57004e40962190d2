"""Tells URLs from paths, keeps their secrets out of messages, and says how long to wait."""

import math
import os
import re

from geotag.errors import FileAccessError, InvalidValueError

DEFAULT_TIMEOUT_SECONDS = 30.0
_SCHEME = re.compile(r"[a-zA-Z][a-zA-Z0-9+.:-]+://")


def is_url(path: str) -> bool:
    return "://" in path and _SCHEME.match(path) is not None


def is_web_url(path: str) -> bool:
    return path[:8].lower().startswith(("http://", "https://"))


def shown(path: str) -> str:
    """A path as it may be printed: a URL loses its user, password, query and fragment."""
    if not is_url(path):
        return path
    # A password may hold a raw "?" or "/", so the user part goes first.
    path = re.sub(r"(?<=://)(?:[^/?#]*|[^/:?#]*:(?!\d+[/?#])[^@]*)@", "", path)
    return re.sub(r"[?#].*" if is_web_url(path) else r"\?.*=.*", "", path, flags=re.DOTALL)


def timeout_seconds() -> float:
    """Return how long one request to a server may take."""
    try:
        seconds = float(os.environ.get("GEOTAG_HTTP_TIMEOUT") or DEFAULT_TIMEOUT_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InvalidValueError("GEOTAG_HTTP_TIMEOUT must be a number of seconds")
    return seconds


def timed_out() -> FileAccessError:
    return FileAccessError(
        f"timed out: no answer in {timeout_seconds():g} s; to wait longer, set the environment "
        "variable GEOTAG_HTTP_TIMEOUT"
    )

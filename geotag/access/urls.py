"""Tells URLs from paths, and keeps their secrets out of messages."""

import re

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

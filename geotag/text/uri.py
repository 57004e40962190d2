"""Percent-encodes paths and URLs for the formats and protocols that take only a URI."""

import re
from urllib.parse import quote

_MEANINGFUL_IN_A_URL = "!#$%&'()*+,/:;=?@[]"


def quoted_url(url: str) -> str:
    """Encode only what no URL may hold, such as a space, so that a signature stays valid."""
    return quote(url, safe=_MEANINGFUL_IN_A_URL, errors="surrogateescape")


def href_of(link: str, notes: list[str]) -> str:
    """Return the URI reference for a URL, or for a path whose folders are separated by `/`."""
    if re.match(r"https?://", link, re.IGNORECASE):
        return quoted_url(link)
    if "://" in link:
        return link  # the readers of s3:// and its like take the key as it is written
    drive = link[:2] if re.match(r"[A-Za-z]:/", link) else ""
    path = quote(link[len(drive) :], errors="surrogateescape")
    if drive + path != link:
        notes.append(
            "the link to the image is percent-encoded, as the format requires, but GDAL and pystac "
            "do not decode it; for them, use a path with no spaces or special characters"
        )
    return f"file:///{drive}{path}" if drive else path

"""Decodes text files however they were saved."""

import codecs
import json
import re
from typing import Any

from geotag.errors import SidecarError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)


def encoding_of(data: bytes) -> str:
    """Guess the encoding of a text file.

    An encoding that gives the same bytes back. Only names and notes depend on a code page.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:512]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    for encoding in ("utf-8", "cp1252"):
        try:
            # In pieces, since a large table's text could take four times its size.
            decoder = codecs.getincrementaldecoder(encoding)()
            for at in range(0, len(data), 2**20):
                decoder.decode(data[at : at + 2**20], at + 2**20 >= len(data))
            return encoding
        except UnicodeDecodeError:
            continue
    return "latin-1"


def decode(data: bytes) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise SidecarError(f"the file starts as {encoding.upper()} text but is damaged") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS ended files with Ctrl-Z
    if "\0" in text:
        raise SidecarError("this is not a text file")
    return text


def parse_json(data: bytes) -> Any:
    try:
        return json.loads(decode(data), parse_constant=_refuse_constant)
    except json.JSONDecodeError as error:
        raise SidecarError(f"line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise SidecarError("the JSON is nested too deeply, or has an absurd number") from None


def _refuse_constant(name: str) -> None:
    raise SidecarError(f"the JSON is damaged: {name} is not a JSON number")


def percent_encoded(name: str) -> str:
    """A file name as valid text: each byte that is not UTF-8 becomes %E9 or the like."""
    return re.sub("[\udc80-\udcff]", lambda found: f"%{ord(found[0]) & 0xFF:02X}", name)


def lines_of(text: str) -> list[str]:
    return re.split("\r*\n|[\r\x85\u2028]", text)


def tidy(text: str) -> str:
    """Return text with plain minus signs and spaces in place of a word processor's."""
    return text.translate(_TYPESET).strip()


def excerpt(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")

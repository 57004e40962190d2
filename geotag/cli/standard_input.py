"""Lists of paths and streams of points on standard input, however they were saved."""

import codecs
import os
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain

from geotag.errors import InvalidValueError
from geotag.text.encoding import encoding_of, lines_of

_MAX_LINE_LENGTH = 2**16
# On Windows, programs write the system's code page, and cmd writes the console's.
_CODE_PAGES = ("cp1252", "cp850", *(("mbcs", "oem") if os.name == "nt" else ()))


def with_listed_paths(paths: Iterable[str]) -> Iterator[str]:
    for path in paths:
        if path == "-":
            yield from _listed(sys.stdin.buffer.read())
        else:
            yield path


def _listed(data: bytes) -> Iterator[str]:
    encoding = encoding_of(data)
    wide = encoding.startswith(("utf-16", "utf-32"))
    text = data.decode(*((encoding, "replace") if wide else ("utf-8", "surrogateescape"))).lstrip(
        "\ufeff"
    )
    for line in text.split("\0") if "\0" in text else lines_of(text):
        if line.strip():
            # Explorer's "Copy as path" adds quotes, and old programs write a code page.
            tidy = line.strip().strip('"')
            raw = tidy.encode(errors="surrogateescape")
            legacy = (raw.decode(page, "replace") for page in _CODE_PAGES)
            yield next(
                filter(
                    os.path.lexists,
                    chain((tidy, line) if os.name == "nt" else (line, tidy), legacy),
                ),
                tidy,
            )


def line_batches() -> Iterator[list[str]]:
    """Yield lines as soon as they arrive, so that another program can wait for each answer."""
    decoder, rest, after_return = None, "", False
    while data := sys.stdin.buffer.read1(2**16):  # type: ignore[union-attr]
        if decoder is None:
            encoding = encoding_of(data)
            wide = encoding.startswith(("utf-16", "utf-32"))
            decoder = codecs.getincrementaldecoder(encoding if wide else "utf-8")("replace")
        text = decoder.decode(data).replace("\ufeff", "").replace("\x1a", "")
        text, after_return = text.removeprefix("\n" * after_return), text.endswith("\r")
        *lines, rest = re.split("\r*\n|\r", rest + text)
        yield lines
        if len(rest) > _MAX_LINE_LENGTH:
            raise InvalidValueError(f"a line is over the limit of {_MAX_LINE_LENGTH:,} characters")
    yield [rest]

"""The sidecar formats. No other code names one."""

import os
from functools import cache
from importlib import import_module

from geotag.errors import InvalidValueError
from geotag.sidecars import formats as package
from geotag.sidecars.format import Format
from geotag.text.encoding import decode


@cache
def formats() -> list[Format]:
    """Every module of the `formats` package, in GDAL's order of precedence."""
    files = sorted(n for path in package.__path__ for n in os.listdir(path) if n.endswith(".py"))
    modules = (import_module(f"{package.__name__}.{name[:-3]}") for name in files if name[0] != "_")
    return sorted((module.FORMAT for module in modules), key=lambda kind: kind.rank)


def writable() -> dict[str, Format]:
    return {
        kind.name: kind
        for kind in formats()
        if (type(kind).write, type(kind).export) != (Format.write, Format.export)
    }


def readable() -> list[Format]:
    return [
        kind
        for kind in formats()
        if (type(kind).read, type(kind).read_from) != (Format.read, Format.read_from)
    ]


def known(name: str) -> Format:
    return next(kind for kind in formats() if kind.name == name)


@cache
def companions(suffix: str, known: tuple[Format, ...]) -> dict[str, Format]:
    """The format of each ending that may follow the stem of an image with that suffix."""
    return {end.lower(): kind for kind in known if kind.companion for end in kind.endings(suffix)}


def named(name: str) -> Format:
    name = next((kind.name for kind in formats() if name in kind.aliases), name)
    if name not in writable():
        raise InvalidValueError(f"--format must be one of {', '.join(writable())}, not {name!r}")
    return writable()[name]


def by_file_name(path: str) -> Format | None:
    return next(iter(_named_like(path)), None)


def _named_like(path: str) -> list[Format]:
    """Return the formats that a file's name fits.

    The longest suffix decides: `.aux.xml` is not `.xml`.
    """
    name = os.path.basename(path).lower()
    lengths = {
        kind: max((len(s) for s in kind.suffixes if name.endswith(s)), default=0)
        for kind in formats()
        if kind.has_name(name)
    }
    return [kind for kind, length in lengths.items() if length == max(lengths.values())]


def detect(path: str, data: bytes) -> Format:
    """Return a file's format, from its name if that tells, and else from its first bytes."""
    if len(named := _named_like(path)) == 1:
        return named[0]
    if binary := [kind for kind in formats() if kind.in_parts and kind.recognises(data)]:
        return binary[0]
    start = decode(data).lstrip()[:4096]
    return max(named or formats(), key=lambda kind: kind.likeness(start))

"""What a delivery is to be: a specification, and its TOML file."""

import json
import math
import os
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any

from geotag.crs.value import Crs
from geotag.delivery.names import NamePattern
from geotag.errors import GeotagError, InvalidValueError, naming
from geotag.files import StrPath, read_small
from geotag.model.geometry import Point
from geotag.model.nodata import NONE, nodata_field, parse_nodata
from geotag.text.encoding import decode, lines_of
from geotag.tiff.pixel_format import COMPRESSIONS

VERSION = 1
MAX_BYTES = 64 * 2**10
_DTYPES = [f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)]
_DTYPES += ["uint1", "uint2", "uint4", "uint12", "float16", "float32", "float64"]
_DTYPES += ["cint32", "cint64", "complex64", "complex128"]


@dataclass(frozen=True, kw_only=True)
class Spec:
    """What is None is not required. `crs` has one for each zone.

    `tolerance` and `buffer` are pixels.
    """

    crs: tuple[Crs, ...] | None = None
    pixel_size: Point | None = None
    raster_type: str | None = None
    grid_origin: Point | None = None
    tile_size: tuple[int, int] | None = None
    buffer: float | None = None
    name: str | None = None
    cog: bool | None = None
    dtype: str | None = None
    bands: int | None = None
    compression: str | None = None
    nodata: str | None = None
    tolerance: float = 0.01

    def to_toml(self) -> str:
        lines = [
            "# What geotag validate --spec requires. Remove a line to allow anything.",
            f"version = {VERSION}",
        ]
        for key, (_, comment, example) in _KEYS.items():
            value = getattr(self, key)
            if key == "crs" and value:
                texts = [crs.definition if crs.epsg else crs.wkt for crs in value]
                value = texts[0] if len(texts) == 1 else texts
            is_bare = key == "nodata" and value != NONE
            text = value if is_bare else json.dumps(value, ensure_ascii=False)
            lines += [
                "",
                f"# {comment}",
                f"# {key} = {example}" if value is None else f"{key} = {text}",
            ]
        return "\n".join([*lines, ""])


def _number(value: Any, *, least: float = -math.inf, whole: bool = False) -> Any:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not least <= value < 1e15
        or value < -1e15
    ):
        raise ValueError(
            "a number"
            + (
                f" of {least:g} or more"
                if least >= 0 and least != _TINY
                else " above zero"
                if least > 0
                else ""
            )
        )
    if whole and value != int(value):
        raise ValueError("a whole number")
    return int(value) if whole else float(value)


_TINY = 1e-12


def _pair(value: Any, **limits: Any) -> tuple[Any, ...]:
    if limits and not isinstance(value, list | str):
        value = [value, value]
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("two numbers in brackets")
    return tuple(_number(each, **limits) for each in value)


def _one_of(names: Iterable[str], **aliases: str) -> Callable[[Any], str]:
    known = {name: name for name in names} | aliases

    def check(value: Any) -> str:
        text = str(value).strip().lower()
        if text not in known:
            nearest = get_close_matches(text, known, 1, 0.5)
            raise ValueError(
                f'"{known[nearest[0]]}", perhaps'
                if nearest
                else "one of " + ", ".join(dict.fromkeys(known.values()))
            )
        return known[text]

    return check


def _crs(value: Any) -> tuple[Crs, ...]:
    given = value if isinstance(value, list) else [value]
    if not given or not all(isinstance(each, str | int) for each in given):
        raise ValueError("a CRS, or a list of them")
    return tuple(map(Crs.from_user_input, given))


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


# How each key is checked, what it means, and an example.
_KEYS: dict[str, tuple[Callable[[Any], Any], str, str]] = {
    "crs": (_crs, "The CRS, or a list with one for each zone.", '"EPSG:25832"'),
    "pixel_size": (partial(_pair, least=_TINY), "Across and down, in map units.", "[0.2, 0.2]"),
    "raster_type": (
        _one_of(("area", "point"), pixelisarea="area", pixelispoint="point"),
        "area or point.",
        '"area"',
    ),
    "grid_origin": (_pair, "Any corner of the grid of tiles, and so of the pixels.", "[0, 0]"),
    "tile_size": (
        partial(_pair, least=1, whole=True),
        "Columns and rows, without the buffer. Tiles may be clipped at the border.",
        "[5000, 5000]",
    ),
    "buffer": (
        partial(_number, least=0),
        "Pixels on each side that a tile shares with its neighbours.",
        "0",
    ),
    "name": (
        lambda value: NamePattern(str(value)).text,
        "left, right, top or bottom, in map units or as :km. * is anything.",
        '"dop_{left:km}_{bottom:km}.tif"',
    ),
    "cog": (_flag, "Whether each file must be a Cloud Optimized GeoTIFF.", "true"),
    "dtype": (_one_of(_DTYPES, byte="uint8"), "The pixels' data type.", '"uint8"'),
    "bands": (partial(_number, least=1, whole=True), "The number of bands.", "3"),
    "compression": (
        _one_of(COMPRESSIONS.values(), zip="deflate", uncompressed="none"),
        "Such as deflate, lzw, jpeg or none.",
        '"deflate"',
    ),
    "nodata": (parse_nodata, 'A number, nan or "none".', "0"),
    "tolerance": (
        partial(_number, least=0),
        "How far, in pixels, an edge may be from where it belongs.",
        "0.01",
    ),
}


def read_spec(path: StrPath) -> Spec:
    """Returns the specification in a TOML file, or raises a `GeotagError` that says why not."""
    path = os.fspath(path)
    with naming(path):
        text = "\n".join(lines_of(decode(read_small(path, MAX_BYTES))))
        try:
            stated = tomllib.loads(text.translate(str.maketrans("“”\xa0", '"" ')))
        except (ValueError, RecursionError) as error:
            raise InvalidValueError(f"this is not valid TOML: {error}") from None
        given = {key.lower(): value for key, value in stated.items()}
        version = given.pop("version", None)
        values = {key: _checked(key, value) for key, value in given.items()}
        if version is None:
            raise InvalidValueError(f"it lacks the line: version = {VERSION}")
        if version != VERSION or isinstance(version, bool):
            raise InvalidValueError(
                f"it has version {version!r}, and this geotag reads version {VERSION}; "
                f"upgrade geotag"
            )
        spec = Spec(**values)
        if spec.dtype and spec.nodata:
            nodata_field(spec.nodata, spec.dtype)
        return spec


def _checked(key: str, value: Any) -> Any:
    if key not in _KEYS:
        nearest = get_close_matches(key, [*_KEYS, "version"], 1, 0.4)
        advice = f"did you mean {nearest[0]}?" if nearest else f"the keys are {', '.join(_KEYS)}"
        raise InvalidValueError(f"there is no key {key!r}; {advice}")
    check, _, example = _KEYS[key]
    try:
        return check(value)
    except GeotagError as error:
        raise InvalidValueError(f"{key}: {error.reason}") from None
    except ValueError as error:
        raise InvalidValueError(
            f"{key} = {value!r} should be {error}, as in {key} = {example}"
        ) from None

"""The keys of a specification's TOML file: what each means, and how its value is checked.

A check returns the value as `Spec` holds it, or raises a `ValueError` that says what it should be.
"""

import math
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from geotag.crs import registry
from geotag.crs.value import Crs
from geotag.delivery.names import NamePattern
from geotag.keys.names import key_number
from geotag.model.nodata import NONE, parse_nodata
from geotag.tiff.pixel_format import COMPRESSIONS

VERSION = 2
TABLES = ("tags", "keys")
LAYOUTS = ("ogc-cog", "gdal-cog", "gdal-header", "directories-first", "single-image")
_DTYPES = [f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)]
_DTYPES += ["uint1", "uint2", "uint4", "uint12", "float16", "float32", "float64"]
_DTYPES += ["cint32", "cint64", "complex64", "complex128"]
_TINY, _HUGE = 1e-12, 1e15


class SpecKey(NamedTuple):
    check: Callable[[Any], Any]
    comment: str
    example: str
    version: int = 1


def _number(value: Any, *, least: float = -math.inf, whole: bool = False) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and least <= value and abs(value) < _HUGE):
        limit = " above zero" if least == _TINY else f" of {least:g} or more" * (least >= 0)
        raise ValueError(f"a number{limit}")
    if whole and value != int(value):
        raise ValueError("a whole number")
    return int(value) if whole else float(value)


_count = partial(_number, least=1, whole=True)


def _pair(value: Any, **limits: Any) -> tuple[Any, ...]:
    if limits and not isinstance(value, list | str):
        value = [value, value]
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("two numbers in brackets")
    return tuple(_number(each, **limits) for each in value)


def _list_of(check: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def checked(value: Any) -> tuple[Any, ...]:
        if value == []:
            raise ValueError("at least one value")
        return tuple(map(check, value if isinstance(value, list) else [value]))

    return checked


def _one_or_more(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: _list_of(check)(value) if isinstance(value, list) else check(value)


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


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("text in quotes")
    return value


def _vertical_crs(value: Any) -> str:
    text = str(value).strip().lower()
    code = re.fullmatch(r"(?:epsg:\s*)?(\d{1,9})", text)
    record = registry.crs(int(code[1])) if code else None
    if code and record and record.kind in (registry.VERTICAL, registry.GEOGRAPHIC_3D):
        return f"EPSG:{int(code[1])}"
    if text != NONE:
        raise ValueError('the EPSG code of a vertical CRS, or "none"')
    return NONE


def _requirements(table: Any, number_of: Callable[[str], int]) -> dict[int, Any]:
    if not isinstance(table, dict):
        raise ValueError("a table")
    return {number_of(name): _requirement(wanted) for name, wanted in table.items()}


def _requirement(wanted: Any) -> Any:
    if isinstance(wanted, str):
        if (word := wanted.strip().lower()) in ("required", "forbidden", "optional"):
            return word
    elif (values := wanted if isinstance(wanted, list) else [wanted]) and all(
        type(each) in (int, float, str) for each in values
    ):
        return tuple(values)
    raise ValueError('lines that say "required", "forbidden", or the allowed values in brackets')


def _tag_number(name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}", name) or int(name) > 0xFFFF:
        raise ValueError("lines that each start with the number of a tag")
    return int(name)


KEYS = {
    "title": SpecKey(_text, "The name that a report shows.", '"Orthophotos 2025, lot 2"', 2),
    "crs": SpecKey(_crs, "The CRS, or a list with one for each zone.", '"EPSG:25832"'),
    "vertical_crs": SpecKey(_vertical_crs, 'The CRS of the heights, or "none".', '"EPSG:5703"', 2),
    "pixel_size": SpecKey(
        partial(_pair, least=_TINY), "Across and down, in map units.", "[0.2, 0.2]"
    ),
    "raster_type": SpecKey(
        _one_of(("area", "point"), pixelisarea="area", pixelispoint="point"),
        "area or point.",
        '"area"',
    ),
    "grid_origin": SpecKey(
        _pair,
        "Any corner of the grid of tiles. Without tile_size, any corner of a pixel.",
        "[0, 0]",
    ),
    "tile_size": SpecKey(
        partial(_pair, least=1, whole=True),
        "Columns and rows, without the buffer. Tiles may be clipped at the border.",
        "[5000, 5000]",
    ),
    "buffer": SpecKey(
        partial(_number, least=0),
        "Pixels on each side that a tile shares with its neighbours.",
        "0",
    ),
    "name": SpecKey(
        lambda value: NamePattern(str(value)).text,
        "File names, with left, right, top or bottom in map units or as :km. * is anything.",
        '"dop_{left:km}_{bottom:km}.tif"',
    ),
    "tiling": SpecKey(
        _flag,
        "Whether to look for overlaps, duplicates, holes and strays. extends turns that off.",
        "true",
        2,
    ),
    "dtype": SpecKey(
        _one_or_more(_one_of(_DTYPES, byte="uint8")), "The data type, or a list of them.", '"uint8"'
    ),
    "bands": SpecKey(_one_or_more(_count), "The number of bands, or a list of numbers.", "3"),
    "compression": SpecKey(
        _one_or_more(_one_of(COMPRESSIONS.values(), zip="deflate", uncompressed="none")),
        "Such as deflate, lzw, jpeg or none, or a list of them.",
        '"deflate"',
    ),
    "nodata": SpecKey(parse_nodata, 'A number, nan or "none".', "0"),
    "cog": SpecKey(
        _flag,
        'Whether the parts must be in the order of a COG. For the whole standard: extends = "cog"',
        "true",
    ),
    "layout": SpecKey(
        _list_of(_one_of(LAYOUTS)), f"Any of {', '.join(LAYOUTS)}.", '["directories-first"]', 2
    ),
    "block_size": SpecKey(
        _list_of(_count), "The allowed sides of square internal tiles.", "[256, 512]", 2
    ),
    "overviews": SpecKey(_flag, "true requires overviews, and false forbids them.", "true", 2),
    "bigtiff": SpecKey(_flag, "true requires a BigTIFF, and false forbids it.", "false", 2),
    "interleave": SpecKey(_one_of(("pixel", "band")), "pixel or band.", '"pixel"', 2),
    "not_checked": SpecKey(
        _text, "What must be checked in another way. A report shows this.", '"Accuracy."', 2
    ),
    "tolerance": SpecKey(
        partial(_number, least=0),
        "How far, in pixels, an edge may be from where it belongs.",
        "0.01",
    ),
}
# These have places of their own in the file, and `Spec.to_toml` prints no example of them.
OTHER_KEYS = {
    "tags": SpecKey(partial(_requirements, number_of=_tag_number), "", '{270 = "required"}', 2),
    "keys": SpecKey(partial(_requirements, number_of=key_number), "", "{1025 = [1]}", 2),
    "files": SpecKey(_list_of(lambda value: _text(value).replace("\\", "/")), "", '"masks/*"', 2),
}

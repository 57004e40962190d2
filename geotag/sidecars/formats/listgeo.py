"""The text dump that `listgeo` writes, and that `geotifcp -g` and `applygeo` read."""

import os
import re
from collections.abc import Iterator
from functools import lru_cache

from geotag.errors import InvalidValueError, SidecarError
from geotag.keys.directory import encode_keys
from geotag.keys.names import NAMES_1_0, VALUE_TYPES, Key, key_number
from geotag.keys.values import GeoKeys, KeyValue, readable_text
from geotag.model.page import Page
from geotag.model.store import sound_revision, with_placement
from geotag.model.tags import GeoTag, RawTags
from geotag.sidecars.format import Content, Format, Host
from geotag.text.encoding import decode, excerpt, lines_of
from geotag.text.numbers import parse_numbers, plain_decimal
from geotag.tiff.fields import Field

_OPENING = "geotiff_information"
_TAG = re.compile(r"(\w+)\s*\(\s*(\d{1,9})\s*,\s*(\d{1,9})\s*\):")
_KEY = re.compile(r"([\w-]+)\s*\(\s*(short|double|ascii)\s*,\s*(\d{1,5})\s*\):(.*)", re.IGNORECASE)
_TAG_NAMES = {tag.name.lower(): tag for tag in GeoTag}
_LIBGEOTIFF_LINE_LIMIT = 1023

Lines = Iterator[tuple[int, str]]


class Listgeo(Format):
    name, suffixes = "listgeo", (".gtf",)

    def likeness(self, start: str) -> int:
        return 4 * (_OPENING in start.lower())

    def read(self, data: bytes, host: Host) -> Content:
        stripped = (line.strip() for line in lines_of(decode(data)))
        lines = ((number, line) for number, line in enumerate(stripped, 1) if line)
        if not any(line.lower().startswith(_OPENING) for _, line in lines):
            raise SidecarError("this is not listgeo's dump: it has no Geotiff_Information line")
        fields: dict[GeoTag, Field] = {}
        keys: dict[int, KeyValue] = {}
        minor_revision = 0
        for number, line in lines:
            if line.lower().startswith("end_of_geotiff"):
                break
            if revision := re.fullmatch(r"Key_Revision:\s*1\.(\d{1,4})", line, re.IGNORECASE):
                minor_revision = min(int(revision[1]), 1)
            elif (tag := _TAG.fullmatch(line)) and tag[1].lower() in _TAG_NAMES:
                values = _numbers(number, "", int(tag[2]) * int(tag[3]), lines)
                fields[_TAG_NAMES[tag[1].lower()]] = Field.doubles(values)
            elif key := _KEY.fullmatch(line):
                keys[_key(number, key[1])] = _value(
                    number, key[2].lower(), int(key[3]), key[4], lines
                )
            elif not re.match(r"(Version:|Tagged_Inf|Keyed_Inf|End_Of_|#)", line, re.IGNORECASE):
                raise SidecarError(f"line {number}: {excerpt(line)} is neither a tag nor a key")
        else:
            raise SidecarError("the dump is cut short: it has no End_Of_Geotiff line")
        tags = RawTags().with_placement(
            scale=fields.get(GeoTag.ModelPixelScaleTag),
            tiepoints=fields.get(GeoTag.ModelTiepointTag),
            matrix=fields.get(GeoTag.ModelTransformationTag),
        )
        if keys:
            tags = tags.with_key_tags(encode_keys(GeoKeys(keys), minor_revision))
        page = Page(0, 0, 0, tags)
        return Content(page.ref, page)

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        tags, directory = page.tags, page.tags.key_directory
        if page.ref.is_placed:
            page.ref.require_placement()
            if tags.legacy_matrix or (tags.matrix and tags.scale):
                tags = with_placement(tags, page.ref)
        lines = ["Geotiff_Information:", "   Version: 1"]
        lines += [f"   Key_Revision: 1.{sound_revision(directory)}", "   Tagged_Information:"]
        for tag, value, width in (
            (GeoTag.ModelTiepointTag, tags.tiepoints, 3),
            (GeoTag.ModelPixelScaleTag, tags.scale, 3),
            (GeoTag.ModelTransformationTag, tags.matrix, 4),
        ):
            if value and (rows := _rows(value.numbers(), width)):
                lines.append(f"      {tag.name} ({len(rows)},{width}):")
                lines += [" " * 9 + " ".join(row + ["0"] * (width - len(row))) for row in rows]
        lines += ["      End_Of_Tags.", "   Keyed_Information:"]
        lines += [_key_line(key, stored) for key, stored in directory.keys.items()]
        lines += ["      End_Of_Keys.", "   End_Of_Geotiff.", ""]
        if max(map(len, lines)) > _LIBGEOTIFF_LINE_LIMIT:
            notes.append(
                "a citation is longer than the 1,023 characters that libgeotiff reads back"
            )
        return "\n".join(lines).encode()


FORMAT = Listgeo()


@lru_cache(maxsize=1)
def _value_codes() -> dict[str, int]:
    with open(
        os.path.join(os.path.dirname(__file__), "listgeo_names.txt"), encoding="ascii"
    ) as file:
        rows = (line.split() for line in file if not line.startswith("#"))
        return {name.lower(): int(code) for code, name in rows}


def _numbers(line: int, first: str, count: int, lines: Lines) -> list[float]:
    tokens = [(line, token) for token in first.split()]
    while len(tokens) < count and (following := next(lines, None)):
        tokens += [(following[0], token) for token in following[1].split()]
    numbers = parse_numbers(tokens, remedy="write it with a decimal point and no grouping")
    if len(numbers) != count or not count:
        raise SidecarError(f"line {line}: {count} numbers are announced and {len(numbers)} follow")
    return [number.value for number in numbers]


def _key(line: int, name: str) -> int:
    try:
        return key_number(re.sub("(?i)^unknown-", "", name))
    except InvalidValueError:
        raise SidecarError(f"line {line}: {excerpt(name)} is not a GeoKey") from None


def _value(line: int, kind: str, count: int, text: str, lines: Lines) -> KeyValue:
    text = text.strip()
    if kind == "ascii":
        if len(text) < 2 or text[0] != '"' or text[-1] != '"':
            raise SidecarError(f"line {line}: the text is not within quotes")
        plain = re.sub(r"\\([n\\])", lambda match: "\n" if match[1] == "n" else "\\", text[1:-1])
        return plain.encode().decode("latin-1")
    if kind == "short" and count == 1:
        name = text.partition(" ")[0].lower()
        coded = re.fullmatch(r"(?:code-|unknown-)?(\d{1,5})", name)
        code = int(coded[1]) if coded else _value_codes().get(name)
        if code is None:
            raise SidecarError(f"line {line}: {excerpt(text)} is not a known value; write Code-n")
        return code
    values = _numbers(line, text, count, lines)
    if kind == "short":
        return tuple(map(int, values))
    return values[0] if count == 1 else tuple(values)


def _rows(values: tuple[float, ...], width: int) -> list[list[str]]:
    texts = [
        plain_decimal(value) if 1e-20 < abs(value) < 1e20 else f"{value!r}" for value in values
    ]
    return [texts[start : start + width] for start in range(0, len(texts), width)]


def _key_line(key: int, value: KeyValue) -> str:
    known = key in VALUE_TYPES and key != Key.ProjLinearUnitsInterpCorrect
    name = f"{NAMES_1_0.get(key) or Key(key).name}GeoKey" if known else f"Unknown-{key}"
    if isinstance(value, str):
        text = readable_text(value).replace("\r", " ")
        escaped = text.replace("\\", "\\\\").replace("\n", "\\n")
        return f'      {name} (Ascii,{len(text.encode()) + 1}): "{escaped}"'
    if isinstance(value, int):
        return f"      {name} (Short,1): Code-{value}"
    values = value if isinstance(value, tuple) else (value,)
    kind = "Short" if isinstance(values[0], int) else "Double"
    return f"      {name} ({kind},{len(values)}): " + "\n".join(map(" ".join, _rows(values, 3)))

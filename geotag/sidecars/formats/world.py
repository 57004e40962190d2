"""World files: six numbers, the last two naming the centre of the first pixel."""

import math
import re
from contextlib import suppress

from affine import Affine

from geotag.errors import GeotagError, SidecarError
from geotag.files import RASTER_SUFFIXES, TIFF_SUFFIXES
from geotag.model import geometry
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.format import PICTURES, Aspect, Content, Format, Host
from geotag.text.encoding import decode, excerpt, lines_of, tidy
from geotag.text.numbers import Number, is_number, parse_numbers, plain_decimal

MAX_BYTES = 64 * 2**10
_CENTRE = 0.5

# A leading number, with any grouping, and then a note.
_LINE = re.compile(
    r"""["']?([+-]?[.,]?\d(?:[\d.,]|[ ']\d{3}(?!\d))*(?:[eEdD][+-]?\d*(?![a-zA-Z]))?)["']?(.*)"""
)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|null|none|#\w+[!?/]\w*)(\W|$)", re.IGNORECASE)
_GDAL_LINE = re.compile(rb"[ \t]*([+-]?\d*[.,]?\d+[.]?([eE][+-]?\d+)?([ \t].*)?)?")
# Past these shares of a pixel, a short number is taken at its word and not as rounded.
_ROUNDED_TERM, _ROUNDED_POSITION = 0.0025, 0.05


class WorldFile(Format):
    name, rank, holds = "world", 20, Aspect.PLACEMENT
    aliases: tuple[str, ...] = ("tfw",)
    suffixes: tuple[str, ...] = (".wld",)
    companion = preferred = stands_alone = written_for_pictures = True
    gdal_reads_beside = PICTURES
    max_bytes = MAX_BYTES

    def endings(self, suffix: str) -> list[str]:
        """Return the world file endings for an image's suffix, such as .tfw and .tifw for .tif."""
        derived = [f".{suffix[1]}{suffix[-1]}w", suffix + "w"] if len(suffix) > 2 else []
        usual = [".tfw"] * (
            suffix.lower() in TIFF_SUFFIXES or suffix.lower() not in RASTER_SUFFIXES
        )
        usual += [".jpw"] * suffix.lower().startswith((".jpg", ".jpe"))
        return list(dict.fromkeys(map(str.lower, [*derived, *usual, ".wld"])))

    def may_serve(self, suffix: str, ending: str) -> bool:
        is_drawing = suffix in (".dwg", ".dxf", ".dgn")
        return super().may_serve(suffix, ending) or (is_drawing and ending == ".wld")

    def has_name(self, name: str) -> bool:
        return re.search(r".\.(wld|[^.]{2,}w)$", name) is not None

    def likeness(self, start: str) -> int:
        return 1  # where nothing else fits, a world file's refusal says the most

    def read(self, data: bytes, host: Host) -> Content:
        return read(data)

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        return render(page.ref.require_transform())

    def written_over(self, existing: bytes, data: bytes, page: Page) -> bytes | None:
        with suppress(GeotagError):
            ref, content = page.ref, read(existing)
            pair = (ref.require_transform(), content.ref.require_transform())
            if content.gdal_can_read and geometry.same_placement(*pair, ref.width, ref.height):
                return existing
        return None

    def updated(self, data: bytes, page: Page, stale: Aspect, notes: list[str]) -> bytes | None:
        return None if page.ref.transform is None else render(page.ref.transform)


FORMAT = WorldFile()


def read(data: bytes) -> Content:
    numbers = parse_numbers(
        _six_numbers(decode(data)), remedy="write it with a decimal point and no grouping"
    )
    a, d, b, e, x, y = (number.value for number in numbers)
    if reason := geometry.degeneracy(a, b, x, d, e, y):
        raise SidecarError(f"the world file's first four numbers give a transform that {reason}")
    transform = geometry.shifted(geometry.build(a, b, x, d, e, y), -_CENTRE, -_CENTRE)
    pixel = min(math.hypot(a, d), math.hypot(b, e))
    term_rounding, lines = _rounding(numbers[:4]), data.strip().splitlines()
    if len(lines) < 6 and max(abs(x), abs(y)) < pixel / 10:
        raise SidecarError(
            "these six numbers are not in a world file's order; if they are GDAL's, "
            "give them to geotag set --geotransform"
        )
    return Content(
        Georeference().with_transform(transform),
        term_rounding=term_rounding if term_rounding <= _ROUNDED_TERM * pixel else 0.0,
        position_rounding=min(_rounding(numbers[4:], coarsest=True), _ROUNDED_POSITION * pixel),
        gdal_can_read=len(lines) >= 6 and all(map(_GDAL_LINE.fullmatch, lines[:6])),
    )


def _rounding(numbers: list[Number], *, coarsest: bool = False) -> float:
    places = [number.last_place for number in numbers if number.value] or [0.0]
    finest = min(places)
    # With a fixed count of significant digits, the larger coordinate has fewer decimals.
    return (min(max(places), 100 * finest) if coarsest else finest) / 2


def _six_numbers(text: str) -> list[tuple[int, str]]:
    found: list[tuple[int, str, str]] = []
    prose: list[tuple[int, str]] = []
    for number, line in enumerate(map(tidy, lines_of(text)), 1):
        if match := _LINE.match(line):
            found.append((number, match[1].rstrip(","), match[2].rstrip(" \t;,")))
        elif _NOT_FINITE.match(line) and len(line.split()) == 1:
            raise SidecarError(f"line {number}: {excerpt(line)} is not a finite number")
        elif line.strip(' \t;,"') and not line.startswith(("#", "//")):
            prose.append((number, line))
    if len(found) == 1 and (row := _on_one_line(tidy(lines_of(text)[found[0][0] - 1]))):
        return [(found[0][0], token) for token in row]
    bare = [index for index, (_, _, note) in enumerate(found) if not note]
    # A title or a closing note may itself begin with a number.
    if len(found) > 6 and len(bare) == 6 and bare[-1] - bare[0] == 5:
        found = found[bare[0] : bare[-1] + 1]
    for number, token, note in found:
        if re.match(r"[\s;,]*[+-]?[.,]?\d|[a-zA-Z]\d|[-+/:.]", note):
            raise SidecarError(f"line {number}: {excerpt(token + note)} is not one number")
    if len(found) != 6:
        amid = [entry for entry in prose if found and found[0][0] < entry[0] < found[-1][0]]
        if len(found) > 6:
            raise SidecarError(f"line {found[6][0]}: a world file has 6 numbers; this is a seventh")
        if amid:
            raise SidecarError(f"line {amid[0][0]}: {excerpt(amid[0][1])} is not a number")
        ending = f", the last on line {found[-1][0]}" if found else ""
        raise SidecarError(f"a world file has 6 numbers, and this has {len(found)}{ending}")
    return [(number, token) for number, token, _ in found]


def _on_one_line(line: str) -> list[str] | None:
    """Split a world file whose six numbers stand on one line.

    A comma separates only where nothing else does: it may be a decimal mark.
    """
    for separator in (r"\s*;\s*", r",?\s+", ","):
        tokens = re.split(separator, line.strip(" \t;,"))
        if len(tokens) == 6 and all(map(is_number, tokens)):
            return tokens
    return None


def render(transform: Affine) -> bytes:
    centred = geometry.shifted(geometry.require_usable(transform), _CENTRE, _CENTRE)
    a, b, x, d, e, y = geometry.terms(geometry.require_usable(centred))
    return "".join(plain_decimal(value) + "\n" for value in (a, d, b, e, x, y)).encode()

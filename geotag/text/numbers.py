"""Reads numbers as people write them, refusing those with two readings, and writes them."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from geotag.errors import InvalidValueError, SidecarError
from geotag.text.angles import parse_angle
from geotag.text.encoding import excerpt, tidy

_FORMS = {
    mark: re.compile(
        rf"([+-]?)(\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}](\d*))?"
        r"(?:[eEdD]([+-]?\d{1,3}))?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_MAX_LENGTH = 400


class Number(NamedTuple):
    value: float
    last_place: float  # the worth of its last written digit
    grouped: bool


def plain_decimal(value: float) -> str:
    """The shortest text that reads back as the same number, with no exponent."""
    text = repr(float(value) + 0.0)
    if "e" not in text:
        return text.removesuffix(".0")
    return format(Decimal(text), "f")


def _reading(token: str, mark: str) -> Number | None:
    match = _FORMS[mark].fullmatch(token) if len(token) <= _MAX_LENGTH else None
    if match is None or not (match[2] or match[3]):
        return None
    sign, whole, fraction, exponent = (part or "" for part in match.groups())
    digits = whole if whole.isdigit() else "".join(filter(str.isdigit, whole))
    value = float(f"{sign}{digits or 0}.{fraction}e{exponent or 0}")
    place = float(f"1e{int(exponent or 0) - len(fraction)}")
    return Number(value, place, digits != whole) if math.isfinite(value) else None


def is_number(token: str) -> bool:
    token = tidy(token)
    return bool(_reading(token, ".") or _reading(token, ","))


def is_coordinate(token: str) -> bool:
    try:
        return is_number(token) or parse_angle(token) is not None
    except InvalidValueError:
        return True


class BadNumberError(SidecarError):
    """A token is not a number, or is ambiguous.

    `index` is the token's, and `cause` says what is wrong with it.
    """

    index, cause = 0, ""

    @classmethod
    def at(cls, index: int, line: int, cause: str) -> "BadNumberError":
        error = cls(f"line {line}: {cause}")
        error.index, error.cause = index, cause
        return error


def parse_numbers(
    tokens: Sequence[tuple[int, str]],
    *,
    decimal: str | None = None,
    remedy: str,
    angles: bool = False,
) -> list[Number]:
    """Parse all of a file's numbers together, each given with its line number.

    A number such as 1,234 is ambiguous alone, so the decimal mark of the others decides.
    """
    readings: list[dict[str, Number]] = []
    clear: dict[str, bool] = {}  # the decimal marks seen for certain, and whether with grouping
    for line, written in tokens:
        token = tidy(written)
        found = {mark: n for mark in decimal or ".," if (n := _reading(token, mark))}
        if not found:
            try:
                angle = parse_angle(written) if angles else None
            except InvalidValueError as error:
                raise BadNumberError.at(len(readings), line, error.reason) from None
            if angle is None:
                raise BadNumberError.at(
                    len(readings), line, f"{excerpt(written)} is not a finite number"
                )
            found = dict.fromkeys(".,", Number(angle, 0.0, False))
        if len(found) == 1:
            for mark, number in found.items():
                clear[mark] = clear.get(mark, False) or number.grouped
        readings.append(found)
    numbers: list[Number] = []
    for (line, written), found in zip(tokens, readings, strict=True):
        chosen: Number | None = next(iter(found.values()))
        if len(found) == 2 and found["."].value != found[","].value:
            chosen = _settle(found, "," if "," in written else ".", clear)
        if chosen is None:
            low, high = sorted(number.value for number in found.values())
            raise BadNumberError.at(
                len(numbers),
                line,
                f"{excerpt(written)} is ambiguous: it could be {low:.15g} or "
                f"{high:.15g}, as the mark is a decimal one or groups thousands; {remedy}",
            )
        numbers.append(chosen)
    return numbers


def _settle(found: dict[str, Number], mark: str, clear: dict[str, bool]) -> Number | None:
    other = "." if mark == "," else ","
    if other not in clear:
        return found[mark] if mark == "." or mark in clear else None
    return found[other] if clear[other] and mark not in clear else None


def plain_numbers(line: int, tokens: Iterable[str]) -> list[float]:
    """Parse numbers that a program wrote, which always have decimal points."""
    return [n.value for n in parse_numbers([(line, t) for t in tokens], decimal=".", remedy="")]

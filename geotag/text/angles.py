"""Longitudes and latitudes in degrees, minutes and seconds."""

import re
from collections.abc import Iterable

from geotag.errors import InvalidValueError
from geotag.text.encoding import excerpt

# Old code pages, and keyboards that lack the sign, give other marks for a degree.
_MARKS = str.maketrans(
    {**dict.fromkeys("º˚ø¡∘", "°"), **dict.fromkeys("\u2032\u2019\u2018\xb4`", "'")}
    | {**dict.fromkeys("\u2033\u201d\u201c", '"'), "\u2212": "-", "\u2013": "-", "\xa0": " "}
)
_PART = r"(\d{1,3}(?:[.,]\d{1,20})?)"
_ANGLE = (
    rf"([NSEW])? ?([+-])?{_PART}(?: ?[°D:-] ?| |(?!\d))"
    rf"(?:{_PART}(?: ?[':-] ?| ?(M) ?| |(?!\d))(?:{_PART} ?(?:\"|''|(?(5)S|\"))?)?)? ?([NSEW])?"
)


class Angle(float):
    """Degrees that were written as such.

    `axis` is 0 if they said east or west, 1 if north or south.
    """

    axis: int | None = None


def parse_angle(text: str) -> Angle | None:
    """None where the text is no angle. A plain number is none."""
    tidy = " ".join(text.translate(_MARKS).upper().split())
    found = (
        re.fullmatch(_ANGLE, tidy)
        if len(tidy) < 60 and tidy.strip("+-.,0123456789") + "-" * (tidy.count("-") > 1)
        else None
    )
    if found is None:
        return None
    before, sign, degrees, minutes, _, seconds, after = found.groups()
    parts = [float(each.replace(",", ".")) for each in (degrees, minutes, seconds) if each]
    side = before or after
    value = sum(part / 60**index for index, part in enumerate(parts))
    if (before and after) or (side and sign == "-"):
        raise InvalidValueError(
            f"{excerpt(text)} gives its hemisphere twice; use either a minus sign or a letter"
        )
    if max(parts[1:], default=0) >= 60 or not all(part.is_integer() for part in parts[:-1]):
        raise InvalidValueError(
            f"{excerpt(text)} needs minutes and seconds under 60, and decimals only at its end"
        )
    if value > (90 if side in ("N", "S") else 360):
        raise InvalidValueError(f"{excerpt(text)} is off the globe")
    angle = Angle(-value if sign == "-" or side in ("S", "W") else value)
    angle.axis = int(side in "NS") if side else None
    return angle


def coordinate(value: float | str, axis: int | None = None) -> float:
    """Return a number, or an angle of the right kind for x (axis 0) or y (axis 1).

    Text may still have the brackets and the comma of a pair that was pasted.
    """
    number: float | None = value if isinstance(value, Angle) else None
    if number is None:
        bare = value.strip().removeprefix("(").rstrip(",)") if isinstance(value, str) else value
        try:
            number = float(bare)
        except (ValueError, TypeError):
            number = parse_angle(bare) if isinstance(bare, str) else None
    if number is None:
        raise InvalidValueError(
            f"{excerpt(str(value))} is neither a number nor an angle such as 89°52'30\"W"
        )
    if isinstance(number, Angle) and None not in (axis, number.axis) and axis != number.axis:
        given, wanted = ("latitude", "longitude") if number.axis else ("longitude", "latitude")
        raise InvalidValueError(
            f"{number:.6g}° is a {given}, where the {wanted} belongs; longitude comes first"
        )
    return number


def coordinates(values: Iterable[float | str]) -> tuple[float, ...]:
    """Return pairs of x and y. A pair marked N or S and then E or W is put in that order."""
    numbers = [coordinate(value) for value in values]
    for index in range(0, len(numbers) - 1, 2):
        first, second = numbers[index : index + 2]
        if (getattr(first, "axis", None), getattr(second, "axis", None)) == (1, 0):
            numbers[index : index + 2] = second, first
    return tuple(coordinate(number, index % 2) for index, number in enumerate(numbers))

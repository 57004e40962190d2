"""Reads a stream of coordinate pairs, one to a line."""

import re

from geotag.errors import InvalidValueError, SidecarError
from geotag.text.angles import coordinates
from geotag.text.encoding import excerpt
from geotag.text.numbers import is_coordinate, parse_numbers

_REMEDY = "write it with a decimal point and no grouping"


class PairReader:
    """Reads lines one at a time. It skips a title or a header, and says so in `notes`."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._line = 0
        self._started = False

    def read(self, text: str) -> tuple[int, tuple[float, float] | SidecarError] | None:
        """Return the line's number with its pair or its error, or None if it holds no pair."""
        self._line += 1
        line, text = self._line, text.strip(" \t\xa0,;()")
        if not text or text.startswith("#"):
            return None
        cells = _cells(text)
        if not self._started and sum(map(is_coordinate, cells)) < 2 and not is_coordinate(cells[0]):
            self.notes.append(f"line {line} is taken as a header: {excerpt(text)}")
            return None
        self._started = True
        if len(cells) != 2:
            return line, SidecarError(f"line {line}: {excerpt(text)} is not two numbers")
        try:
            first, second = parse_numbers(
                [(line, cell) for cell in cells], remedy=_REMEDY, angles=True
            )
            x, y = coordinates((first.value, second.value))
        except SidecarError as error:
            return line, error
        except InvalidValueError as error:
            return line, SidecarError(f"line {line}: {error.reason}")
        return line, (x, y)


def _cells(text: str) -> list[str]:
    """Split a line, by a comma only if nothing else does, since that may be a decimal mark."""
    by_sides = re.split(r"(?<=[NSEWnsew])[\s,;|]+(?=\d)", text)
    if len(by_sides) == 2 and all(map(is_coordinate, by_sides)):
        return by_sides
    for separator in (r'"\s*[,;\s]\s*"', r"\s*[;\t|]\s*", r"\s*,\s+|\s+,?", ","):
        cells = re.split(separator, text)
        if len(cells) > 1:
            break
    return [cell.strip('"') for cell in cells]

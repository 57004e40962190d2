"""A stream of coordinate pairs, one to a line."""

import re

from geotag.errors import SidecarError
from geotag.text.encoding import excerpt
from geotag.text.numbers import is_number, parse_numbers

_REMEDY = "write it with a decimal point and no grouping"


class PairReader:
    """Text above the first pair is a title or a header; `notes` say that it was passed over."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._line = 0
        self._started = False

    def read(self, text: str) -> tuple[int, tuple[float, float] | SidecarError] | None:
        """The line's number and its pair, or what is wrong with it. None where it holds none."""
        self._line += 1
        line, text = self._line, text.strip(" \t\xa0,;()")
        if not text or text.startswith("#"):
            return None
        cells = _cells(text)
        if not self._started and sum(map(is_number, cells)) < 2 and not is_number(cells[0]):
            self.notes.append(f"line {line} is taken as a header: {excerpt(text)}")
            return None
        self._started = True
        if len(cells) != 2:
            return line, SidecarError(f"line {line}: {excerpt(text)} is not two numbers")
        try:
            first, second = parse_numbers([(line, cell) for cell in cells], remedy=_REMEDY)
        except SidecarError as error:
            return line, error
        return line, (first.value, second.value)


def _cells(text: str) -> list[str]:
    """A comma separates only where nothing else does: it may be a decimal mark."""
    for separator in (r'"\s*[,;\s]\s*"', r"\s*[;\t|]\s*", r"\s*,\s+|\s+,?", ","):
        cells = re.split(separator, text)
        if len(cells) > 1:
            break
    return [cell.strip('"') for cell in cells]

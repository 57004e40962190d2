"""Coordinates in file names."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import product

from geotag.delivery.cells import Box
from geotag.errors import InvalidValueError
from geotag.model.geometry import Point
from geotag.text.numbers import plain_decimal

EDGES = ("left", "bottom", "right", "top")
_FIELD = re.compile(r"\{([^{}]*)\}")
# As in n45_e006, a letter may give the sign.
_NUMBER = r"((?:(?<![a-z])[nsew]|(?<![a-z\d])-)?\d+(?:\.\d+)?)"
_DIGITS = re.compile(r"((?:(?<![a-z])[nsew]|(?<![a-z\d])-)?\d+)", re.IGNORECASE)
_MOST_WILDCARDS = 6


def _value(text: str) -> float:
    return (
        float(text)
        if text[0] in "-0123456789"
        else float(text[1:]) * (-1 if text[0] in "swSW" else 1)
    )


class NamePattern:
    """Such as "dop_{left:km}_{bottom:km}.tif". `fields` are each an edge's index and its unit."""

    def __init__(self, text: str) -> None:
        self.text, self.fields = text, list[tuple[int, int]]()
        parts = _FIELD.split(text)
        for field in parts[1::2]:
            edge, _, unit = field.lower().partition(":")
            if edge not in EDGES or unit not in ("", "km"):
                nearest = get_close_matches(
                    field, [e + u for e in EDGES for u in ("", ":km")], 1, 0
                )
                raise InvalidValueError(f"{{{field}}} is no field; did you mean {{{nearest[0]}}}?")
            self.fields.append((EDGES.index(edge), 1000 if unit else 1))
        if re.search("[{}]", "".join(parts[::2])) or text.count("*") > _MOST_WILDCARDS:
            raise InvalidValueError(
                f"a name has fields in paired braces, and up to {_MOST_WILDCARDS} of *"
            )
        literals = (re.escape(part).replace(r"\*", ".*?") for part in parts[::2])
        self._regex = re.compile(_NUMBER.join(literals), re.IGNORECASE)

    def numbers(self, name: str) -> list[float] | None:
        found = self._regex.fullmatch(name)
        return found and list(map(_value, found.groups()))

    def agrees(self, numbers: Sequence[float], box: Box, slack: float) -> bool:
        return all(
            _says(number, box[edge], unit, slack)
            for number, (edge, unit) in zip(numbers, self.fields, strict=True)
        )

    def moved(self, numbers: Sequence[float], box: Box) -> Point:
        """How far the name is from the box."""
        move = [0.0, 0.0]
        for number, (edge, unit) in zip(numbers, self.fields, strict=True):
            move[edge % 2] = number * unit - box[edge]
        return move[0], move[1]

    def filled(self, box: Box) -> str:
        values = (plain_decimal(round(box[edge] / unit, 6)) for edge, unit in self.fields)
        return _FIELD.sub(lambda _: next(values), self.text)


def _says(number: float, edge: float, unit: int, slack: float) -> bool:
    """A whole number of kilometres names the square that the edge lies in."""
    miss = edge - number * unit
    return abs(miss) <= slack or (unit > 1 and 0 < miss < unit - slack and number.is_integer())


def learn_pattern(names: Sequence[str], boxes: Sequence[Box], slack: float) -> NamePattern | None:
    """None unless most names hold both coordinates."""
    split = [_DIGITS.split(name) for name in names]
    length = Counter(map(len, split)).most_common(1)[0][0]
    rows = [(parts, box) for parts, box in zip(split, boxes, strict=True) if len(parts) == length]
    pieces, axes = [], set[int]()
    for index in range(length):
        column = [(parts[index], box) for parts, box in rows]
        field = _field_for(column, axes, slack, len(names)) if index % 2 else None
        same = len({text for text, _ in column}) == 1 and not re.search("[{}*]", column[0][0])
        pieces.append(field or (column[0][0] if same else "*"))
    text = re.sub(r"\*(?:[^{}]*\*)?", "*", "".join(pieces))
    return NamePattern(text) if len(axes) == 2 else None


def _field_for(
    column: list[tuple[str, Box]], axes: set[int], slack: float, total: int
) -> str | None:
    # German names put the UTM zone's two digits before the easting.
    zone = Counter(text[:2] for text, _ in column).most_common(1)[0][0]
    for prefix, edge, unit in product(("", zone), range(4), (1, 1000)):
        hits = sum(
            _says(_value(rest), box[edge], unit, slack)
            for text, box in column
            if text.startswith(prefix)
            and (rest := text[len(prefix) :])
            and (unit == 1 or abs(box[edge]) >= unit)
        )
        if 2 * hits > total and edge % 2 not in axes:
            axes.add(edge % 2)
            return f"{prefix}{{{EDGES[edge]}{':km' * (unit > 1)}}}"
    return None

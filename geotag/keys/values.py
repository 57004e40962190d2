"""An immutable set of GeoKeys and their values."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from geotag.keys.names import VALUE_TYPES, Key

# Text holds the file's bytes, one character for each.
KeyValue = int | float | str | tuple[float, ...]


class GeoKeys(Mapping[int, KeyValue]):
    """Values by key number: an int is a SHORT, a float a DOUBLE, and a str is ASCII."""

    __slots__ = ("_identity", "_values")

    def __init__(self, values: Mapping[int, KeyValue] | None = None) -> None:
        self._values = {
            int(key): int(value) if isinstance(value, int) else value
            for key, value in sorted((values or {}).items())
        }
        # By its text, so that 1 differs from 1.0 and a NaN equals itself.
        self._identity = repr(self._values)

    def __getitem__(self, key: int) -> KeyValue:
        return self._values[key]

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[int]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GeoKeys) and self._identity == other._identity

    def __repr__(self) -> str:
        return f"GeoKeys({self._identity})"

    def updated(self, values: Mapping[int, KeyValue], without: Iterable[int] = ()) -> GeoKeys:
        dropped = set(without)
        return GeoKeys({key: self[key] for key in self if key not in dropped} | dict(values))

    def number(self, key: int) -> float | None:
        """A numeric value, whichever type stores it."""
        value = self._values.get(key)
        return float(value) if isinstance(value, int | float) else None

    def code(self, key: int) -> int | None:
        number = self.number(key)
        fits = number is not None and number.is_integer() and 0 <= number <= 0xFFFF
        return int(number or 0) if fits else None

    def text(self, key: int) -> str:
        """A citation as a person should see it."""
        value = self._values.get(key)
        return readable_text(value) if isinstance(value, str) else ""


def has_right_type(key: int, value: KeyValue) -> bool:
    if key == Key.GeogTOWGS84:
        return isinstance(value, tuple) and isinstance(value[0], float)
    return key not in VALUE_TYPES or type(value) is VALUE_TYPES[key]


def readable_text(stored: str) -> str:
    try:
        return stored.encode("latin-1").decode()
    except UnicodeError:
        return stored


def ascii_text(text: str) -> str:
    """The nearest text that an ASCII tag can hold."""
    letters = unicodedata.normalize("NFKD", text.replace("°", "deg").replace("\0", " "))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return plain.encode("ascii", "replace").decode()

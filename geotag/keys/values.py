"""An immutable set of GeoKeys and their values."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from geotag.keys.names import VALUE_TYPES, Key

# Text holds the file's bytes, one character for each.
KeyValue = int | float | str | tuple[float, ...]


class GeoKeys(Mapping[int, KeyValue]):
    """A read-only mapping from GeoKey numbers to their values.

    A value's Python type is its type in the file: an int is a SHORT, a float is a DOUBLE, and a str
    is ASCII. A key with several values has a tuple.

    Args:
        values: The values, by key number.

    Examples:
        >>> geotag.read("clean.tif").crs.keys[3072]
        32633
    """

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
        """Return a copy that lacks the keys in `without`, and has `values` added or replaced."""
        dropped = set(without)
        return GeoKeys({key: self[key] for key in self if key not in dropped} | dict(values))

    def number(self, key: int) -> float | None:
        """Return a key's single number as a float, or None if it is absent or is no number."""
        value = self._values.get(key)
        return float(value) if isinstance(value, int | float) else None

    def code(self, key: int) -> int | None:
        """Return a key's value as a code from 0 to 65535, or None if it is not one."""
        number = self.number(key)
        fits = number is not None and number.is_integer() and 0 <= number <= 0xFFFF
        return int(number or 0) if fits else None

    def text(self, key: int) -> str:
        """Return a key's text, decoded as UTF-8 where possible, or "" if it has none."""
        value = self._values.get(key)
        return readable_text(value) if isinstance(value, str) else ""


def has_right_type(key: int, value: KeyValue) -> bool:
    """Return whether a value has the type that the standard gives its key."""
    if key == Key.GeogTOWGS84:
        return isinstance(value, tuple) and isinstance(value[0], float)
    return key not in VALUE_TYPES or type(value) is VALUE_TYPES[key]


def readable_text(stored: str) -> str:
    """Return stored text as UTF-8 if it is valid as such, and else as Latin-1."""
    try:
        return stored.encode("latin-1").decode()
    except UnicodeError:
        return stored


def ascii_text(text: str) -> str:
    """Return the nearest text that an ASCII tag can hold."""
    letters = unicodedata.normalize("NFKD", text.replace("°", "deg").replace("\0", " "))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return plain.encode("ascii", "replace").decode()

"""Reads the GeoKeys that a user types, as in `set --key`."""

import math
from collections.abc import Mapping

from geotag.errors import InvalidValueError
from geotag.keys.names import VALUE_TYPES, Key, describe_key, key_number
from geotag.keys.values import KeyValue


def key_values(given: Mapping[str | int, KeyValue]) -> dict[int, KeyValue]:
    """Return the given keys by number, each with its value converted to that key's type."""
    numbered = {key_number(name): value for name, value in given.items()}
    return {key: _typed(key, value) for key, value in numbered.items()}


def _typed(key: int, value: KeyValue) -> KeyValue:
    wanted = VALUE_TYPES.get(key)
    numbers = _numbers(value)
    if wanted is str or (wanted is None and not numbers):
        text = str(value)
        if not text.isascii() or "\0" in text:
            raise InvalidValueError(f"{describe_key(key)} can hold only ASCII text")
        return text
    if key == Key.GeogTOWGS84:
        if len(numbers) not in (3, 7):
            raise InvalidValueError(f"{describe_key(key)} takes 3 or 7 numbers, with commas")
        return tuple(map(float, numbers))
    fits_short = all(number == int(number) and 0 <= number <= 0xFFFF for number in numbers)
    if wanted is None:
        # A private key has no stated type, so its value's spelling decides.
        wanted = int if fits_short and all(isinstance(n, int) for n in numbers) else float
    elif len(numbers) != 1 or (wanted is int and not fits_short):
        kind = "a whole number from 0 to 65535" if wanted is int else "one finite number"
        raise InvalidValueError(f"{describe_key(key)} takes {kind}, not {value!r}")
    typed: tuple[float, ...] = tuple(map(wanted, numbers))
    return typed[0] if len(typed) == 1 else typed


def _numbers(value: KeyValue) -> tuple[float, ...]:
    if isinstance(value, str):
        try:
            value = tuple(int(p) if p.strip().isdecimal() else float(p) for p in value.split(","))
        except ValueError:
            return ()
    numbers = (value,) if isinstance(value, int | float) else tuple(value)
    return numbers if all(abs(number) < math.inf for number in numbers) else ()

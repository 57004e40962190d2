"""The names of control points in reports, and which points are left out of a fit."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from geotag.errors import InvalidValueError


class Labels(NamedTuple):
    """The points' names. Their numbers count from 1, and stay when others are left out."""

    names: Sequence[str] = ()
    left_out: frozenset[int] = frozenset()

    def name_of(self, number: int) -> str | None:
        return (self.names[number - 1] or None) if self.names else None

    def of(self, number: int) -> str:
        """Return a point's name, or its number if it has none."""
        return self.name_of(number) or str(number)

    def without(self, points: Iterable[str | int], count: int) -> "Labels":
        """Return these labels with some of the `count` points left out, by name or by number."""
        return self._replace(left_out=frozenset(self._find(str(each), count) for each in points))

    def _find(self, text: str, count: int) -> int:
        numbers, wanted = range(1, count + 1), text.strip().casefold()
        found = [n for n in numbers if self.of(n).casefold() == wanted]
        if len(found) > 1:
            raise InvalidValueError(
                f"{len(found)} points are called {text}; give them unique names"
            )
        # Where the names are numbers too, a row's number would be taken for a name.
        if not found and not any(name.isdecimal() for name in self.names):
            found = [n for n in numbers if str(n) == wanted]
        if not found:
            raise InvalidValueError(f"there is no point {text} to exclude; geotag fit lists them")
        return found[0]

"""A command that may mend a problem, before and after it has been tried."""

from __future__ import annotations

from typing import Any, NamedTuple

from geotag.model.wording import describe_place
from geotag.text.wording import describe_metres


class Edit(NamedTuple):
    """A command that may mend a problem: its name, and its operation's arguments."""

    name: str
    arguments: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, name: str, **arguments: Any) -> Edit:
        return cls(name, tuple(item for item in arguments.items() if item[1] is not None))


class Cure(NamedTuple):
    """A command that has been tried: the CRS and place that it gives, and the move on the Earth."""

    command: str
    crs: str | None
    center_lonlat: tuple[float, float] | None
    ground_metres: float | None

    def outcome(self) -> str:
        place = f" at {describe_place(self.center_lonlat)}" if self.center_lonlat else ""
        metres = self.ground_metres
        move = (
            "" if metres is None else f", {describe_metres(metres)} away" if metres else ", unmoved"
        )
        return f"{self.crs or 'no CRS'}{place}{move}"

"""A command that may mend a problem, before and after it has been tried."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from geotag.model.wording import FAR_MOVE_METRES, describe_location, describe_place
from geotag.text.wording import describe_metres

if TYPE_CHECKING:
    from geotag.model.towns import Place


class Edit(NamedTuple):
    """A command that may mend a problem: its name, and its operation's arguments.

    `purpose` says why one would run it, as the start of a sentence: "To use the matrix instead".
    """

    name: str
    arguments: tuple[tuple[str, Any], ...] = ()
    purpose: str | None = None

    @classmethod
    def of(cls, name: str, **arguments: Any) -> Edit:
        return cls(name, tuple(item for item in arguments.items() if item[1] is not None))

    def because(self, purpose: str) -> Edit:
        return self._replace(purpose=purpose)


class Cure(NamedTuple):
    """A suggested command that geotag has tried on a copy of the tags, and what it would do.

    Attributes:
        command: The command line, ready to paste into a shell.
        crs: The image's CRS afterwards, such as "EPSG:32633", or None if it would have none.
        center_lonlat: The longitude and latitude of the image's centre afterwards, on WGS 84.
        ground_metres: How far the image would move on the Earth, or None if that is unknown.
        purpose: Why one would run the command, such as "To use the matrix instead".
        is_worldwide: Whether the image would move, and then cover much of the world.
    """

    command: str
    crs: str | None
    center_lonlat: tuple[float, float] | None
    ground_metres: float | None
    purpose: str | None = None
    is_worldwide: bool = False

    @property
    def place(self) -> Place | None:
        """The town nearest to where the image would lie, or None if none is within 300 km."""
        from geotag.model.towns import place_at

        return place_at(self.center_lonlat)

    def heading(self) -> str:
        """Return the line that goes above the command: why one would run it, and what it does."""
        metres, centre = self.ground_metres, self.center_lonlat
        purpose = self.purpose or (f"To have the image in {self.crs}" if self.crs else "To mend it")
        is_new_place = metres is None or metres >= FAR_MOVE_METRES
        if is_new_place and self.is_worldwide:
            move = "places the image" if metres is None else "moves the image up to {}"
            effect = f"{move.format(describe_metres(metres or 0))}; it covers much of the world"
        elif is_new_place and centre:
            move = "puts the image at" if metres is None else "moves the image {} to"
            effect = f"{move.format(describe_metres(metres or 0))} {describe_location(centre)}"
        elif metres:
            effect = f"moves the image {describe_metres(metres)}"
        else:
            return f"{purpose}{'' if metres is None else ' (the image does not move)'}:"
        return f"{purpose} (this {effect}):"

    def outcome(self) -> str:
        """Return the CRS, position and move in a few words, as for a label on a map."""
        place = f" at {describe_place(self.center_lonlat)}" if self.center_lonlat else ""
        metres = self.ground_metres
        move = (
            "" if metres is None else f", {describe_metres(metres)} away" if metres else ", unmoved"
        )
        return f"{self.crs or 'no CRS'}{place}{move}"

    def to_dict(self) -> dict[str, Any]:
        """Return this suggested command as `--json` prints it, with the nearest town as `place`."""
        fields, place = self._asdict(), self.place
        del fields["is_worldwide"]
        return fields | {"place": place and place._asdict()}

"""Where the user says that an image roughly is."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from geotag.access.standalone import read_any
from geotag.access.urls import shown
from geotag.crs.wgs84 import metres_between
from geotag.errors import InvalidValueError, PlacementError
from geotag.files import StrPath
from geotag.model.footprint import corners_in_degrees
from geotag.model.geometry import Point
from geotag.model.ground import place_of
from geotag.model.wording import describe_point
from geotag.text.angles import coordinates


class Hint(NamedTuple):
    """A longitude and latitude, how far it may be off besides the usual, and a note to show."""

    lonlat: Point
    slack_metres: float = 0.0
    note: str | None = None


def resolve_hint(
    near: Sequence[float | str] | None = None,
    near_place: str | None = None,
    like: StrPath | None = None,
) -> Hint | None:
    """Return the hint from a longitude and latitude, a town's name or an image of the same place.

    Raises:
        GeotagError: More than one is given, or the one given is no single place on the Earth.
    """
    ways = {"--near": near, "--near-place": near_place, "--like": like}
    if len(given := [flag for flag, value in ways.items() if value is not None]) > 1:
        raise InvalidValueError(f"{given[0]} and {given[1]} do not go together")
    if near_place is not None:
        from geotag.model.towns import find_town

        town, note = find_town(near_place)
        return Hint(town.lonlat, note=note)
    if like is not None:
        ref = read_any(like)[0]
        if (centre := place_of(ref)) is None:
            raise PlacementError(
                "this image has no place on the Earth to go by, so it cannot be the hint; "
                "name one that has a position and a CRS",
                shown(os.fspath(like)),
            )
        corners = corners_in_degrees(ref) or [centre]
        return Hint(centre, max(metres_between(centre, corner) for corner in corners))
    if near is None:
        return None
    if isinstance(near, str) or len(near) != 2:
        raise InvalidValueError("--near is a longitude and a latitude; a town goes to --near-place")
    lon, lat = map(float, coordinates(near))
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InvalidValueError(
            f"--near is a longitude and then a latitude, not {describe_point((lon, lat))}"
        )
    return Hint((lon, lat))

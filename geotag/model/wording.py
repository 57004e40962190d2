"""Numbers, distances and names as people read them."""

import math

from geotag.crs.value import Crs
from geotag.model.geometry import Point, Shift
from geotag.text.shell import argument, quoted
from geotag.text.wording import describe_metres, rounded

_EARTH_RADIUS_METRES = 6_371_000
FAR_MOVE_METRES = 10_000


def describe_point(point: Point) -> str:
    return f"({point[0] + 0.0:.12g}, {point[1] + 0.0:.12g})"


def describe_place(place: Point) -> str:
    longitude, latitude = math.remainder(place[0], 360), place[1]
    return f"{abs(latitude):.4f}°{'NS'[latitude < 0]} {abs(longitude):.4f}°{'EW'[longitude < 0]}"


def describe_location(place: Point) -> str:
    """Such as "45.7600°N 4.8400°E, in Lyon, France". It loads the list of towns."""
    from geotag.model.towns import describe_surroundings

    return f"{describe_place(place)}, {describe_surroundings(place)}"


def reprojection_advice(crs: Crs | None = None, path: str | None = None) -> str:
    """Say that geotag does not reproject, and give the command that does."""
    target = argument(crs.definition) if crs and crs.definition else "CRS"
    return (
        "geotag does not reproject. To resample the image into another CRS, use GDAL: "
        f"gdalwarp -t_srs {target} {quoted(path) if path else 'IMAGE.tif'} reprojected.tif"
    )


def describe_distance(map_units: float, crs: Crs | None) -> str:
    unit = crs.unit if crs else None
    if unit is None:
        return f"{rounded(map_units)} map units"
    if unit.kind == "length":
        return describe_metres(map_units * unit.size)
    radians = map_units * unit.size
    text = f"{rounded(math.degrees(radians))}°"
    if radians > math.pi:
        return text
    return f"{text}, up to {describe_metres(radians * _EARTH_RADIUS_METRES)}"


def describe_shift(shift: Shift, crs: Crs | None) -> str:
    """On the ground, unless that is unknown or the map's own length says nearly the same."""
    pixels, metres, unit = rounded(shift.pixels), shift.ground_metres, crs and crs.unit
    true_to_scale = unit and math.isclose(shift.map_units * unit.size, metres or 0, rel_tol=0.005)
    distance = (
        describe_metres(metres)
        if metres and not true_to_scale
        else describe_distance(shift.map_units, crs)
    )
    return f"{distance} ({pixels} pixel{'' if pixels == '1' else 's'})"

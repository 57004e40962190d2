"""Converts coordinates that a user gives in one CRS into the CRS of an image."""

import math
from collections.abc import Sequence
from contextlib import suppress

from geotag.crs.value import Crs
from geotag.crs.wgs84 import Point
from geotag.errors import CrsError
from geotag.text.wording import describe_metres


def converted(points: Sequence[Point], source: Crs, target: Crs, notes: list[str]) -> list[Point]:
    """Return points in `target`. Each is x or longitude first, whatever its CRS's axis order.

    Where the two CRSs are on different datums, `notes` gains a line on how exact the shift is.

    Raises:
        CrsError: PROJ knows no way between the two, or a point has no place in one of them.
    """
    if source.same_place_as(target):
        return list(points)
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    from geotag.crs.decode import decode_horizontal, proj_reason

    ours, theirs = (decode_horizontal(crs.read_keys) for crs in (source, target))
    try:
        transformer = Transformer.from_crs(ours, theirs, always_xy=True)
        xs, ys = transformer.transform([x for x, _ in points], [y for _, y in points])
    except ProjError as error:
        raise CrsError(f"cannot convert from {source} to {target}: {proj_reason(error)}") from None
    for (x, y), new_x, new_y in zip(points, xs, ys, strict=True):
        if not math.isfinite(new_x + new_y) or (ours.is_geographic and abs(x) > 400):
            raise CrsError(
                f"the point ({x:.12g}, {y:.12g}) in {source} has no place in {target}; check "
                "--points-crs, and that x or longitude comes first"
            )
    used = transformer
    with suppress(ProjError):
        used = transformer.get_last_used_operation()
    if "Ballpark" in used.description:
        notes.append(
            f"no shift is known between the datums of {source.name} and {target.name}, so the "
            "converted points may be some hundreds of metres off"
        )
    elif used.accuracy > 1:
        notes.append(
            f"the shift between the datums of {source.name} and {target.name} is good to about "
            f"{describe_metres(used.accuracy)}"
        )
    return list(zip(xs, ys, strict=True))


def geographic_base(crs: Crs) -> Crs:
    """Return the longitude and latitude CRS that a projected CRS is built on."""
    from geotag.crs.decode import decode_horizontal

    return Crs.from_user_input(decode_horizontal(crs.read_keys).geodetic_crs)

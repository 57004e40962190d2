"""Converts control points into the CRS of their image."""

import math
from collections.abc import Sequence

from geotag.crs.transfer import converted, geographic_base
from geotag.crs.value import Crs
from geotag.errors import CrsError
from geotag.model.control_points import ControlPoint, rough_transform
from geotag.text.shell import argument
from geotag.text.wording import describe_metres

_NEGLIGIBLE_METRES = 0.1


def points_in(
    points: Sequence[ControlPoint], source: Crs, target: Crs, notes: list[str]
) -> list[ControlPoint]:
    """Return control points with x and y converted from `source` to `target`. Heights stay."""
    places = converted([(point.x, point.y) for point in points], source, target, notes)
    return [point._replace(x=x, y=y) for point, (x, y) in zip(points, places, strict=True)]


def projected(points: Sequence[ControlPoint], crs: Crs, notes: list[str]) -> list[ControlPoint]:
    """Return points that are in degrees on an unstated datum, converted into a projected CRS.

    Raises:
        CrsError: WGS 84 and the CRS's own datum would put them over half a pixel apart.
    """
    degrees = [(point.x, point.y) for point in points]
    own, on_wgs84 = (crs.lonlat(own_datum=choice).to_map(degrees) for choice in (True, False))
    if not all(math.isfinite(x + y) for x, y in own):
        raise CrsError(
            f"the longitudes and latitudes have no place in {crs}; check the CRS, and that the "
            "two columns are not swapped"
        )
    placed = [point._replace(x=x, y=y) for point, (x, y) in zip(points, own, strict=True)]
    transform, unit = rough_transform(placed), crs.unit.size if crs.unit else 1.0
    pixel = math.sqrt(abs(transform.determinant)) * unit if transform else 0.0
    apart, base = max(map(math.dist, own, on_wgs84)) * unit, geographic_base(crs)
    if apart > max(pixel / 2, _NEGLIGIBLE_METRES):
        raise CrsError(
            f"the points are longitudes and latitudes, and their datum matters by "
            f"{describe_metres(apart)}. Add --points-crs {argument(base.definition or '')} if "
            f"they are printed on the map ({base.name}), or --points-crs EPSG:4326 if they come "
            "from GPS or a web map (WGS 84)"
        )
    notes.append(f"converted the longitudes and latitudes from {base.name} to {crs}")
    return placed

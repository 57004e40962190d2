"""Where rasterio and pyproj put an image on the Earth."""

import math
import warnings

import rasterio
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError
from rasterio.errors import NotGeoreferencedWarning


def lonlats(crs, points):
    try:
        flat = CRS(crs).to_2d()
        to_degrees = Transformer.from_crs(flat, 4326, always_xy=True)
    except ProjError:
        return None
    found = [to_degrees.transform(*point) for point in points]
    return found if all(abs(x) <= 720 and abs(y) <= 90 for x, y in found) else None


def gdal_places(path, **options):
    """The upper left corner first, then more points of the image. None where it has no place."""
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        rasterio.Env(**options),
        rasterio.open(path) as dataset,
    ):
        transform, crs, (points, points_crs) = dataset.transform, dataset.crs, dataset.gcps
        if points:
            return points_crs and lonlats(
                points_crs, [(p.x, p.y) for p in sorted(points, key=lambda p: (p.col, p.row))]
            )
        shares = (0, 0.5, 1)
        pixels = [(u * dataset.width, v * dataset.height) for u in shares for v in shares]
    # Where GDAL finds no transform, rasterio may leave a scale in its own.
    if crs is None or (
        (transform.c, transform.f) == (0, 0)
        and any(w.category is NotGeoreferencedWarning for w in caught)
    ):
        return None
    return lonlats(crs, [transform * pixel for pixel in pixels])


def metres_apart(first, second):
    pairs = zip(first, second, strict=True)
    distances = [Geod(ellps="WGS84").inv(*one, *other)[2] for one, other in pairs]
    assert all(map(math.isfinite, distances))
    return max(distances)

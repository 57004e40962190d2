"""A STAC Item, with the projection extension."""

import json
import math
import os
import time
from itertools import accumulate
from typing import Any

from geotag.crs.meaning import has_vertical
from geotag.model import geometry
from geotag.model.footprint import footprint_geometry, to_degrees
from geotag.model.page import Page
from geotag.sidecars.format import Format, Subject
from geotag.text.uri import href_of

_PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"
_PICTURE_TYPES = {".png": "image/png", **dict.fromkeys((".jpg", ".jpeg", ".jpe"), "image/jpeg")}
_HAIRLINE_DEGREES = 0.001


class Stac(Format):
    name, suffixes = "stac", (".stac.json",)
    names_media_type = True

    def export(self, page: Page, subject: Subject, notes: list[str]) -> bytes:
        ref, crs = page.ref, page.ref.require_crs()
        shape, transform = footprint_geometry(ref, notes), ref.require_transform()
        projection: dict[str, Any] = {"code": crs.epsg and f"EPSG:{crs.epsg}"}
        if crs.epsg is None or has_vertical(crs.keys):
            projection["wkt2"] = crs.wkt
        projection |= {
            "shape": [ref.height, ref.width],
            "transform": geometry.terms(transform),
            "bbox": ref.bounds,
        }
        (centre,) = to_degrees(ref)([(ref.width / 2, ref.height / 2)])
        if crs.lonlat().on_earth and abs(centre[1]) <= 90:
            projection["centroid"] = {"lat": centre[1], "lon": math.remainder(centre[0], 360)}
        item = {
            "type": "Feature",
            "stac_version": "1.1.0",
            "stac_extensions": [_PROJECTION],
            "id": os.path.splitext(os.path.basename(subject.name))[0],
            "geometry": shape,
            "bbox": _bbox(shape),
            "properties": {
                "datetime": _time(subject),
                **{f"proj:{key}": value for key, value in projection.items()},
            },
            "links": [],
            "assets": {
                "image": {
                    "href": href_of(subject.link, notes),
                    "type": _media_type(subject),
                    "roles": ["data"],
                }
            },
        }
        return (json.dumps(item) + "\n").encode()


FORMAT = Stac()


def _media_type(subject: Subject) -> str:
    profile = "; profile=cloud-optimized" if subject.is_cog else ""
    suffix = os.path.splitext(subject.name)[1].lower()
    return _PICTURE_TYPES.get(suffix, f"image/tiff; application=geotiff{profile}")


def _time(subject: Subject) -> str:
    """Return when the file last changed. An Item must have a time, so a URL gets the present."""
    seconds = os.path.getmtime(subject.location) if os.path.isfile(subject.location) else None
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def _bbox(shape: dict[str, Any]) -> list[float]:
    """Return west, south, east and north. Across the antimeridian, west is the larger."""
    rings = (
        shape["coordinates"]
        if shape["type"] == "Polygon"
        else [each[0] for each in shape["coordinates"]]
    )
    spans = sorted((min(x for x, _ in ring), max(x for x, _ in ring)) for ring in rings)
    ys = [y for ring in rings for _, y in ring]
    # The box leaves out the widest range of longitudes that no part reaches.
    reaches = list(accumulate((east for _, east in spans), max))
    gaps = [(west - east, west, east) for (west, _), east in zip(spans[1:], reaches, strict=False)]
    around = (spans[0][0] + 360 - reaches[-1] + _HAIRLINE_DEGREES, spans[0][0], reaches[-1])
    _, west, east = max([around, *gaps])
    return [west, min(ys), east, max(ys)]

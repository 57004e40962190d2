"""A STAC Item, with the projection extension."""

import json
import math
import os
import time
from typing import Any
from urllib.parse import quote

from geotag.crs.meaning import has_vertical
from geotag.model import geometry
from geotag.model.footprint import footprint_geometry
from geotag.model.ground import place_of
from geotag.model.page import Page
from geotag.sidecars.format import Format, Subject

_PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"


class Stac(Format):
    name, suffixes = "stac", (".stac.json",)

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
        if centre := place_of(ref):
            projection["centroid"] = {"lat": centre[1], "lon": math.remainder(centre[0], 360)}
        href = (
            subject.link if "://" in subject.link else quote(subject.link, errors="surrogateescape")
        )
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
                    "href": href,
                    "type": "image/tiff; application=geotiff",
                    "roles": ["data"],
                }
            },
        }
        return (json.dumps(item) + "\n").encode()


FORMAT = Stac()


def _time(subject: Subject) -> str:
    """An Item must have one. A URL's is unknown, so it gets the present."""
    seconds = os.path.getmtime(subject.location) if os.path.isfile(subject.location) else None
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def _bbox(shape: dict[str, Any]) -> list[float]:
    """Across the antimeridian, west is the larger."""
    rings = (
        shape["coordinates"]
        if shape["type"] == "Polygon"
        else [each[0] for each in shape["coordinates"]]
    )
    wests, easts = ([pick(x for x, _ in ring) for ring in rings] for pick in (min, max))
    ys = [y for ring in rings for _, y in ring]
    west, east = (max(wests), min(easts)) if max(wests) > min(easts) else (min(wests), max(easts))
    return [west, min(ys), east, max(ys)]

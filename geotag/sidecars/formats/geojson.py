"""Footprints as GeoJSON: one collection for an image, or one for many."""

import json
from collections.abc import Iterable, Iterator

from geotag.model.footprint import footprint_geometry
from geotag.model.page import Page
from geotag.sidecars.format import Format

_START, _END = b'{"type": "FeatureCollection", "features": [\n', b"\n]}\n"


class GeoJson(Format):
    name, suffixes, joins = "geojson", (".geojson",), True

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        ref = page.ref
        geometry = footprint_geometry(ref, notes)
        properties = {"path": image, "width": ref.width, "height": ref.height, "crs": str(ref.crs)}
        feature = {"type": "Feature", "properties": properties, "geometry": geometry}
        return _START + json.dumps(feature).encode() + _END

    def joined(self, exports: Iterable[bytes]) -> Iterator[bytes]:
        yield _START
        for index, data in enumerate(exports):
            yield (b",\n" if index else b"") + data[len(_START) : -len(_END)]
        yield _END


FORMAT = GeoJson()

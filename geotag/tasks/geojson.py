"""Footprints as GeoJSON: one collection for an image, or one for many."""

from __future__ import annotations

import filecmp
import json
import os
from collections.abc import Iterable, Iterator

from geotag.files import StrPath, differing_output, refuse_tiff_output, replacing
from geotag.model.georeference import Georeference
from geotag.tasks.footprint import footprint_geometry

_START, _END = b'{"type": "FeatureCollection", "features": [\n', b"\n]}\n"


def render(name: str, ref: Georeference, notes: list[str]) -> bytes:
    geometry = footprint_geometry(ref, notes)
    properties = {"path": name, "width": ref.width, "height": ref.height, "crs": str(ref.crs)}
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    return _START + json.dumps(feature).encode() + _END


def joined(collections: Iterable[bytes]) -> Iterator[bytes]:
    """The pieces of one collection that holds the features of those that `render` made."""
    yield _START
    for index, data in enumerate(collections):
        yield (b",\n" if index else b"") + data[len(_START) : -len(_END)]
    yield _END


def write_footprints(path: StrPath, collections: Iterable[bytes], *, force: bool = False) -> None:
    """Joins the `data` of GeoJSON exports into one file."""
    path = os.fspath(path)
    refuse_tiff_output(path)
    with replacing(path) as temporary:
        with open(temporary, "xb") as file:
            file.writelines(joined(collections))
        if os.path.exists(path) and not force and not filecmp.cmp(temporary, path, shallow=False):
            raise differing_output(path)

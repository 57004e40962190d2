"""IIIF georeference annotations, as Allmaps writes them: control points in WGS 84."""

import re
from typing import Any

from geotag.crs.value import Crs
from geotag.errors import SidecarError
from geotag.model.georeference import Georeference
from geotag.sidecars.format import IGNORED_BY_GDAL, Content, Format, Host
from geotag.text.encoding import parse_json

_SVG_SIZE = re.compile(r'<svg[^>]*?\swidth="(\d+)"[^>]*?\sheight="(\d+)"')


class Annotation(Format):
    name, suffixes, rank, needs_host = "iiif", (".json",), IGNORED_BY_GDAL + 1, True

    def likeness(self, start: str) -> int:
        marks = ('"Annotation', '"georeferencing"', '"resourceCoords"', "api/extension/georef")
        return 8 * (start.startswith("{") and any(mark in start for mark in marks))

    def read(self, data: bytes, host: Host) -> Content:
        stored = parse_json(data)
        try:
            annotation = _only_annotation(stored)
            points = list(map(_point, annotation["body"]["features"]))
            size = _stated_size(annotation.get("target"))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise SidecarError(
                "this is not a whole IIIF georeference annotation: its body needs features with "
                "resourceCoords and a point's longitude and latitude"
            ) from None
        if not points:
            raise SidecarError("the annotation has no control points, so it cannot place an image")
        if not all(abs(lon) <= 540 and abs(lat) <= 90 for _, _, lon, lat in points):
            raise SidecarError("a control point of the annotation is not a longitude and latitude")
        across, down, notes = _scale(size, host.ref)
        scaled = [(col * across, row * down, lon, lat) for col, row, lon, lat in points]
        ref = Georeference(crs=Crs.from_user_input(4326)).with_control_points(scaled)
        return Content(ref, on_the_ground=True, notes=notes)


FORMAT = Annotation()


def _only_annotation(stored: Any) -> Any:
    annotations = stored.get("items", [stored])
    if len(annotations) != 1:
        raise SidecarError(
            f"it holds the annotations of {len(annotations):,} maps; save the one for this image "
            "in a file of its own"
        )
    return annotations[0]


def _point(feature: Any) -> tuple[float, float, float, float]:
    properties = feature["properties"]
    # Drafts of the extension had the second name.
    col, row = properties.get("resourceCoords") or properties["pixelCoords"]
    longitude, latitude = feature["geometry"]["coordinates"][:2]
    return float(col), float(row), float(longitude), float(latitude)


def _stated_size(target: Any) -> tuple[int, int] | None:
    """The size of the image whose pixels the points count, which may be a smaller copy."""
    if not isinstance(target, dict):
        return None
    for part in (target.get("source"), target):
        if isinstance(part, dict) and part.get("width") and part.get("height"):
            return int(part["width"]), int(part["height"])
    found = _SVG_SIZE.search(str(target.get("selector")))
    return (int(found[1]), int(found[2])) if found else None


def _scale(
    size: tuple[int, int] | None, image: Georeference
) -> tuple[float, float, tuple[str, ...]]:
    if not image.width or size == (image.width, image.height):
        return 1, 1, ()
    if size is None or min(size) < 1:
        return 1, 1, ("it states no image size, so its pixels were taken to be this image's",)
    across, down = image.width / size[0], image.height / size[1]
    stated = f"it is for an image of {size[0]} x {size[1]} pixels"
    # Resizing rounds the sides of the smaller image to whole pixels.
    if abs(across / down - 1) > 2 / min(*size, image.width, image.height):
        raise SidecarError(
            f"{stated}, and this one, {image.width} x {image.height}, has another shape"
        )
    return across, down, (f"{stated}, so its points were scaled to this image",)

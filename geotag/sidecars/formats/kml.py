"""Ground overlays in KML, as Google Earth writes them."""

import os
import re
from urllib.parse import unquote

from geotag.crs.value import Crs
from geotag.errors import ForeignSidecarError, SidecarError
from geotag.model import geometry
from geotag.model.geometry import Point
from geotag.sidecars.fitted import placed_by
from geotag.sidecars.format import IGNORED_BY_GDAL, Content, Format, Host
from geotag.text.encoding import decode
from geotag.text.numbers import parse_numbers, plain_numbers
from geotag.text.xml_tree import Element, parse_xml
from geotag.tiff.source import ByteSource

_EDGES = ("west", "south", "east", "north")
_WANTED = {"document", "folder", "groundoverlay", "icon", "href", "latlonbox", "rotation", *_EDGES}
_WANTED |= {"latlonquad", "coordinates"}


class Kml(Format):
    name, suffixes, rank = "kml", (".kml",), IGNORED_BY_GDAL + 1
    companion, updatable, in_parts = True, False, True

    def recognises(self, head: bytes) -> bool:
        return b"<kml" in head.replace(b"\0", b"").lower()

    def read_from(self, source: ByteSource, host: Host) -> Content:
        if source.size > self.max_bytes:
            raise ForeignSidecarError(f"the KML is over the limit of {self.max_bytes >> 20} MiB")
        return read_overlay(source.read(0, source.size), host)


FORMAT = Kml()


def read_overlay(data: bytes, host: Host) -> Content:
    text = decode(data).lstrip()
    if "groundoverlay" not in text.lower():
        raise ForeignSidecarError("the KML has no ground overlay")
    overlay = _chosen(parse_xml(text.encode(), _WANTED).below("groundoverlay"), host)
    width, height = host.ref.width, host.ref.height
    if not width:
        raise SidecarError("a ground overlay does not say its image's size; name the image")
    if quads := overlay.all("latlonquad"):
        corners, rounding = _quad(quads[0])
    elif boxes := overlay.all("latlonbox"):
        corners, rounding = _box(boxes[0]), 0.0
    else:
        raise SidecarError(f"line {overlay.line}: the overlay has no LatLonBox or LatLonQuad")
    if not all(abs(x) <= 540 and abs(y) <= 90.5 for x, y in corners):
        raise SidecarError(f"line {overlay.line}: the overlay lies off the globe")
    pixels = geometry.corner_pixels(width, height)
    points = [(*pixel, *corner) for pixel, corner in zip(pixels, corners, strict=True)]
    return placed_by(points, Crs.from_user_input(4326), rounding)._replace(on_the_ground=True)


def _chosen(overlays: list[Element], host: Host) -> Element:
    def stem(path: str) -> str:
        return os.path.splitext(re.split(r"[\\/]", path)[-1])[0].lower()

    own = [each for each in overlays if stem(unquote(each.text_of("href"))) == stem(host.path)]
    if len(own) == 1 or len(overlays) == 1:
        return (own or overlays)[0]
    raise ForeignSidecarError(
        f"the KML has {len(overlays):,} ground overlays, and {len(own)} show this image"
    )


def _quad(quad: Element) -> tuple[list[Point], float]:
    """It runs counterclockwise from the lower left."""
    tuples = [
        each.split(",") for each in re.sub(r"\s*,\s*", ",", quad.text_of("coordinates")).split()
    ]
    if len(tuples) not in (4, 5) or not all(len(each) in (2, 3) for each in tuples):
        raise SidecarError(f"line {quad.line}: LatLonQuad needs four corners of longitude,latitude")
    tokens = [(quad.line, token) for each in tuples[3::-1] for token in each[:2]]
    numbers = parse_numbers(tokens, decimal=".", remedy="")
    corners = [(x.value, y.value) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]
    return corners, min(number.last_place for number in numbers) / 2


def _box(box: Element) -> list[Point]:
    if missing := [edge for edge in _EDGES if not box.text_of(edge)]:
        raise SidecarError(f"line {box.line}: LatLonBox has no {missing[0]}")
    texts = [box.text_of(name) or "0" for name in (*_EDGES, "rotation")]
    west, south, east, north, rotation = plain_numbers(box.line, texts)
    east += 360 * (east < west)
    if west == east or south >= north:
        raise SidecarError(f"line {box.line}: LatLonBox has no area")
    corners = [(west, north), (east, north), (east, south), (west, south)]
    if not rotation:
        return corners
    # The image turns as a whole on the ground, where a degree of longitude is the shorter.
    x0, y0 = (west + east) / 2, (south + north) / 2
    (cos, sin), squeeze = geometry.cos_sin(rotation), max(geometry.cos_sin(y0)[0], 1e-9)
    offsets = (((x - x0) * squeeze, y - y0) for x, y in corners)
    return [(x0 + (x * cos - y * sin) / squeeze, y0 + x * sin + y * cos) for x, y in offsets]

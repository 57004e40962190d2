"""Ground overlays in KML, as Google Earth writes them."""

import math
import os
import re
from dataclasses import replace
from html import escape
from urllib.parse import unquote

from geotag.crs.value import Crs
from geotag.errors import ForeignSidecarError, PlacementError, SidecarError
from geotag.model import geometry
from geotag.model.footprint import corners_in_degrees
from geotag.model.geometry import Point
from geotag.model.ground import place_of
from geotag.model.page import Page
from geotag.sidecars.fitted import placed_by
from geotag.sidecars.format import IGNORED_BY_GDAL, Content, Format, Host, Subject
from geotag.text.encoding import decode
from geotag.text.numbers import parse_numbers, plain_decimal, plain_numbers
from geotag.text.wording import printable
from geotag.text.xml_tree import Element, parse_xml
from geotag.tiff.source import ByteSource

_EDGES = ("west", "south", "east", "north")
_WANTED = {"document", "folder", "groundoverlay", "icon", "href", "latlonbox", "rotation", *_EDGES}
_WANTED |= {"latlonquad", "coordinates"}


_OVERLAY = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
<Document><GroundOverlay>
  <name>{name}</name>
  <Icon><href>{link}</href></Icon>
  {place}
</GroundOverlay></Document>
</kml>
"""


class Kml(Format):
    name, suffixes, rank = "kml", (".kml",), IGNORED_BY_GDAL + 1
    companion, updatable, in_parts = True, False, True

    def recognises(self, head: bytes) -> bool:
        return b"<kml" in head.replace(b"\0", b"").lower()

    def read_from(self, source: ByteSource, host: Host) -> Content:
        if source.size > self.max_bytes:
            raise ForeignSidecarError(f"the KML is over the limit of {self.max_bytes >> 20} MiB")
        return read_overlay(source.read(0, source.size), host)

    def export(self, page: Page, subject: Subject, notes: list[str]) -> bytes:
        ref = page.ref
        ref.require_transform()
        corners, centre = corners_in_degrees(ref), place_of(replace(ref, crs=ref.require_crs()))
        if corners is None or centre is None:
            raise PlacementError("a corner of the image has no longitude and latitude on the Earth")
        turns = round(corners[0][0] - math.remainder(corners[0][0], 360))
        if not (ref.crs and ref.crs.unit and ref.crs.unit.kind == "angle"):
            corners = tuple(
                (corners[0][0] + math.remainder(x - corners[0][0], 360), y) for x, y in corners
            )
        xs, ys = [x - turns for x, _ in corners], [y for _, y in corners]
        pixel = math.hypot(xs[1] - xs[0], ys[1] - ys[0]) / ref.width
        if (
            math.hypot(math.remainder(sum(xs) / 4 - centre[0], 360), sum(ys) / 4 - centre[1])
            > 2 * pixel
        ):
            notes.append(
                "a viewer stretches it between its corners, which is over 2 pixels off "
                "in the middle"
            )
        skew = max(abs(xs[0] - xs[3]), abs(xs[1] - xs[2]), abs(ys[0] - ys[1]), abs(ys[2] - ys[3]))
        if skew < 0.01 * pixel and xs[0] < xs[1] and ys[0] > ys[3]:
            edges = zip(_EDGES, map(plain_decimal, (xs[0], ys[2], xs[2], ys[0])), strict=True)
            place = "<LatLonBox>{}</LatLonBox>".format("".join(f"<{n}>{v}</{n}>" for n, v in edges))
        else:
            pairs = (
                f"{plain_decimal(math.remainder(xs[n], 360))},{plain_decimal(ys[n])}"
                for n in (3, 2, 1, 0)
            )
            place = f"<gx:LatLonQuad><coordinates>{' '.join(pairs)}</coordinates></gx:LatLonQuad>"
        name, link = (
            escape(printable(text)) for text in (os.path.basename(subject.name), subject.link)
        )
        return _OVERLAY.format(name=name, link=link, place=place).encode()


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

"""Ground overlays in KML, as Google Earth writes them."""

import math
import os
import re
from html import escape
from itertools import pairwise
from urllib.parse import unquote

from geotag.crs.value import Crs
from geotag.errors import ForeignSidecarError, PlacementError, SidecarError
from geotag.model import geometry
from geotag.model.footprint import to_degrees
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.outline import is_on_globe
from geotag.model.page import Page
from geotag.model.rings import unwrapped
from geotag.sidecars.fitted import placed_by
from geotag.sidecars.format import IGNORED_BY_GDAL, Content, Format, Host, Subject
from geotag.text.encoding import decode
from geotag.text.numbers import parse_numbers, plain_decimal, plain_numbers
from geotag.text.uri import href_of
from geotag.text.wording import printable
from geotag.text.xml_tree import Element, parse_xml
from geotag.tiff.source import ByteSource

_EDGES = ("west", "south", "east", "north")
_WANTED = {"document", "folder", "groundoverlay", "icon", "href", "latlonbox", "rotation", *_EDGES}
_WANTED |= {"latlonquad", "coordinates"}
_SHARES = [n / 8 for n in range(9)]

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
        name = escape(printable(os.path.basename(subject.name)))
        place, link = _placement(page.ref, notes), escape(href_of(subject.link, notes))
        return _OVERLAY.format(name=name, link=link, place=place).encode()


FORMAT = Kml()


def _placement(ref: Georeference, notes: list[str]) -> str:
    """Return a LatLonBox where the edges follow meridians and parallels, or else a LatLonQuad."""
    grid = _ground_grid(ref)
    upper_left, upper_right, lower_left, lower_right = (
        grid[a][b] for a in (0, -1) for b in (0, -1)
    )
    pixel = abs(upper_right - upper_left) / ref.width
    error = max(
        abs(
            (upper_left * (1 - u) + upper_right * u) * (1 - v)
            + (lower_left * (1 - u) + lower_right * u) * v
            - place
        )
        for v, row in zip(_SHARES, grid, strict=True)
        for u, place in zip(_SHARES, row, strict=True)
    )
    if error > 2 * pixel:
        notes.append(
            f"a viewer stretches the image between its corners, which puts parts of it "
            f"{error / pixel:,.0f} pixels off; reproject it to EPSG:4326 for an exact overlay"
        )
    if any(abs(place.imag) > 90 + 1e-7 for row in grid for place in row):
        notes.append("the image's edge lies beyond a pole, which strict readers of KML may reject")
    west, north, east, south = upper_left.real, upper_left.imag, lower_right.real, lower_right.imag
    skew = max(abs(upper_right - complex(east, north)), abs(lower_left - complex(west, south)))
    if skew < 0.01 * pixel and west < east and south < north:
        edges = {"north": north, "south": south, "east": east, "west": west}  # the schema's order
        inside = "".join(f"<{n}>{plain_decimal(_rounded(v))}</{n}>" for n, v in edges.items())
        return f"<LatLonBox>{inside}</LatLonBox>"
    corners = (lower_left, lower_right, upper_right, upper_left)
    if max(each.real for each in corners) - min(each.real for each in corners) >= 180:
        raise PlacementError(
            "KML cannot show an image that spans half the globe unless it is north-up; "
            "make a north-up copy with geotag rectify, and export that"
        )
    pairs = (
        f"{plain_decimal(math.remainder(each.real, 360))},{plain_decimal(each.imag)}"
        for each in corners
    )
    return f"<gx:LatLonQuad><coordinates>{' '.join(pairs)}</coordinates></gx:LatLonQuad>"


def _rounded(degrees: float) -> float:
    """The edge of a projected world misses ±180 by a rounding error."""
    return math.copysign(180, degrees) if abs(abs(degrees) - 180) < 1e-7 else degrees


def _ground_grid(ref: Georeference) -> list[list[complex]]:
    """Return rows of places across the image, with no jump in longitude and a centre in ±180."""
    ref.require_transform()
    pixels = [(u * ref.width, v * ref.height) for v in _SHARES for u in _SHARES]
    places = to_degrees(ref)(pixels)
    if not (ref.require_crs().lonlat().on_earth and all(map(is_on_globe, places))):
        raise PlacementError(
            "a corner of the image has no longitude and latitude on the Earth; if it only passes "
            "the edge of its projection's map, reproject it to EPSG:4326 first, with gdalwarp"
        )
    count, middle = len(_SHARES), len(_SHARES) // 2
    rows = [places[start : start + count] for start in range(0, len(places), count)]
    starts = unwrapped([row[0] for row in rows])
    rows = [unwrapped([start, *row[1:]]) for start, row in zip(starts, rows, strict=True)]
    if any(abs(above[-1][0] - below[-1][0]) > 180 for above, below in pairwise(rows)):
        raise PlacementError(
            "the image surrounds a pole, which a KML overlay cannot show; "
            "reproject it to EPSG:4326 first, with gdalwarp"
        )
    shift = 360 * round(rows[middle][middle][0] / 360)
    return [[complex(x - shift, y) for x, y in row] for row in rows]


def read_overlay(data: bytes, host: Host) -> Content:
    text = decode(data).lstrip()
    if "groundoverlay" not in text.lower():
        raise ForeignSidecarError(
            "the KML has no ground overlay, which is the only part of KML that places an image"
        )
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
    if not all(abs(x) <= 540 and abs(y) <= 100 for x, y in corners):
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
        raise SidecarError(
            f"line {box.line}: LatLonBox has no {missing[0]} edge, and an overlay needs all four"
        )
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

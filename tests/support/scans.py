"""Made-up pictures: a scanned map sheet with a margin, and an aerial photo."""

from typing import NamedTuple

import cv2
import numpy as np
import tifffile
from affine import Affine
from pyproj import CRS, Transformer


class Sheet(NamedTuple):
    """`marks` holds (col, row, longitude, latitude): four corners clockwise, then the middle."""

    transform: Affine
    size: tuple[int, int]
    marks: list[tuple[float, float, float, float]]


def hills(width, height, seed=1, grains=(3, 7, 15)):
    """Smooth noise from 0 to 1."""
    random = np.random.default_rng(seed)
    layers = (
        cv2.resize(random.random((n, n), "float32"), (width, height), interpolation=cv2.INTER_CUBIC)
        / n**0.8
        for n in grains
    )
    return cv2.normalize(sum(layers), None, 0, 1, cv2.NORM_MINMAX)


def photo(width, height, seed=1):
    detail = hills(width, height, seed, (12, 25, 50, 100, 200))
    return (detail[..., None] * (190, 170, 130) + (30, 60, 40)).astype("uint8")


def scanned_sheet(path, crs="EPSG:23032", west=11.5, south=48.0, **layout):
    """Writes a sheet of 15 by 7.5 minutes, slightly askew and with no georeferencing."""
    width, height, crs = 1500, 1200, CRS(crs)
    project = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform
    east, north = west + 0.25, south + 0.125
    places = [(west, north), (east, north), (east, south), (west, south)]
    places.append((west + 0.125, south + 0.0625))
    transform = (
        Affine.translation(*project(*places[4]))
        * Affine.rotation(2.6)
        * Affine.scale(15, -15)
        * Affine.translation(-width / 2, -height / 2 - 20)
    )
    pixels = np.array([~transform * project(*place) for place in places])

    land = hills(width, height)
    drawn = np.full((height, width, 3), (243, 237, 218), "uint8")
    drawn[hills(width, height, 2, (6, 14, 40)) > 0.6] = (200, 220, 170)
    for level in np.arange(0.2, 1, 0.045):
        lines, _ = cv2.findContours((land > level).view("uint8"), cv2.RETR_LIST, 1)
        cv2.polylines(drawn, lines, True, (190, 140, 95), 1, cv2.LINE_AA)
    drawn[land < 0.17] = (165, 205, 228)
    across = np.arange(width)
    for start, slope, colour in ((300, 0.35, (190, 60, 50)), (900, -0.3, (70, 130, 190))):
        line = np.stack([across, start + slope * across + 45 * np.sin(across / (start / 7))], -1)
        cv2.polylines(drawn, [line.astype("int32")], False, colour, 3, cv2.LINE_AA)

    ink, fine = (40, 35, 30), ((pixels - 0.5) * 16).round().astype("int32")
    inside = cv2.fillPoly(np.zeros((height, width), "uint8"), [fine[:4]], 1, shift=4)
    drawn[inside == 0] = (247, 243, 230)
    cv2.polylines(drawn, [fine[:4]], True, ink, 2, cv2.LINE_AA, 4)
    cv2.drawMarker(drawn, pixels[4].astype(int).tolist(), ink, cv2.MARKER_CROSS, 30)
    for (col, row), (lon, lat) in zip(pixels[:4].astype(int).tolist(), places, strict=False):
        at = (col - 110, row - 18 if lat == north else row + 38)
        cv2.putText(drawn, f"{lon:g} E  {lat:g} N", at, cv2.FONT_HERSHEY_SIMPLEX, 0.8, ink, 2, 16)
    cv2.putText(drawn, "SAMPLE SHEET", (560, 80), cv2.FONT_HERSHEY_TRIPLEX, 1.5, ink, 2, 16)
    tifffile.imwrite(path, drawn, **layout)
    marks = [(*pixel, *place) for pixel, place in zip(pixels.tolist(), places, strict=True)]
    return Sheet(transform, (width, height), marks)

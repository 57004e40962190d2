"""ERDAS's binary `.aux`. It overrides the tags, and may hold overviews that must survive."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace

from affine import Affine

from geotag.crs import build, registry
from geotag.crs.datum_names import fips_zone
from geotag.crs.value import Crs
from geotag.crs.wkt import crs_from_text
from geotag.errors import CrsError, ForeignSidecarError
from geotag.model import geometry
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars import hfa
from geotag.sidecars.format import PICTURES, Aspect, Content, Format, Host
from geotag.tiff.source import ByteSource, BytesSource

_NODES = {
    Aspect.PLACEMENT: ("Eprj_MapInfo", "MapToPixelXForm"),
    Aspect.CRS: ("Projection", "ProjectionX"),
}
_UNITS = {"meters": 9001, "meter": 9001, "m": 9001}
_UNITS |= {"feet": 9003, "us_survey_feet": 9003, "international_feet": 9002}
_GEOGRAPHIC, _UTM, _STATE_PLANE = 0, 1, 2
_PARAMETRIC = 0  # a datum that is a shift of seven parameters, and no grid
_ORIGIN = (build.LONGITUDE, build.LATITUDE, *build.OFFSETS)
# By ERDAS's number: the method, and the keys of the parameters from the third on.
_METHODS = {
    3: (build.ALBERS, (*build.PARALLELS, *_ORIGIN)),
    4: (build.LAMBERT_CONIC, (*build.PARALLELS, *_ORIGIN)),
    5: (build.MERCATOR, (None, None, build.LONGITUDE, build.PARALLELS[0], *build.OFFSETS)),
    6: (build.POLAR_STEREOGRAPHIC, (None, None, *_ORIGIN)),
    7: (build.POLYCONIC, (None, None, *_ORIGIN)),
    9: (build.TRANSVERSE_MERCATOR, (build.SCALE, None, *_ORIGIN)),
    11: (build.LAMBERT_AZIMUTHAL, (None, None, *_ORIGIN)),
    12: (build.AZIMUTHAL_EQUIDISTANT, (None, None, *_ORIGIN)),
    16: (build.SINUSOIDAL, (None, None, build.LONGITUDE, None, *build.OFFSETS)),
    36: (build.TRANSVERSE_MERCATOR, (build.SCALE, None, *_ORIGIN)),  # as Gauss-Krüger
    51: (build.CASSINI, (None, None, *_ORIGIN)),
    70: (build.HOTINE, (build.SCALE, build.AZIMUTH, *_ORIGIN, build.GRID_ANGLE)),
    71: (build.SOUTH_ORIENTATED, (build.SCALE, None, *_ORIGIN)),
}


class Erdas(Format):
    name, suffixes, rank, slot = "erdas", (".aux",), -10, "pam"
    companion = in_parts = True
    gdal_reads_beside = PICTURES

    def endings(self, suffix: str) -> list[str]:
        return [".aux", suffix + ".aux"]

    def may_serve(self, suffix: str, ending: str) -> bool:
        return False  # it names its image

    def recognises(self, head: bytes) -> bool:
        return head.startswith(hfa.MAGIC)

    def read_from(self, source: ByteSource, host: Host) -> Content:
        tree = hfa.Tree(source)
        top = tree.children(tree.root)
        layers = [node for node in top if node.type == "Eimg_Layer"]
        if not layers:
            raise ForeignSidecarError("the ERDAS file describes no image")
        width, height = tree.fields(layers[0]).take("2i")
        named = next((tree.fields(n).text() for n in top if n.type == "Eimg_DependentFile"), None)
        _check_owner(host, named, width, height)
        nodes = {key: node for node in tree.children(layers[0]) for key in (node.name, node.type)}
        ref, opaque, notes = Georeference(max(width, 0), max(height, 0)), Aspect.NOTHING, []
        transform, units = _transform(tree, nodes)
        if transform is not None:
            ref = ref.with_transform(transform)
        elif "MapToPixelXForm" in nodes:
            opaque = Aspect.PLACEMENT
            notes.append("it places the image by a polynomial that geotag does not read")
        try:
            ref = replace(ref, crs=_crs(tree, nodes, units))
        except CrsError as error:
            opaque |= Aspect.CRS
            notes.append(error.reason)
        fits = named is not None and host.bands in (0, len(layers))
        return Content(ref, opaque=opaque, gdal_can_read=fits, notes=tuple(notes))

    def updated(self, data: bytes, page: Page, stale: Aspect, notes: list[str]) -> bytes:
        tree, disarmed = hfa.Tree(BytesSource(data)), bytearray(data)
        names = [name for aspect, own in _NODES.items() if aspect in stale for name in own]
        for layer in tree.children(tree.root):
            if layer.type == "Eimg_Layer":
                tree.unlink(disarmed, layer, names)
        return bytes(disarmed)


FORMAT = Erdas()


def _check_owner(host: Host, named: str | None, width: int, height: int) -> None:
    """Raise if the file belongs to another image.

    As in GDAL, one that names a missing file serves the image that was renamed.
    """
    folder, name = os.path.split(host.path)
    other = re.split(r"[\\/]", named or name)[-1]
    if (
        host.companions
        and other.lower() != name.lower()
        and os.path.isfile(os.path.join(folder, other))
    ):
        raise ForeignSidecarError(f"it belongs to {other}")
    if host.ref.width and (width, height) != (host.ref.width, host.ref.height):
        raise ForeignSidecarError(f"it is for an image of {width} x {height} pixels")


def _transform(tree: hfa.Tree, nodes: Mapping[str, hfa.Node]) -> tuple[Affine | None, str]:
    """Return the transform and its unit's name. ERDAS counts from the first pixel's centre."""
    if node := nodes.get("Eprj_MapInfo"):
        fields = tree.fields(node)
        fields.text()
        (x, y), (_, last_y), (across, down) = (fields.pointed("2d") for _ in range(3))
        units = fields.text().lower()
        terms = (across, 0, x, 0, -down if y >= last_y else down, y)
        centred = geometry.build(*(term / (3600 if units == "ds" else 1) for term in terms))
        return geometry.shifted(centred, -0.5, -0.5), units
    units = ""
    if node := nodes.get("Eimg_MapInformation"):
        fields = tree.fields(node)
        fields.text()
        units = fields.text().lower()
    steps = tree.children(nodes["MapToPixelXForm"]) if "MapToPixelXForm" in nodes else []
    if [step.type for step in steps] != ["Efga_Polynomial"]:
        return None, units
    fields = tree.fields(steps[0])
    if fields.take("4i") != (1, 2, 2, 3):
        return None, units
    fields.items("i")
    matrix, vector = fields.matrix(), fields.matrix()
    if (len(matrix), len(vector)) != (4, 2):
        return None, units
    to_pixel = geometry.build(matrix[0], matrix[2], vector[0], matrix[1], matrix[3], vector[1])
    return geometry.shifted(~geometry.require_usable(to_pixel), -0.5, -0.5), units


def _geographic(tree: hfa.Tree, projection: hfa.Node, fields: hfa.Fields) -> Crs:
    """Return the geographic CRS, from the datum's name or else from its spheroid and shift."""
    spheroid, axes = (fields.text(), fields.take("2d")) if fields.take("2I")[0] else ("", ())
    node = next((n for n in tree.children(projection) if n.type == "Eprj_Datum"), None)
    details = tree.fields(node) if node else None
    datum = details.text() if details else ""
    try:
        # Where no datum was chosen, ERDAS repeats the spheroid's name.
        return build.geographic("" if datum == spheroid and "WGS" not in datum else datum, spheroid)
    except CrsError:
        if not (details and axes and details.take("H") == (_PARAMETRIC,)):
            raise
        shift = details.items("d")
        if len(shift) != 7 or not any(shift):
            raise
    # ERDAS rotates the frame, in radians, and TOWGS84 the point, in arc-seconds.
    terms = (*shift[:3], *(-math.degrees(turn) * 3600 for turn in shift[3:6]), shift[6] * 1e6)
    numbers = ",".join(f"{term + 0.0:.10g}" for term in terms)
    return Crs.from_user_input(f"+proj=longlat +a={axes[0]} +b={axes[1]} +towgs84={numbers}")


def _crs(tree: hfa.Tree, nodes: Mapping[str, hfa.Node], units: str) -> Crs | None:
    if "ProjectionX" in nodes and (
        wkt := re.search(rb"(PROJCS|GEOGCS)\[[^\0]*", tree.fields(nodes["ProjectionX"]).data)
    ):
        return crs_from_text(wkt[0].decode("latin-1"))
    if "Projection" not in nodes:
        return None
    fields = tree.fields(nodes["Projection"])
    is_external, number = fields.take("Hi")
    _, name, (zone,), values = fields.text(), fields.text(), fields.take("i"), fields.items("d")
    base = _geographic(tree, nodes["Projection"], fields)
    if number == _GEOGRAPHIC and not is_external:
        return base
    if is_external and name == "New Zealand Map Grid" and base.epsg == 4272:
        return Crs.from_user_input(27200)
    unit = registry.unit(_UNITS.get(units or "meters"))
    if (
        unit
        and unit.code
        and len(values) >= 8
        and all(map(math.isfinite, values))
        and not is_external
    ):
        if number == _UTM:
            return build.utm(base, zone, south=values[3] < 0, unit=unit.code)
        if number == _STATE_PLANE:
            return build.state_plane(base, -zone if zone < 0 else fips_zone(zone), unit.code)
        if number in _METHODS:
            method, keys = _METHODS[number]
            given = {
                key: value / unit.size
                if key in build.OFFSETS
                else value
                if key == build.SCALE
                else round(math.degrees(value), 11)
                for key, value in zip(keys, values[2:], strict=False)
                if key
            }
            return build.projected(base, method, given, unit.code)
    raise CrsError(
        f"geotag does not know the projection {name!r}, zone {zone}, in {units!r}; "
        "give the CRS with set --crs"
    )

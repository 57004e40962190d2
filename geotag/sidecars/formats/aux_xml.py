"""GDAL's `.aux.xml`. Its georeferencing overrides the tags; its statistics must survive."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from html import escape

from affine import Affine

from geotag.crs.wkt import crs_from_text, wkt_for
from geotag.errors import CrsError, GeotagError, SidecarError
from geotag.files import read_small
from geotag.keys.names import Key
from geotag.model.georeference import Georeference
from geotag.model.nodata import stored_nodata
from geotag.model.page import Page
from geotag.sidecars import geodata_xform
from geotag.sidecars.format import PICTURES, Aspect, Content, Format, Host
from geotag.sidecars.formats import world
from geotag.text.encoding import decode, encoding_of
from geotag.text.numbers import plain_decimal, plain_numbers
from geotag.text.xml_tree import Element, parse_xml
from geotag.tiff.fields import Field, FieldType

_EMPTY = b"<PAMDataset>\n</PAMDataset>\n"
_WANTED = {"srs", "geotransform", "gcplist", "gcp", "metadata", *geodata_xform.WANTED}
_WANTED |= {"pamrasterband", "nodatavalue"}
_NOT_IN_XML = re.compile("[\\x00-\\x1f\\x7f\\ud800-\\udfff\\ufffe\\uffff]")
_MAPPING = "dataaxistosrsaxismapping"


class AuxXml(Format):
    name, suffixes, rank, companion = "aux", (".aux.xml",), -20, True
    holds = Aspect.BOTH | Aspect.NODATA
    ending, slot = "{}.aux.xml", "pam"
    written_for_pictures, gdal_reads_beside = True, PICTURES

    def likeness(self, start: str) -> int:
        return 6 * start.startswith("<")

    def read(self, data: bytes, host: Host) -> Content:
        _, root = _parse(data)
        ref, content, xform = Georeference(), Content(Georeference()), None
        systems, esri = root.all("srs"), [element for element, _ in _esri_transforms(root)]
        described = systems[0] if systems else None
        definition = described.text if described else ""
        if transforms := [each for each in root.all("geotransform") if each.text.strip()]:
            values = plain_numbers(transforms[0].line, transforms[0].text.split(","))
            if len(values) != 6:
                raise SidecarError(
                    f"line {transforms[0].line}: GeoTransform has {len(values)} numbers, not 6"
                )
            ref = ref.with_transform(Affine.from_gdal(*values))
        elif (lists := root.all("gcplist")) and lists[0].all("gcp"):
            ref = ref.with_control_points(map(_control_point, lists[0].all("gcp")))
            if lists[0].attributes.get("projection", "").strip():
                described, definition = lists[0], lists[0].attributes["projection"]
        elif xform := next(filter(geodata_xform.places_image, esri), None):
            hint, earlier = _world_file(host, "wx"), host.ref.transform or _world_file(host, "w")
            content = geodata_xform.read_xform(xform, host, hint, earlier)
            ref = content.ref

        # To GDAL, an SRS that is empty says that there is none.
        blank = Aspect.CRS if described and not definition.strip() else Aspect.NOTHING
        if not described:
            definition = next((wkt for each in esri if (wkt := each.text_of("wkt"))), "")
        if definition.strip():
            try:
                crs = crs_from_text(definition)
            except CrsError as error:
                if not ref.is_placed:
                    raise
                blank = Aspect.CRS
                content = content._replace(notes=(*content.notes, error.reason))
            else:
                ref = ref.with_crs(crs)
                ref = _with_attributes(ref, described, definition) if described else ref
        if xform:
            seen = (
                Georeference(crs=ref.crs)
                if systems
                else geodata_xform.as_gdal_reads(xform, host, ref.crs)
            )
            content = content._replace(by_gdal=seen)
        return content._replace(
            ref=ref,
            opaque=content.opaque | blank,
            nodata=tuple(
                stored_nodata(Field(FieldType.ASCII, 0, e.text.encode()))
                for e in root.below("nodatavalue")
            ),
            gdal_can_read=b"\0" not in data[:4],
            notes=(*content.notes, *(ref.crs.notes if ref.crs else ())),
        )

    def write(self, page: Page, image: str, notes: list[str]) -> bytes:
        if page.ref.is_placed or page.ref.crs is None:
            page.ref.require_placement()
        return _render(page.ref, None)

    def written_over(self, existing: bytes, data: bytes, page: Page) -> bytes | None:
        merged = _render(page.ref, existing)
        return merged if existing in (merged, _without(existing, Aspect.BOTH)) else None

    def forced_over(self, existing: bytes, data: bytes, page: Page) -> bytes:
        return _render(page.ref, existing)

    def updated(self, data: bytes, page: Page, stale: Aspect, notes: list[str]) -> bytes:
        return _without(data, stale)

    def stored(self, data: bytes | None, page: Page, edited: Aspect) -> bytes | None:
        """Store what a picture's world file cannot hold: the CRS and control points."""
        ref, old = page.ref, data if data and data.strip() else _EMPTY
        # A list of points names its own CRS, so the two are written together.
        edited = Aspect.BOTH if ref.control_points else edited
        wanted = Georeference(crs=ref.crs if Aspect.CRS in edited else None)
        rest = _without(old, edited)
        if lines := _elements(replace(wanted, control_points=ref.control_points)):
            return _encode_like(rest, _with_lines(rest, lines))
        return data if rest == old else rest if _parse(rest)[1].child_count else None


FORMAT = AuxXml()


def _parse(data: bytes) -> tuple[bytes, Element]:
    utf8 = decode(data).lstrip().encode()
    root = parse_xml(utf8, _WANTED)
    if root.name not in ("pamdataset", "geodataxform"):
        raise SidecarError("this is not GDAL's .aux.xml: its root element is not PAMDataset")
    return utf8, root


def _esri_transforms(root: Element) -> list[tuple[Element, Element]]:
    """Each GeodataXform, with the element to cut in order to remove it."""
    own = [root] if root.name == "geodataxform" else root.all("geodataxform")
    found = [(element, element) for element in own]
    for metadata in root.all("metadata"):
        for element in metadata.all("geodataxform"):
            found.append((element, metadata if metadata.child_count == 1 else element))
    return found


def _world_file(host: Host, ending: str) -> Affine | None:
    for path in host.companions:
        if path.lower().endswith(ending):
            with suppress(GeotagError):
                return world.read(read_small(path, world.MAX_BYTES)).ref.transform
    return None


def _data_axes(element: Element, definition: str) -> list[int]:
    """Return which stored coordinate is x and which y, counted from 1 and negative if reversed."""
    stated = element.attributes.get(_MAPPING, "").split(",")[:2]
    if len(stated) < 2:
        return [1, 2]
    from geotag.crs.parse import is_north_first

    mapping = [round(value) for value in plain_numbers(element.line, stated)]
    if sorted(map(abs, mapping)) != [1, 2]:
        raise SidecarError(f"line {element.line}: dataAxisToSRSAxisMapping is not 1,2 or 2,1")
    wanted = (2, 1) if is_north_first(definition) else (1, 2)
    return [
        n if axis > 0 else -n for w in wanted for n, axis in enumerate(mapping, 1) if abs(axis) == w
    ]


def _with_attributes(ref: Georeference, element: Element, definition: str) -> Georeference:
    if ref.crs and (epoch := element.attributes.get("coordinateepoch")):
        keys = ref.crs.keys.updated({Key.CoordinateEpoch: plain_numbers(element.line, [epoch])[0]})
        ref = replace(ref, crs=replace(ref.crs, keys=keys))
    axes = _data_axes(element, definition)

    def ordered(*stored: float) -> list[float]:
        return [stored[abs(axis) - 1] * math.copysign(1, axis) for axis in axes]

    if axes == [1, 2] or not ref.is_placed:
        return ref
    if (t := ref.transform) is None:
        return ref.with_control_points(
            (*p[:2], *ordered(p.x, p.y), p.z) for p in ref.control_points
        )
    (a, d), (b, e), (c, f) = ordered(t.a, t.d), ordered(t.b, t.e), ordered(t.c, t.f)
    return Georeference(crs=ref.crs).with_transform(Affine(a, b, c, d, e, f))


def _control_point(element: Element) -> list[float]:
    given = {"z": "0", **element.attributes}
    return plain_numbers(
        element.line, [given.get(name, "") for name in ("pixel", "line", "x", "y", "z")]
    )


def _without(data: bytes, stale: Aspect) -> bytes:
    """The file less the elements that override the placement, the CRS or both."""
    placement, crs = Aspect.PLACEMENT in stale, Aspect.CRS in stale
    utf8, root = _parse(data)
    systems, lists = root.all("srs"), root.all("gcplist")
    # Coordinates in another order mean nothing without the element that says so.
    if crs and any(_data_axes(each, each.text) != [1, 2] for each in systems if each.text.strip()):
        placement = True
    cut = systems * crs + (root.all("geotransform") + lists) * placement
    cut += root.below("nodatavalue") * (Aspect.NODATA in stale)
    definitions = [each.attributes.get("projection", "") for each in lists] * placement
    for element, whole in _esri_transforms(root):
        if placement if geodata_xform.places_image(element) else crs:
            cut.append(whole)
            definitions.append(element.text_of("wkt"))
        elif crs:
            cut += element.all("spatialreference")
    spans = [(element.start, element.end) for element in cut]
    for points in lists if crs and not placement else ():
        named = re.compile(rb"""\sProjection\s*=\s*("[^"]*"|'[^']*')""", re.IGNORECASE)
        if found := named.search(utf8, points.start, points.end):
            spans.append(found.span())
    if not spans:
        return data
    kept, position = [], 0
    for start, end in sorted(spans):
        kept.append(utf8[position:start].rstrip())
        position = end
    rest = _EMPTY if root in cut else b"".join(kept) + utf8[position:]
    # What was cut may have held the only record of the CRS.
    if not (crs or systems) and (definition := next(filter(str.strip, definitions), None)):
        rest = _with_lines(rest, [f"<SRS>{_xml_text(definition)}</SRS>"])
    return _encode_like(data, rest)


def _with_lines(data: bytes, lines: list[str]) -> bytes:
    utf8, root = _parse(data)
    if root.name != "pamdataset" or utf8[root.start : root.end].endswith(b"/>"):
        utf8, root = _parse(_EMPTY)
    inside = utf8.index(b">", root.start) + 1
    return utf8[:inside] + "".join(f"\n  {line}" for line in lines).encode() + utf8[inside:]


def _encode_like(original: bytes, utf8: bytes) -> bytes:
    encoding = encoding_of(original)
    mark = "\ufeff" if original.decode(encoding).startswith("\ufeff") else ""
    return (mark + utf8.decode()).encode(encoding, "xmlcharrefreplace")


def _render(ref: Georeference, existing: bytes | None) -> bytes:
    """A new file, or the existing one with only its georeferencing replaced."""
    base = _without(existing or _EMPTY, Aspect.of(ref))
    return _encode_like(base, _with_lines(base, _elements(ref)))


def _elements(ref: Georeference) -> list[str]:
    wkt = _xml_text(wkt_for(ref.crs, esri=False)) if ref.crs else ""
    epoch = (
        f' coordinateEpoch="{plain_decimal(ref.crs.epoch)}"' if ref.crs and ref.crs.epoch else ""
    )
    lines = [f"<SRS{epoch}>{wkt}</SRS>"] if wkt and not ref.control_points else []
    if ref.geotransform:
        lines.append(
            f"<GeoTransform>{', '.join(map(plain_decimal, ref.geotransform))}</GeoTransform>"
        )
    if ref.control_points:
        lines.append('<GCPList Projection="{}">'.format(wkt.replace('"', "&quot;")))
        template = '  <GCP Id="{}" Pixel="{}" Line="{}" X="{}" Y="{}" Z="{}"/>'
        for number, point in enumerate(ref.control_points, 1):
            lines.append(template.format(number, *map(plain_decimal, point)))
        lines.append("</GCPList>")
    return lines


def _xml_text(wkt: str) -> str:
    """Return text without the characters that XML forbids, which a citation may contain."""
    return escape(_NOT_IN_XML.sub(" ", wkt), quote=False)

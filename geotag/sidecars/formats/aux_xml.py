"""GDAL's `.aux.xml`. Its georeferencing overrides the tags; its statistics must survive."""

import re
from collections.abc import Sequence
from html import escape

from affine import Affine

from geotag.crs.wkt import crs_from_text, wkt_for
from geotag.errors import SidecarError
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars.format import Aspect, Content, Format, Host
from geotag.text.encoding import decode, encoding_of
from geotag.text.numbers import parse_numbers
from geotag.text.wording import plain_decimal
from geotag.text.xml_tree import Element, parse_xml

_EMPTY = b"<PAMDataset>\n</PAMDataset>\n"
_ESRI_PLACEMENTS = ("sourcegcps", "coeffx")
_WANTED = {"srs", "geotransform", "gcplist", "gcp", "metadata", "geodataxform", *_ESRI_PLACEMENTS}
_WANTED |= {"spatialreference", "wkt"}


class AuxXml(Format):
    name, suffixes, rank, companion = "aux", (".aux.xml",), -20, True
    ending = "{}.aux.xml"

    def likeness(self, start: str) -> int:
        return 6 * start.startswith("<")

    def read(self, data: bytes, host: Host) -> Content:
        _, root = _parse(data)
        ref = Georeference()
        esri = [element for element, _ in _esri_transforms(root)]
        definitions = [element.text for element in root.all("srs")]
        if transforms := root.all("geotransform"):
            values = _values(transforms[0].line, transforms[0].text.split(","))
            if len(values) != 6:
                raise SidecarError(
                    f"line {transforms[0].line}: GeoTransform has {len(values)} numbers, not 6"
                )
            ref = ref.with_transform(Affine.from_gdal(*values))
        elif (lists := root.all("gcplist")) and lists[0].all("gcp"):
            ref = ref.with_control_points(map(_control_point, lists[0].all("gcp")))
            definitions.insert(0, lists[0].attributes.get("projection", ""))
        definitions += [wkt for element in esri for wkt in _esri_wkt(element)]
        if definition := next(filter(str.strip, definitions), None):
            ref = ref.with_crs(crs_from_text(definition))
        return Content(
            ref,
            has_opaque_placement=not ref.is_placed and any(map(_places_image, esri)),
            gdal_can_read=b"\0" not in data[:4],
            notes=ref.crs.notes if ref.crs else (),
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


FORMAT = AuxXml()


def _parse(data: bytes) -> tuple[bytes, Element]:
    utf8 = decode(data).lstrip().encode()
    root = parse_xml(utf8, _WANTED)
    if root.name != "pamdataset":
        raise SidecarError("this is not GDAL's .aux.xml: its root element is not PAMDataset")
    return utf8, root


def _esri_transforms(root: Element) -> list[tuple[Element, Element]]:
    """Each GeodataXform, with the element to cut in order to remove it."""
    found = [(element, element) for element in root.all("geodataxform")]
    for metadata in root.all("metadata"):
        for element in metadata.all("geodataxform"):
            found.append((element, metadata if metadata.child_count == 1 else element))
    return found


def _places_image(esri: Element) -> bool:
    return any(part.child_count for name in _ESRI_PLACEMENTS for part in esri.all(name))


def _esri_wkt(esri: Element) -> list[str]:
    return [wkt.text for system in esri.all("spatialreference") for wkt in system.all("wkt")]


def _values(line: int, tokens: Sequence[str]) -> list[float]:
    numbers = parse_numbers([(line, token) for token in tokens], decimal=".", remedy="")
    return [number.value for number in numbers]


def _control_point(element: Element) -> list[float]:
    given = {"z": "0", **element.attributes}
    return _values(element.line, [given.get(name, "") for name in ("pixel", "line", "x", "y", "z")])


def _without(data: bytes, stale: Aspect) -> bytes:
    """The file less the elements that override the placement, the CRS or both."""
    placement, crs = Aspect.PLACEMENT in stale, Aspect.CRS in stale
    utf8, root = _parse(data)
    cut = root.all("srs") if crs else []
    if placement:
        cut += root.all("geotransform") + root.all("gcplist")
    for element, whole in _esri_transforms(root):
        if placement if _places_image(element) else crs:
            cut.append(whole)
        elif crs:
            cut += element.all("spatialreference")
    spans = [(element.start, element.end) for element in cut]
    if crs and not placement:
        for points in root.all("gcplist"):
            named = re.compile(rb"""\sProjection\s*=\s*("[^"]*"|'[^']*')""", re.IGNORECASE)
            if found := named.search(utf8, points.start, points.end):
                spans.append(found.span())
    if not spans:
        return data
    kept, position = [], 0
    for start, end in sorted(spans):
        kept.append(utf8[position:start].rstrip())
        position = end
    return _encode_like(data, b"".join(kept) + utf8[position:])


def _encode_like(original: bytes, utf8: bytes) -> bytes:
    encoding = encoding_of(original)
    mark = "\ufeff" if original.decode(encoding).startswith("\ufeff") else ""
    return (mark + utf8.decode()).encode(encoding, "xmlcharrefreplace")


def _render(ref: Georeference, existing: bytes | None) -> bytes:
    """A new file, or the existing one with only its georeferencing replaced."""
    wkt = escape(wkt_for(ref.crs, esri=False), quote=False) if ref.crs else ""
    lines = [f"<SRS>{wkt}</SRS>"] if wkt and not ref.control_points else []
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
    base = _without(existing or _EMPTY, Aspect.of(ref))
    utf8, root = _parse(base)
    if utf8[root.start : root.end].endswith(b"/>"):
        utf8, root = _parse(_EMPTY)
    inside = utf8.index(b">", root.start) + 1
    added = "".join(f"\n  {line}" for line in lines).encode()
    return _encode_like(base, utf8[:inside] + added + utf8[inside:])

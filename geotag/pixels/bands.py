"""What GDAL knows of an image's bands from the tags and the sidecars: nodata, scales and names."""

import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import numpy as np
from tifffile import TiffPage

from geotag.errors import SidecarError, TiffError, naming
from geotag.files import read_small
from geotag.pixels.pages import ALPHA, GDAL_METADATA, GDAL_NODATA, metadata_items, nodata_in
from geotag.sidecars import hfa
from geotag.sidecars.load import Sidecar
from geotag.text.encoding import decode
from geotag.text.xml_tree import Element, parse_xml
from geotag.tiff.fields import FieldType
from geotag.tiff.source import FileSource

# Elements of an .aux.xml that GDAL can also keep inside a TIFF, where they are called roles.
_ROLES = ("scale", "offset", "unittype", "description", "colorinterp")
_NOT_KEPT = {
    "colortable": "colour table",
    "categorynames": "category names",
    "gdalrasterattributetable": "attribute table",
}
_WANTED = {"pamrasterband", "nodatavalue", "metadata", "mdi", *_ROLES, *_NOT_KEPT}
_ERDAS_TYPES = "BBBBbHhIifd"
_STATISTICS = re.compile(r'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>')


class _Item(NamedTuple):
    """An entry of GDAL's metadata tag. `band` counts from 0, and is None for the whole image."""

    name: str
    band: int | None
    text: str

    def xml(self) -> str:
        role = "" if self.band is None else f' sample="{self.band}" role="{self.name.lower()}"'
        twice = escape(escape(self.text, quote=False), quote=False)  # as GDAL does
        return f'  <Item name="{self.name}"{role}>{twice}</Item>\n'


@dataclass(frozen=True)
class Bands:
    """How an image marks its empty pixels, apart from a mask, and the tags that describe its bands.

    Attributes:
        nodata: The value that marks an empty sample, in the image's data type, or None.
        nodata_colour: GDAL's `NODATA_VALUES`: a pixel is empty where every band has its value.
        alpha_is_mask: Whether GDAL takes a zero in the last band for an empty pixel.
        extratags: The tags for a copy of the image, as tifffile takes them.
    """

    nodata: Any
    nodata_colour: tuple[Any, ...]
    alpha_is_mask: bool
    extratags: list[tuple[int, int, int, Any, bool]]


def read_bands(page: TiffPage, sidecars: Sequence[Sidecar], warnings: list[str]) -> Bands:
    """Combine the tags with an `.aux.xml` or an ERDAS `.aux`, which overrides them."""
    count, dtype = page.samplesperpixel, np.dtype(page.dtype)
    texts = [str(page.tags.valueof(GDAL_NODATA, "")).strip()] * count
    added: list[_Item] = []
    for sidecar in sidecars:
        if sidecar.format.name not in ("aux", "erdas") or not sidecar.gdal_reads:
            continue
        with naming(sidecar.path):
            if sidecar.format.name == "aux":
                root = parse_xml(decode(read_small(sidecar.path)).lstrip().encode(), _WANTED)
                stated = dict(_aux_nodata(root))
                added += _aux_items(root)
                warnings += (
                    f"did not copy the {what} in {sidecar.name}"
                    for name, what in _NOT_KEPT.items()
                    if root.below(name)
                )
            else:
                stated = dict(_erdas_nodata(sidecar.path))
        texts = [stated.get(band, text) for band, text in enumerate(texts)]
        if len({str(nodata_in(text, dtype)) for text in texts}) > 1:
            raise TiffError(
                f"{sidecar.name} gives the bands different nodata values, and a TIFF can hold "
                "only one; choose one with geotag set --nodata VALUE --sidecars update"
            )
        break
    own = [
        _Item(each.attributes.get("name", ""), _number(each.attributes.get("sample")), each.text)
        for each in metadata_items(page)
    ]
    items = {(item.name.upper(), item.band): item.text.strip() for item in (*own, *added)}
    nodata = nodata_in(texts[0], dtype)
    colour = tuple(nodata_in(t, dtype) for t in items.get(("NODATA_VALUES", None), "").split())
    colour = colour if len(colour) == count and None not in colour else ()
    by_tag = "alpha" if page.extrasamples and page.extrasamples[-1] in ALPHA else ""
    last_is_alpha = items.get(("COLORINTERP", count - 1), by_tag).lower() == "alpha"
    may_be_mask = count in (2, 4) and dtype in (np.uint8, np.uint16)
    tags = {GDAL_METADATA: _metadata_text(page, added), GDAL_NODATA: texts[0]}
    return Bands(
        nodata,
        colour,
        last_is_alpha and may_be_mask and nodata is None and not colour,
        [(tag, FieldType.ASCII, 0, text.encode(), True) for tag, text in tags.items() if text],
    )


def _number(text: str | None) -> int | None:
    return int(text) if text and text.strip().isdecimal() and len(text) < 10 else None


def _aux_bands(root: Element) -> Iterator[tuple[int, Element]]:
    for element in root.all("pamrasterband"):
        if number := _number(element.attributes.get("band")):
            yield number - 1, element


def _aux_nodata(root: Element) -> Iterator[tuple[int, str]]:
    for band, element in _aux_bands(root):
        for value in element.all("nodatavalue")[:1]:
            text = value.text.strip()
            # The text is rounded to 15 digits, and this attribute holds the exact number.
            with suppress(KeyError, ValueError, struct.error):
                text = repr(struct.unpack("<d", bytes.fromhex(value.attributes["le_hex_equiv"]))[0])
            with suppress(ValueError):
                if not text.lstrip("-").isdecimal():
                    text = repr(float(text)).removesuffix(".0")
            yield band, text


def _aux_items(root: Element) -> Iterator[_Item]:
    for metadata in root.all("metadata"):
        for each in () if metadata.attributes.get("domain") else metadata.all("mdi"):
            if each.attributes.get("key", "").upper() == "NODATA_VALUES":
                yield _Item("NODATA_VALUES", None, each.text)
    for band, element in _aux_bands(root):
        for each in element.children:
            if each.name in _ROLES and each.text.strip():
                yield _Item(each.name.upper(), band, each.text.strip())


def _erdas_nodata(path: str) -> Iterator[tuple[int, str]]:
    with closing(FileSource.open(path)) as source:
        tree = hfa.Tree(source)
        layers = [node for node in tree.children(tree.root) if node.type == "Eimg_Layer"]
        for band, layer in enumerate(layers):
            for node in tree.children(layer):
                if node.name == "Eimg_NonInitializedValue":
                    fields = tree.fields(node)
                    kind = fields.pointed("2I2H")[2]
                    if kind >= len(_ERDAS_TYPES):
                        raise SidecarError("its nodata value is of a type that geotag cannot read")
                    yield band, repr(fields.take(_ERDAS_TYPES[kind])[0]).removesuffix(".0")


def _metadata_text(page: TiffPage, added: list[_Item]) -> str:
    """GDAL's metadata, less the statistics, which no longer hold. Later items override earlier."""
    text = page.tags.valueof(GDAL_METADATA)
    text = _STATISTICS.sub("", text) if isinstance(text, str) else ""
    if not added:
        return text
    start = text.rpartition("</GDALMetadata>")[0] or "<GDALMetadata>\n"
    return start + "".join(item.xml() for item in added) + "</GDALMetadata>"

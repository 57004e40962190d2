"""Checks one file's structure, tags and keys against a specification."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence

from geotag.access.image import Image
from geotag.delivery.spec import Requirement, Spec
from geotag.keys.names import Key, describe_key
from geotag.model.page import Page
from geotag.rules import delivery as rules
from geotag.rules.base import Rule
from geotag.rules.cog import gdal_fault, ogc_faults
from geotag.tiff.cog_check import first_block, tile_frame_fault, tile_shape
from geotag.tiff.fields import FieldType, Tag
from geotag.tiff.pixel_format import is_mask
from geotag.tiff.survey import Survey

Breach = tuple[Rule, str]
# What a reader assumes where the tag is absent.
_TAG_DEFAULTS = {254: 0, 258: 1, 259: 1, 266: 1, 274: 1, 277: 1, 284: 1, 296: 2, 317: 1, 339: 1}
_TAG_NAMES = {int(tag): tag.name.title().replace("_", "") for tag in Tag}
_TAG_NAMES |= {266: "FillOrder", 270: "ImageDescription", 274: "Orientation", 306: "DateTime"}
_GDAL_HEADER = (
    b"LAYOUT=IFDS_BEFORE_DATA",
    b"BLOCK_ORDER=ROW_MAJOR",
    b"BLOCK_LEADER=",
    b"BLOCK_TRAILER=",
)


def source_of(spec: Spec) -> str:
    """Return what a message calls the specification."""
    return f"the profile {spec.profile}" if spec.profile else "the specification"


def breaches(
    spec: Spec, image: Image, survey: Survey, page: Page, location: str
) -> Iterator[Breach]:
    """Yield what one file breaks of the requirements that need no other file."""
    for name in spec.layout or ():
        yield from _LAYOUTS[name](image, survey, location, source_of(spec))
    source, tiff = source_of(spec), image.tiff
    for own, wanted in _storage(spec, image, page, location):
        yield rules.FORMAT, f"{own}, where {source} {wanted}"
    first = image.directories[page.number][0]

    def tag_values(tag: int) -> Sequence[float | str] | None:
        field = tiff.field(first, tag)
        if field and field.type == FieldType.ASCII:
            return [field.data.rstrip(b"\0").decode(errors="replace")]
        return field and field.numbers()

    def key_values(key: int) -> Sequence[float | str] | None:
        value = page.tags.key_directory.keys.get(key)
        return value if value is None or isinstance(value, tuple) else [value]

    for what in (
        *_entries(spec.tags, tag_values, _TAG_DEFAULTS, _describe_tag, source),
        *_entries(spec.keys, key_values, {Key.GTRasterType: 1}, describe_key, source),
    ):
        yield rules.FORMAT, what


def _describe_tag(tag: int) -> str:
    return f"{_TAG_NAMES[tag]} (tag {tag})" if tag in _TAG_NAMES else f"tag {tag}"


def _storage(spec: Spec, image: Image, page: Page, location: str) -> Iterator[tuple[str, str]]:
    tiff, (first, *others) = image.tiff, image.directories[page.number]
    if spec.bigtiff is not None and spec.bigtiff != tiff.dialect.big:
        yield (
            ("it is a classic TIFF", "requires a BigTIFF")
            if spec.bigtiff
            else ("it is a BigTIFF", "forbids that")
        )
    if spec.block_size:
        across, down = tile_shape(tiff, first)
        if across != down or across not in spec.block_size:
            own = (
                f"its internal tiles are {across} x {down}" if across else "it is stored in strips"
            )
            yield own, f"requires square tiles of {' or '.join(map(str, spec.block_size))} pixels"
    if spec.overviews is not None:
        has_overviews = not all(is_mask(tiff, each) for each in others)
        if spec.overviews and not has_overviews:
            yield "it has no internal overviews", "requires them"
        elif not spec.overviews and (has_overviews or os.access(location + ".ovr", os.F_OK)):
            yield "it has overviews" + " in an .ovr file" * (not has_overviews), "forbids them"
    if spec.interleave and tiff.integer(first, Tag.SAMPLES_PER_PIXEL) > 1:
        own = "band" if tiff.integer(first, Tag.PLANAR_CONFIGURATION) == 2 else "pixel"
        if own != spec.interleave:
            yield f"it is interleaved by {own}", f"requires interleaving by {spec.interleave}"


def _entries(
    table: Mapping[int, Requirement],
    values_of: Callable[[int], Sequence[float | str] | None],
    defaults: Mapping[int, int],
    describe: Callable[[int], str],
    source: str,
) -> Iterator[str]:
    for number, wanted in table.items():
        values = values_of(number)
        if isinstance(wanted, str):
            if wanted == "required" and values is None:
                yield f"{describe(number)} is missing, where {source} requires it"
            elif wanted == "forbidden" and values is not None:
                yield f"{describe(number)} is present, where {source} forbids it"
        elif any(each not in wanted for each in values or [defaults.get(number, math.nan)]):
            own = ", ".join(map(repr, values[:8]))[:100] if values else "missing"
            allowed = " or ".join(map(repr, wanted))
            yield f"{describe(number)} is {own}, where {source} allows {allowed}"


def _ogc_cog(image: Image, survey: Survey, location: str, source: str) -> Iterator[Breach]:
    for requirement, what in ogc_faults(image, survey):
        yield rules.NOT_COG, f"{what}, which breaks OGC 21-026 /req/{requirement}"


def _gdal_cog(image: Image, survey: Survey, location: str, source: str) -> Iterator[Breach]:
    fault = gdal_fault(image, survey, location)
    if not fault and not image.tiff.source.remote:
        fault = tile_frame_fault(survey, image.directories[0])
    elif not fault and survey.ghost:
        yield (
            rules.NOT_COMPARED,
            "the bytes around each tile were not checked, because the file is remote",
        )
    if fault:
        yield rules.NOT_COG, f"{fault}, which GDAL's COG validator rejects"


def _gdal_header(image: Image, survey: Survey, location: str, source: str) -> Iterator[Breach]:
    ghost = survey.ghost
    if not ghost or ghost.broken_mark or not all(each in ghost.text for each in _GDAL_HEADER):
        yield (
            rules.NOT_COG,
            "its header does not declare an intact COG, so GDAL does not report LAYOUT=COG",
        )


def _directories_first(
    image: Image, survey: Survey, location: str, source: str
) -> Iterator[Breach]:
    tiff = image.tiff
    starts = filter(None, (first_block(tiff, each) for each in tiff.directories))
    if min(starts, default=tiff.source.size) < max(each.offset for each in tiff.directories):
        yield (
            rules.NOT_COG,
            f"pixels come before a directory, where {source} wants all directories first",
        )


def _single_image(image: Image, survey: Survey, location: str, source: str) -> Iterator[Breach]:
    tiff, (first, *others) = image.tiff, image.tiff.directories
    is_plain_mask = (
        len(others) == 1
        and is_mask(tiff, others[0])
        and tiff.image_size(others[0]) == tiff.image_size(first)
        and tiff.integer(others[0], Tag.BITS_PER_SAMPLE) <= 1
    )
    if others and not is_plain_mask:
        what = f"{source} allows only the image and a 1-bit mask of its size"
        own = (
            "overviews"
            if any(not is_mask(tiff, d) for d in image.directories[0][1:])
            else "further pages or masks"
        )
        yield rules.FORMAT, f"it has {own}, where {what}"


_LAYOUTS = {
    "ogc-cog": _ogc_cog,
    "gdal-cog": _gdal_cog,
    "gdal-header": _gdal_header,
    "directories-first": _directories_first,
    "single-image": _single_image,
}

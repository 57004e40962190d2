"""Whether a sidecar says the same as the tags, and which of them GDAL believes."""

from collections.abc import Sequence
from dataclasses import replace

from affine import Affine

from geotag.errors import SidecarError
from geotag.model import geometry
from geotag.model.georeference import Georeference, RasterType
from geotag.model.ground import ground_metres
from geotag.model.page import Page
from geotag.model.readers import gdal_reading
from geotag.model.store import to_tags, with_placement
from geotag.model.wording import describe_shift
from geotag.sidecars.format import Content
from geotag.sidecars.load import Sidecar


class HalfPixel(str):
    """A difference that comes of taking a pixel's corner for its centre."""


def placement_difference(ref: Georeference, content: Content) -> str | None:
    """How the sidecar's placement differs from the tags'. None where either has none."""
    if not (ref.is_placed and content.has_placement):
        return None
    if content.has_opaque_placement:
        return "places the image by Esri's GeodataXform"
    ours, theirs = ref.transform, content.ref.transform
    shift = ref.map_shift_to(content.ref)
    if shift is None:
        return "has other control points"
    if ours is not None and theirs is not None:
        if _within_rounding(ours, theirs, ref, content):
            return None
        for half in (0.5, -0.5):
            if _within_rounding(geometry.shifted(ours, half, half), theirs, ref, content):
                return HalfPixel(f"is off by half a pixel: {_half_pixel_cause(ref, half)}")
    elif shift.pixels <= geometry.SAME_PLACE_PIXELS or shift.map_units <= content.position_rounding:
        return None
    shift = shift.on_the_ground(ground_metres(ref, replace(content.ref, crs=ref.crs)))
    return f"places the image {describe_shift(shift, ref.crs)} away"


def _within_rounding(ours: Affine, theirs: Affine, ref: Georeference, content: Content) -> bool:
    if geometry.same_placement(ours, theirs, ref.width, ref.height):
        return True
    slack = 1.001
    position = slack * (content.position_rounding + content.term_rounding)
    term = slack * content.term_rounding
    a, b, c, d, e, f = (
        y - x for x, y in zip(geometry.terms(ours), geometry.terms(theirs), strict=True)
    )
    noise = geometry.SAME_PLACE_PIXELS * min(geometry.Parameters.from_transform(ours)[:2])
    return all(
        max(abs(a * col + b * row + c), abs(d * col + e * row + f))
        <= position + term * (col + row) + noise
        for col, row in geometry.corner_pixels(ref.width or 1, ref.height or 1)
    )


def _half_pixel_cause(ref: Georeference, half: float) -> str:
    if half < 0:
        return "its writer gave the first pixel's corner where a world file names its centre"
    if ref.raster_type == RasterType.POINT:
        return "its writer ignored PixelIsPoint, whose tiepoint is already the pixel's centre"
    return (
        "the tags hold the first pixel's centre where they should hold its corner, or the reverse"
    )


def crs_difference(ref: Georeference, content: Content) -> str | None:
    theirs = content.ref.crs
    if ref.crs is None or theirs is None or ref.crs.same_place_as(theirs):
        return None
    return f"has the CRS {theirs} where the tags have {ref.crs}"


def difference(ref: Georeference, content: Content) -> str | None:
    found = (placement_difference(ref, content), crs_difference(ref, content))
    return ", and ".join(filter(None, found)) or None


def gdal_placement_source(page: Page, sidecars: Sequence[Sidecar]) -> Sidecar | None:
    """The sidecar that GDAL places the image by, or None where it goes by the tags."""
    tags_suffice = gdal_reading(page).transform is not None
    for sidecar in sidecars:
        usable = sidecar.content.has_placement and sidecar.gdal_reads
        if usable and (sidecar.format.overrides_tags or not tags_suffice):
            return sidecar
    return None


def gdal_crs_source(page: Page, sidecars: Sequence[Sidecar]) -> Sidecar | None:
    for sidecar in sidecars:
        usable = sidecar.content.ref.crs and sidecar.gdal_reads
        if usable and (sidecar.format.overrides_tags or page.ref.crs is None):
            return sidecar
    return None


def as_gdal_shows(page: Page, sidecars: Sequence[Sidecar]) -> Georeference:
    seen = gdal_reading(page)
    if source := gdal_placement_source(page, sidecars):
        theirs = source.content.ref
        seen = replace(seen, transform=theirs.transform, control_points=theirs.control_points)
    source = gdal_crs_source(page, sidecars)
    return replace(seen, crs=source.content.ref.crs) if source else seen


def adopt(page: Page, placement: Sidecar | None, crs: Sidecar | None) -> Page:
    """The page with one sidecar's placement and one's CRS in its tags."""
    tags = page.tags
    if crs and (theirs := crs.content.ref.crs):
        ours = page.ref.crs
        if not (ours and ours.same_place_as(theirs)) or _adds_to(page.ref, crs.content.ref):
            tags = to_tags(replace(page.ref, crs=theirs), tags)
    if placement is None:
        return page.with_tags(tags)
    if placement.content.has_opaque_placement:
        raise SidecarError(
            "Esri's GeodataXform does not say what units its source points are in; "
            "export them as a link table and use geotag set --points",
            placement.path,
        )
    source = placement.content.ref
    if source.transform is None:
        ref = page.ref.with_control_points(source.control_points)
    else:
        ref = page.ref.with_transform(source.transform)
    return page.with_tags(with_placement(tags, ref))


def _adds_to(ours: Georeference, theirs: Georeference) -> bool:
    heights = theirs.crs.vertical_epsg if theirs.crs else None
    return heights is not None and ours.crs is not None and heights != ours.crs.vertical_epsg

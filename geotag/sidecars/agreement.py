"""Whether a sidecar says the same as the tags, and which of them GDAL believes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from affine import Affine

from geotag.errors import SidecarError
from geotag.model import geometry
from geotag.model.forms import RasterType
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres
from geotag.model.page import Page
from geotag.model.readers import gdal_reading
from geotag.model.store import to_tags, with_placement
from geotag.model.wording import describe_shift
from geotag.sidecars.format import Aspect, Content
from geotag.sidecars.load import Sidecar
from geotag.text.wording import describe_metres, rounded

_DATUM_DOUBT_METRES = 2.0


class HalfPixel(str):
    """A difference that comes of taking a pixel's corner for its centre."""


def placement_difference(ref: Georeference, content: Content) -> str | None:
    """How the sidecar's placement differs from the tags'. None where either has none."""
    if not (ref.is_placed and content.has_placement):
        return None
    if content.has_opaque_placement:
        return "places the image in a way that geotag cannot read"
    if content.on_the_ground and ref.crs and not content.ref.crs:
        return "is in a CRS that geotag does not know, so it could not be compared"
    if _in_its_own_crs(ref, content):
        metres = ground_metres(ref, content.ref)
        pixel = ground_metres(ref, replace(ref, doubt=None).shifted(1, 1))
        if metres is None or pixel is None:
            return "places the image elsewhere"
        # Another projection bends the image a little, and a datum shift is known to metres.
        allowed = pixel * (1 + (ref.width + ref.height) / 1000) + _DATUM_DOUBT_METRES
        return f"places the image {describe_metres(metres)} away" if metres > allowed else None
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


def _in_its_own_crs(ref: Georeference, content: Content) -> bool:
    theirs = content.ref.crs
    return bool(content.on_the_ground and ref.crs and theirs and not ref.crs.same_place_as(theirs))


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
    if ref.crs and Aspect.CRS in content.opaque:
        return "has a CRS that is empty, or that geotag cannot read"
    if ref.crs is None or theirs is None or (content.on_the_ground and ref.is_placed):
        return None
    if ref.crs.same_place_as(theirs):
        return None
    return f"has the CRS {theirs} instead of {ref.crs}"


def rpc_difference(ref: Georeference, content: Content) -> str | None:
    ours, theirs = ref.rpc, content.ref.rpc
    if ours is None or theirs is None:
        return None
    corners = geometry.corner_pixels(ref.width, ref.height)
    height = ours.height_off
    miss = max(math.dist(at, theirs.to_pixel(*ours.to_ground(*at), height)) for at in corners)
    return (
        None
        if miss < 0.01 or ours == theirs
        else f"has other RPCs, up to {rounded(miss)} pixels away"
    )


def in_force(sidecars: Sequence[Sidecar]) -> list[Sidecar]:
    """Return the sidecars that count, leaving out any that only approximates another of them."""
    summed_up = any(s.content.by_gdal is not None and s.content.ref.is_placed for s in sidecars)
    return [s for s in sidecars if not (s.format.approximates and summed_up)]


def difference(ref: Georeference, content: Content) -> str | None:
    found = (
        placement_difference(ref, content),
        crs_difference(ref, content),
        rpc_difference(ref, content),
    )
    return ", and ".join(filter(None, found)) or None


def _as_gdal_takes(sidecar: Sidecar) -> Georeference:
    return sidecar.content.by_gdal or sidecar.content.ref


class GdalSources(NamedTuple):
    """The sidecar that GDAL takes each part from, where None means that GDAL uses the tags."""

    transform: Sidecar | None
    points: Sidecar | None
    crs: Sidecar | None
    rpc: Sidecar | None


def _from_tags_alone(page: Page) -> Georeference:
    return Georeference(page.width, page.height) if page.in_sidecars else gdal_reading(page)


def gdal_sources(page: Page, sidecars: Sequence[Sidecar]) -> GdalSources:
    if not sidecars:
        return GdalSources(None, None, None, None)
    tags, read = _from_tags_alone(page), [(s, _as_gdal_takes(s)) for s in sidecars if s.gdal_reads]
    above = [(s, ref) for s, ref in read if s.format.overrides_tags]
    # It looks below the tags for a transform that they lack, and takes the CRS along.
    placing = (s for s, ref in read if not s.format.overrides_tags and ref.is_placed)
    below = next(placing, None) if tags.transform is None else None
    unread = (s for s, _ in above if s.content.has_opaque_placement and s.content.by_gdal is None)
    transform = next((s for s, ref in above if ref.transform is not None), next(unread, below))
    naming = [s for s, ref in above if ref.crs or Aspect.CRS in s.content.opaque]
    naming += [below] if below and below.content.ref.crs and not page.in_sidecars else []
    return GdalSources(
        transform,
        next((s for s, ref in above if ref.control_points), None),
        min(naming, key=lambda s: s.format.holds == Aspect.CRS, default=None),
        next((s for s, ref in above if ref.rpc), None),
    )


def as_gdal_shows(page: Page, sidecars: Sequence[Sidecar]) -> Georeference:
    """Return the georeferencing that GDAL reports for the tags and sidecars together.

    It may have a transform and control points at once.
    """
    seen, sources = _from_tags_alone(page), gdal_sources(page, sidecars)
    if sources.transform:
        theirs = _as_gdal_takes(sources.transform)
        seen = replace(seen, transform=theirs.transform)
    for sidecar in sidecars if seen.control_points else ():
        if (
            sidecar.gdal_reads
            and sidecar.content.ref.is_placed
            and not sidecar.format.overrides_tags
        ):
            seen = replace(seen, control_points=sidecar.content.ref.control_points)
            break
    if sources.points:
        seen = replace(seen, control_points=_as_gdal_takes(sources.points).control_points)
    return replace(seen, crs=sources.crs.content.ref.crs) if sources.crs else seen


def adopt(page: Page, placement: Sidecar | None, crs: Sidecar | None) -> Page:
    """Return the page with the placement of one sidecar and the CRS of another in its tags."""
    tags = page.tags
    if placement and placement.content.on_the_ground and placement.content.ref.crs:
        crs = placement
    if crs and (theirs := crs.content.ref.crs):
        ours = page.ref.crs
        if not (ours and ours.same_place_as(theirs)) or _adds_to(page.ref, crs.content.ref):
            tags = to_tags(replace(page.ref, crs=theirs), tags)
    if placement is None:
        return page.with_tags(tags)
    if placement.content.has_opaque_placement:
        raise SidecarError(placement.content.notes[0], placement.path)
    source = placement.content.ref
    if source.transform is None:
        ref = page.ref.with_control_points(source.control_points)
    else:
        ref = page.ref.with_transform(source.transform)
    return page.with_tags(with_placement(tags, ref))


def _adds_to(ours: Georeference, theirs: Georeference) -> bool:
    old, new = ours.crs, theirs.crs
    pairs = [(old.vertical_epsg, new.vertical_epsg), (old.epoch, new.epoch)] if old and new else []
    return any(now not in (None, was) for was, now in pairs)

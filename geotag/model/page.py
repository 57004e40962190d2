"""One full-resolution image with its tags, and the overviews and masks that go with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from geotag.model.georeference import Georeference
from geotag.model.normalize import from_tags
from geotag.model.store import to_tags, with_placement
from geotag.model.tags import RawTags

# Writers round an overview's size, and some keep its pixel at exactly twice the image's.
_OVERVIEW_TOLERANCE_PIXELS = 1.5


class Overview(NamedTuple):
    """An overview or a mask. Most carry no georeferencing tags of their own."""

    width: int
    height: int
    tags: RawTags


@dataclass(frozen=True)
class Page:
    """One full-resolution image of a file.

    Attributes:
        number: The page's position in the file, from 0.
        width: Columns of pixels.
        height: Rows of pixels.
        tags: The georeferencing tags, exactly as stored.
        overviews: The page's overviews and masks.
        in_sidecars: True for a JPEG, a PNG or another image that has no tags. Then `tags` are
            those that a TIFF would need in order to say what the image's sidecars say.
    """

    number: int
    width: int
    height: int
    tags: RawTags
    overviews: tuple[Overview, ...] = ()
    in_sidecars: bool = False

    @cached_property
    def ref(self) -> Georeference:
        """What the tags mean."""
        return from_tags(self.tags, self.width, self.height)

    def with_ref(self, ref: Georeference) -> Page:
        return self.with_tags(to_tags(ref, self.tags, self.ref))

    def with_tags(self, tags: RawTags) -> Page:
        """The page with new tags. Overviews that carry their own follow whatever changed."""
        if tags == self.tags:
            return self
        page = Page(self.number, self.width, self.height, tags, self.overviews, self.in_sidecars)
        if not any(overview.tags.is_georeferenced for overview in self.overviews):
            return page
        moved = tags.placement_tags != self.tags.placement_tags
        moved = moved or page.ref.raster_type != self.ref.raster_type
        return page.with_overviews_updated(
            placement=moved, keys=tags.key_tags != self.tags.key_tags
        )

    def repaired(self, repair: Callable[[RawTags], RawTags]) -> Page:
        """Return the page with repaired tags. An overview that disagreed keeps its own tags."""
        page = self.with_tags(repair(self.tags))
        pairs = zip(self.overviews, page.overviews, strict=True)
        kept = tuple(old if self.disagreement(old) else new for old, new in pairs)
        return replace(page, overviews=kept)

    def with_overviews_updated(self, *, placement: bool = True, keys: bool = True) -> Page:
        """Return the page with its overviews' own tags updated to agree with it."""
        followers = []
        for overview in self.overviews:
            tags = overview.tags
            if any(tags.key_tags) and (keys or self._raster_type_differs(tags)):
                tags = tags.with_key_tags(self.tags.key_tags)
            if tags.has_placement and placement and not self.ref.doubt:
                wanted = self._expected(overview)
                tags = with_placement(tags, wanted)
            followers.append(overview._replace(tags=tags))
        return replace(self, overviews=tuple(followers))

    def disagreement(self, overview: Overview) -> str | None:
        """How an overview's own tags differ from the image's, if they do."""
        if not overview.tags.is_georeferenced or self.ref.doubt:
            return None
        tags = overview.tags
        if not any(tags.key_tags):
            tags = tags.with_key_tags(self.tags.key_tags)
        own = from_tags(tags, overview.width, overview.height)
        if own.crs and self.ref.crs and not own.crs.same_place_as(self.ref.crs):
            return "has another CRS"
        shift = self._expected(overview).map_shift_to(own)
        if shift and shift.pixels > _OVERVIEW_TOLERANCE_PIXELS:
            return f"lies up to {shift.pixels:,.1f} of its pixels away"
        return None

    def _raster_type_differs(self, tags: RawTags) -> bool:
        return from_tags(tags, 0, 0).raster_type != self.ref.raster_type

    def _expected(self, overview: Overview) -> Georeference:
        if not self.ref.is_placed or not min(self.width, self.height, *overview[:2]):
            return self.ref
        return self.ref.resized(overview.width, overview.height)

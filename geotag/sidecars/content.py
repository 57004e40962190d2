"""What a sidecar says, in the same terms whatever its format."""

from __future__ import annotations

from typing import NamedTuple

from geotag.model.georeference import Georeference
from geotag.model.page import Page


class Content(NamedTuple):
    """`ref` holds the placement and CRS that the sidecar gives, and nothing that it does not."""

    ref: Georeference
    page: Page | None = None  # from a format that holds whole tags
    # How far rounding can have moved a term of the transform, and a map position.
    term_rounding: float = 0.0
    position_rounding: float = 0.0
    has_opaque_placement: bool = False  # it places the image in a way that geotag cannot read
    gdal_can_read: bool = True
    notes: tuple[str, ...] = ()

    @property
    def has_placement(self) -> bool:
        return self.ref.is_placed or self.has_opaque_placement

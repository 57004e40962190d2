"""`convert`: changes the form or the raster type."""

from dataclasses import dataclass, replace
from typing import Literal

from geotag.errors import InvalidValueError, PlacementError
from geotag.model.forms import Form, RasterType, why_not_scale
from geotag.model.page import Page
from geotag.model.store import to_tags, with_new_placement
from geotag.operations.base import EditContext, Operation


@dataclass(frozen=True, kw_only=True)
class Convert(Operation):
    """Changes the encoding. The image stays where it is."""

    to: Literal["tiepoint", "matrix"] | None = None
    raster_type: str | None = None

    def __post_init__(self) -> None:
        if self.to not in ("tiepoint", "matrix", None):
            raise InvalidValueError(f"the form is tiepoint or matrix, not {self.to!r}")
        if self.to is None and self.raster_type is None:
            raise InvalidValueError("say what to convert with --to or --raster-type")

    def apply(self, page: Page, context: EditContext) -> Page:
        ref = page.ref
        ref.require_placement()
        if self.raster_type is not None:
            ref = replace(ref, raster_type=RasterType.named(self.raster_type))
        if self.to is None:
            return page.with_ref(ref)
        transform = ref.require_transform()
        if self.to == "tiepoint" and (reason := why_not_scale(transform, ref.z)):
            raise PlacementError(f"{reason}, so the matrix has to stay")
        ref = replace(ref, form=Form.MATRIX if self.to == "matrix" else Form.TIEPOINT_SCALE)
        return page.with_tags(with_new_placement(to_tags(ref, page.tags), ref))

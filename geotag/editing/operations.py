"""The edits that need nothing but the page: write, convert, adjust and strip."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from geotag.editing.operation import Aspect, Operation, Worksheet
from geotag.errors import InvalidValueError, PlacementError
from geotag.keys.names import Key, is_crs_key
from geotag.model.geometry import Point
from geotag.model.georeference import Form, Georeference, Pivot, RasterType, why_not_scale
from geotag.model.normalize import interpret_keys
from geotag.model.page import Page
from geotag.model.store import to_tags, with_keys, with_new_placement
from geotag.model.tags import RawTags


@dataclass(frozen=True)
class Replace(Operation):
    """Makes the page say all that `ref` says, and no more."""

    ref: Georeference

    def apply(self, page: Page, sheet: Worksheet) -> Page:
        ref = self.ref
        if ref.width and (ref.width, ref.height) != (page.width, page.height):
            raise InvalidValueError(
                f"the image is {page.width} x {page.height} pixels and the georeferencing is for "
                f"{ref.width} x {ref.height}; fit it first with resized() or regridded()"
            )
        sheet.asserted = Aspect.BOTH
        return page.with_ref(replace(ref, width=page.width, height=page.height))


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

    def apply(self, page: Page, sheet: Worksheet) -> Page:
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


@dataclass(frozen=True, kw_only=True)
class Adjust(Operation):
    """Scales and rotates about a pivot, then translates, shifts and flips, in that order."""

    scale: float | None = None
    rotate: float | None = None
    about: Pivot = "center"
    translate: Point | None = None
    shift_pixels: Point | None = None
    flip: Literal["x", "y"] | None = None

    def __post_init__(self) -> None:
        if {self.scale, self.rotate, self.flip} == {None} and not (
            self.translate or self.shift_pixels
        ):
            raise InvalidValueError("there is nothing to adjust; see geotag adjust --help")

    def moved(self, ref: Georeference) -> Georeference:
        ref.require_placement()
        if self.flip and not ref.width:
            if self.about == "corner":
                raise InvalidValueError(
                    "the image's size is unknown, so give its centre: --about X,Y"
                )
            # The pivot stands for the centre only until the image moves, so the flip goes first.
            return self._moved(ref.flipped(self.flip, about=self.about), flipped=self.flip)
        ref = self._moved(ref)
        return ref.flipped(self.flip) if self.flip else ref

    def _moved(self, ref: Georeference, flipped: str | None = None) -> Georeference:
        if self.scale is not None:
            ref = ref.scaled(self.scale, about=self.about)
        if self.rotate is not None:
            ref = ref.rotated(self.rotate, about=self.about)
        if self.translate is not None:
            ref = ref.translated(*self.translate)
        if self.shift_pixels is not None:
            cols, rows = self.shift_pixels
            ref = ref.shifted(-cols if flipped == "x" else cols, -rows if flipped == "y" else rows)
        return ref

    def apply(self, page: Page, sheet: Worksheet) -> Page:
        return page.with_ref(self.moved(page.ref))


@dataclass(frozen=True, kw_only=True)
class Strip(Operation):
    """Removes georeferencing. Intergraph's own data in tag 33920 is none, and stays."""

    only: Literal["crs", "transform"] | None = None

    def __post_init__(self) -> None:
        if self.only not in ("crs", "transform", None):
            raise InvalidValueError(f"only is crs or transform, not {self.only!r}")

    def apply(self, page: Page, sheet: Worksheet) -> Page:
        aspect = {"crs": Aspect.CRS, "transform": Aspect.PLACEMENT, None: Aspect.BOTH}[self.only]
        sheet.asserted = sheet.removed = aspect
        overviews = tuple(each._replace(tags=self._stripped(each.tags)) for each in page.overviews)
        return replace(page, tags=self._stripped(page.tags), overviews=overviews)

    def _stripped(self, tags: RawTags) -> RawTags:
        if self.only != "crs":
            tags = tags.with_placement()
            return tags if self.only else tags.with_key_tags((None, None, None))
        # Without PixelIsPoint the image would move half a pixel.
        directory = tags.key_directory
        is_point = interpret_keys(directory)[0] == RasterType.POINT
        dropped = [*filter(is_crs_key, directory.keys), *([] if is_point else [Key.GTRasterType])]
        return with_keys(tags, directory.keys.updated({}, dropped))

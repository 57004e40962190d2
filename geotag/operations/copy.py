"""The operation of `copy`, which gives an image the georeferencing of another."""

import os
from dataclasses import dataclass
from operator import index

from geotag.access.standalone import read_source
from geotag.access.urls import shown
from geotag.errors import InvalidTypeError, InvalidValueError, naming
from geotag.files import StrPath
from geotag.model.conversion import as_point
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.store import with_new_placement, with_sound_keys
from geotag.operations.base import EditContext, Operation
from geotag.operations.patches import Patches
from geotag.sidecars.format import Aspect
from geotag.tiff.fields import Field


@dataclass
class Copy(Operation):
    """The operation of `geotag.copy`, for use with `edit_many`. It takes the same arguments.

    Raises:
        GeotagError: The source cannot be read or has no georeferencing, or the options conflict.
    """

    source: StrPath
    resized: bool = False
    crop: Point | None = None
    source_page: int = 0
    patches: str | None = None
    stride: int | None = None
    across: int | None = None

    def __post_init__(self) -> None:
        self.crop = None if self.crop is None else as_point(self.crop, "crop")
        try:
            self.stride, self.across = (
                n if n is None else index(n) for n in (self.stride, self.across)
            )
        except TypeError:
            raise InvalidTypeError("--stride and --across must be whole numbers") from None
        ways = {"--resized": self.resized, "--crop": self.crop, "--patches": self.patches}
        if len(given := [flag for flag, value in ways.items() if value]) > 1:
            raise InvalidValueError(f"{given[0]} and {given[1]} do not go together")
        if self.patches is None and (self.stride, self.across) != (None, None):
            raise InvalidValueError("--stride and --across are for --patches")
        self._name = shown(os.fspath(self.source))
        self._page = read_source(self.source, self.source_page)
        with naming(self._name):
            if self._page.ref.is_placed or not self._page.ref.rpc:
                self._page.ref.require_placement()
        self._patches = None
        if self.patches is not None:
            size = self._page.width, self._page.height
            self._patches = Patches(self.patches, self._name, size, self.stride, self.across)

    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page with the source's georeferencing. The edit functions call this."""
        ref = self._fitted_to((page.width, page.height), context)
        context.asserted = Aspect.BOTH
        tags = page.tags.with_key_tags(with_sound_keys(self._page.tags).key_tags)
        if ref.rpc:
            tags = tags._replace(rpc=Field.doubles(ref.rpc.values()))
        elif page.ref.rpc:
            context.warnings.append(
                "this image keeps its own RPCs, which may disagree with the copied "
                "position; geotag strip --only rpc removes them"
            )
        return page.with_tags(with_new_placement(tags, ref))

    def _fitted_to(self, size: tuple[int, int], context: EditContext) -> Georeference:
        ref, start = self._page.ref, self.crop
        whole = f"{self._name} is {ref.width} x {ref.height}"
        if self.resized:
            # Resizing rounds each side of the smaller image to whole pixels.
            if abs(size[0] * ref.height - size[1] * ref.width) > max(*size, ref.width, ref.height):
                context.warnings.append(
                    f"the image is {size[0]} x {size[1]} pixels and {whole}, which is another "
                    "shape; if it was cut out and not stretched, use --crop COL ROW instead"
                )
            return ref.resized(*size)
        if self._patches:
            start = self._patches.offset_of(context.location, size, context.warnings)
            context.remarks.append(f"from column {start[0]} and row {start[1]} of {self._name}")
        if start is None:
            if size != (ref.width, ref.height):
                raise InvalidValueError(
                    f"the image is {size[0]} x {size[1]} pixels and {whole}; say how they relate "
                    "with --resized or --crop COL ROW, or use --patches PATTERN"
                )
            return ref
        (col, row), (right, bottom) = start, (start[0] + size[0], start[1] + size[1])
        if min(start) < 0 or right > ref.width or bottom > ref.height:
            if self._patches:
                raise InvalidValueError(
                    f"by its name, this patch would cover columns {col} to {right} and rows {row} "
                    f"to {bottom}, but {whole} pixels. Check --patches, --stride and --across; "
                    f"if the patch was padded, place it with --crop {col} {row}"
                )
            context.warnings.append(
                f"the crop reaches outside {self._name}; check that --crop gives the "
                "column first, and then the row"
            )
        return ref.regridded(*size, offset=start)

"""`copy`: gives an image the georeferencing of another."""

import os
from dataclasses import dataclass

from geotag.access.standalone import read_source
from geotag.access.urls import shown
from geotag.errors import InvalidValueError, naming
from geotag.files import StrPath
from geotag.model.geometry import Point
from geotag.model.page import Page
from geotag.model.store import with_new_placement, with_sound_keys
from geotag.operations.base import EditContext, Operation
from geotag.sidecars.format import Aspect
from geotag.tiff.fields import Field


@dataclass
class Copy(Operation):
    """`resized`: the target shows the same ground. `crop`: its first pixel in the source."""

    source: StrPath
    resized: bool = False
    crop: Point | None = None
    source_page: int = 0

    def __post_init__(self) -> None:
        if self.resized and self.crop is not None:
            raise InvalidValueError("--resized and --crop do not go together")
        self._name = shown(os.fspath(self.source))
        self._page = read_source(self.source, self.source_page)
        with naming(self._name):
            if self._page.ref.is_placed or not self._page.ref.rpc:
                self._page.ref.require_placement()

    def apply(self, page: Page, context: EditContext) -> Page:
        ref, size = self._page.ref, (page.width, page.height)
        if self.resized:
            ref = ref.resized(*size)
        elif self.crop is not None:
            col, row = self.crop
            if min(col, row) < 0 or col + size[0] > ref.width or row + size[1] > ref.height:
                context.warnings.append(f"the crop reaches outside {self._name}")
            ref = ref.regridded(*size, offset=self.crop)
        elif size != (ref.width, ref.height):
            raise InvalidValueError(
                f"the image is {size[0]} x {size[1]} pixels and {self._name} is {ref.width} x "
                f"{ref.height}; say how they relate with --resized or --crop COL ROW"
            )
        context.asserted = Aspect.BOTH
        tags = page.tags.with_key_tags(with_sound_keys(self._page.tags).key_tags)
        if ref.rpc:
            tags = tags._replace(rpc=Field.doubles(ref.rpc.values()))
        elif page.ref.rpc:
            context.warnings.append("it keeps its own RPCs; geotag strip --only rpc removes them")
        return page.with_tags(with_new_placement(tags, ref))

"""`write`: stores a whole Georeference."""

from dataclasses import dataclass, replace

from geotag.errors import InvalidValueError
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.sidecars.format import Aspect


@dataclass(frozen=True)
class Replace(Operation):
    """The operation of `write`: replace all of an image's georeferencing by `ref`."""

    ref: Georeference

    def apply(self, page: Page, context: EditContext) -> Page:
        ref = self.ref
        if ref.width and (ref.width, ref.height) != (page.width, page.height):
            raise InvalidValueError(
                f"the image is {page.width} x {page.height} pixels and the georeferencing is for "
                f"{ref.width} x {ref.height}; fit it first with resized() or regridded()"
            )
        context.asserted = Aspect.BOTH
        return page.with_ref(replace(ref, width=page.width, height=page.height))

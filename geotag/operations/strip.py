"""`strip`: removes georeferencing."""

from dataclasses import dataclass, replace
from typing import Literal

from geotag.errors import InvalidValueError
from geotag.keys.names import Key, is_crs_key
from geotag.model.forms import RasterType
from geotag.model.normalize import interpret_keys
from geotag.model.page import Page
from geotag.model.store import with_keys
from geotag.model.tags import RawTags
from geotag.operations.base import EditContext, Operation
from geotag.sidecars.format import Aspect

_ASPECTS = {"crs": Aspect.CRS, "transform": Aspect.PLACEMENT, "rpc": Aspect.RPC, None: Aspect.BOTH}


@dataclass(frozen=True, kw_only=True)
class Strip(Operation):
    """The operation of `strip`, with the same argument: remove georeferencing.

    Intergraph's own data in tag 33920 is not georeferencing, and stays.
    """

    only: Literal["crs", "transform", "rpc"] | None = None

    def __post_init__(self) -> None:
        if self.only not in _ASPECTS:
            raise InvalidValueError(f"--only must be crs, transform or rpc, not {self.only!r}")

    def apply(self, page: Page, context: EditContext) -> Page:
        context.asserted = context.removed = _ASPECTS[self.only]
        if self.only is None and page.tags.rpc:
            context.warnings.append(
                "its RPCs stay, and still place it; strip --only rpc removes them"
            )
        overviews = tuple(each._replace(tags=self._stripped(each.tags)) for each in page.overviews)
        return replace(page, tags=self._stripped(page.tags), overviews=overviews)

    def _stripped(self, tags: RawTags) -> RawTags:
        if self.only == "rpc":
            return tags._replace(rpc=None)
        if self.only != "crs":
            tags = tags.with_placement()
            return tags if self.only else tags.with_key_tags((None, None, None))
        # Without PixelIsPoint the image would move half a pixel.
        directory = tags.key_directory
        is_point = interpret_keys(directory)[0] == RasterType.POINT
        dropped = [*filter(is_crs_key, directory.keys), *([] if is_point else [Key.GTRasterType])]
        return with_keys(tags, directory.keys.updated({}, dropped))

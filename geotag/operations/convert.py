"""`convert`: changes the form, the raster type or the GeoTIFF version of the tags."""

from dataclasses import dataclass, replace
from typing import Literal

from geotag.crs.meaning import has_vertical
from geotag.errors import EditRefusedError, InvalidValueError, PlacementError
from geotag.keys.directory import encode_keys
from geotag.model.forms import Form, RasterType, why_not_scale
from geotag.model.page import Page
from geotag.model.store import to_tags, with_new_placement
from geotag.operations.base import EditContext, Operation

_MINOR_REVISIONS = {"1.0": 0, "1.1": 1}


@dataclass(frozen=True, kw_only=True)
class Convert(Operation):
    """Change how the georeferencing is stored. The image stays where it is.

    Args:
        to: Store the transform as a `"tiepoint"` with a pixel scale, or as a `"matrix"`.
        raster_type: `"area"` for PixelIsArea, or `"point"` for PixelIsPoint.
        geotiff_version: `"1.0"` or `"1.1"`, the revision in the header of the GeoKey directory.

    Raises:
        InvalidValueError: No argument is given, or one has another value.
    """

    to: Literal["tiepoint", "matrix"] | None = None
    raster_type: str | None = None
    geotiff_version: str | float | None = None

    def __post_init__(self) -> None:
        if self.to not in ("tiepoint", "matrix", None):
            raise InvalidValueError(f"--to must be tiepoint or matrix, not {self.to!r}")
        if self.geotiff_version is not None and str(self.geotiff_version) not in _MINOR_REVISIONS:
            raise InvalidValueError(
                f"--geotiff-version must be 1.0 or 1.1, not {self.geotiff_version!r}"
            )
        if self.to is None and self.raster_type is None and self.geotiff_version is None:
            raise InvalidValueError(
                "say what to convert with --to, --raster-type or --geotiff-version"
            )

    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page with the same georeferencing in the form that was asked for."""
        if page.in_sidecars:
            raise EditRefusedError("only a TIFF has tags to convert")
        if self.to is not None or self.raster_type is not None:
            page = self._with_form(page)
        if self.geotiff_version is not None:
            page = _with_version(page, str(self.geotiff_version), context)
        return page

    def _with_form(self, page: Page) -> Page:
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


def _with_version(page: Page, version: str, context: EditContext) -> Page:
    directory, minor = page.tags.key_directory, _MINOR_REVISIONS[version]
    if not directory.keys:
        raise EditRefusedError(
            "the image has no GeoKeys, and so no GeoTIFF version; give it a CRS with set --crs"
        )
    if directory.minor_revision == minor and not directory.faults:
        return page
    context.remarks.append(f"GeoTIFF version: 1.{directory.minor_revision} -> {version}")
    if has_vertical(directory.keys):
        context.warnings.append(
            "GDAL and QGIS now report the vertical CRS, which they ignored in a 1.0 file"
            if minor
            else "the vertical CRS stays in the keys, but GDAL and QGIS ignore it in a 1.0 file"
        )
    return page.with_tags(page.tags.with_key_tags(encode_keys(directory.keys, minor)))

"""New georeferencing for a TIFF that is held in memory."""

import io

from geotag.access.image import Image
from geotag.errors import naming
from geotag.model.georeference import Georeference
from geotag.operations.base import EditContext
from geotag.operations.write import Replace
from geotag.runs.options import EditOptions
from geotag.runs.prepare import prepare
from geotag.tiff.reader import Tiff
from geotag.tiff.source import BytesSource
from geotag.tiff.steps import Truncate, Write
from geotag.tiff.survey import Survey


def embed(
    data: bytes | bytearray | memoryview,
    ref: Georeference,
    *,
    page: int = 0,
    allow_cog_break: bool = False,
) -> bytes:
    """Give new georeferencing to a TIFF that is held in memory.

    Args:
        data: The TIFF's bytes, which are not changed.
        ref: The placement, raster type and CRS to store.
        page: The page, from 0.
        allow_cog_break: Edit a Cloud Optimized GeoTIFF even if it cannot stay one.

    Returns:
        The bytes of the edited TIFF.

    Raises:
        TiffError: `data` is not a TIFF, or is damaged.
        InvalidValueError: `ref` is for an image of another size.
    """
    with naming("<bytes>"):
        image = Image(Tiff(BytesSource(data)))
        context = EditContext("", Survey(image.tiff), (), image, "", page)
        options = EditOptions(allow_cog_break=allow_cog_break)
        plan = prepare(context, [image.page(page)], Replace(ref), options).plan
    result = io.BytesIO(data)
    for step in plan.steps:
        if isinstance(step, Write):
            result.seek(step.offset)
            result.write(step.data)
        elif isinstance(step, Truncate):
            result.truncate(step.size)
    return result.getvalue()

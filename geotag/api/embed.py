"""New georeferencing for a TIFF that is held in memory."""

import io

from geotag.access.image import Image
from geotag.errors import naming
from geotag.model.georeference import Georeference
from geotag.operations.base import EditContext
from geotag.operations.write import Replace
from geotag.runs.log_records import Record, tag_edits
from geotag.runs.pipeline import plan_record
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
    """Returns a TIFF's bytes with the georeferencing `ref`. Raises as `write` does."""
    with naming("<bytes>"):
        image = Image(Tiff(BytesSource(data)))
        old, survey = image.page(page), Survey(image.tiff)
        new = Replace(ref).apply(old, EditContext("", survey, (), image, ""))
        plan = plan_record(
            image, survey, Record("", tuple(tag_edits(old, new)), ()), allow_cog_break
        )
    result = io.BytesIO(data)
    for step in plan.steps:
        if isinstance(step, Write):
            result.seek(step.offset)
            result.write(step.data)
        elif isinstance(step, Truncate):
            result.truncate(step.size)
    return result.getvalue()

"""`write`."""

from typing import Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.model.georeference import Georeference
from geotag.operations.write import Replace
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def write(path: StrPath, ref: Georeference, **options: Unpack[Options]) -> EditResult:
    """Stores a Georeference: its placement, its raster type and its CRS.

    Returns and raises as `edit` does.
    """
    return edit(path, Replace(ref), **options)

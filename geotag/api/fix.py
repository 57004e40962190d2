"""`fix`."""

from collections.abc import Collection
from typing import Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.fix import Fix
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def fix(path: StrPath, *, prefer: Collection[str] = (), **options: Unpack[Options]) -> EditResult:
    """Applies every safe repair, and the choices in `prefer`. Returns and raises as `edit` does."""
    return edit(path, Fix(prefer=prefer), **options)

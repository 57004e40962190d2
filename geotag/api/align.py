"""`align`."""

from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.align import Align
from geotag.runs.edit_result import EditResult
from geotag.runs.editing import Options


def align(
    path: StrPath,
    to: StrPath,
    *,
    model: Literal["shift", "similarity"] = "shift",
    max_shift: float | None = None,
    band: int | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Moves an image onto the reference `to`. Returns as `edit` does, with `measures`.

    Raises `FitError`, and changes nothing, where the pixels give no sure answer.
    """
    return edit(path, Align(to, model, max_shift, band), **options)

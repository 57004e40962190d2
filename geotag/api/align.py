"""`align`: moves an image onto a reference, by what their pixels show."""

from collections.abc import Callable
from typing import Literal, Unpack

from geotag.api.edit import edit
from geotag.files import StrPath
from geotag.operations.align import Align
from geotag.runs.edit_result import EditResult
from geotag.runs.options import Options


def align(
    path: StrPath,
    to: StrPath,
    *,
    model: Literal["shift", "similarity", "affine"] | None = None,
    max_shift: float | None = None,
    band: int | None = None,
    anywhere: bool = False,
    progress: Callable[[str], None] | None = None,
    **options: Unpack[Options],
) -> EditResult:
    """Move an image onto a reference image, by matching their pixels. Only the tags change.

    Args:
        path: The image to move.
        to: The reference: a local image that lies in the right place.
        model: The most that may change. "shift" moves the image, "similarity" also turns and
            scales it, and "affine" also stretches it. The default is "shift", or with
            `anywhere` the simplest that fits.
        max_shift: The largest offset to look for, in the image's pixels. The default is a
            little over a quarter of its longer side.
        band: The band to compare, from 1. It is the reference's band too, if the two have as
            many. The default is the mean of all bands.
        anywhere: Search all of the reference, at any rotation and scale, wherever the tags put
            the image. This is implied for an image that has no position.
        progress: Called often during the work, with a line of text that says how far it is.
        **options: The options of `edit`, such as `dry_run`.

    Returns:
        The result of the edit. Its `measures` say how many `windows` were compared, how many
        are `agreeing`, and their `scatter_pixels`, in pixels of the coarser image.

    Raises:
        FitError: The pixels give no sure answer. Nothing was changed.
        PlacementError: The reference has no transform, or only one of the two has a CRS.
        MissingExtraError: The extra `pixels` is not installed.
    """
    return edit(path, Align(to, model, max_shift, band, anywhere, progress), **options)

"""A page's pixel directories, as tifffile reads them."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from tifffile import EXTRASAMPLE, TiffFile, TiffPage

from geotag.access.image import Image
from geotag.errors import TiffError

GDAL_NODATA, MASK, _REDUCED = 42113, 4, 1
ALPHA = frozenset({EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA})


def chain_positions(image: Image, page: int) -> list[int]:
    """Those of the page, and of its overviews and masks."""
    own = image.directories[page]
    return [index for index, each in enumerate(image.tiff.chain) if each in own]


def open_levels(
    stack: ExitStack, path: str, positions: list[int]
) -> list[tuple[TiffPage, TiffPage | None]]:
    """The page and its overviews, each with its mask."""
    try:
        file = stack.enter_context(TiffFile(path))
        page, *others = (file.pages[position].aspage() for position in positions)
    except (ValueError, IndexError, TypeError) as error:
        raise TiffError(f"cannot read the pixels: {error}") from None
    if page.dtype is None or page.imagedepth > 1 or not page.size:
        raise TiffError("the pixels are of a type, or a depth, that cannot be resampled")
    masks = {each.shaped[2:4]: each for each in others if each.subfiletype & MASK}
    overviews = [
        each
        for each in others
        if each.subfiletype & (MASK | _REDUCED) == _REDUCED
        and (each.dtype, each.samplesperpixel) == (page.dtype, page.samplesperpixel)
    ]
    return [(each, masks.get(each.shaped[2:4])) for each in (page, *overviews)]


def nodata_of(page: TiffPage) -> Any:
    """None where there is no nodata value, or the data type cannot hold it."""
    dtype, text = np.dtype(page.dtype), str(page.tags.valueof(GDAL_NODATA, ""))
    try:
        value = int(text) if text.strip().lstrip("-").isdecimal() else float(text.replace(",", "."))
        with np.errstate(all="ignore"):
            stored = dtype.type(value)
    except (ValueError, OverflowError):
        return None
    return stored if dtype.kind in "fc" or stored == value else None

"""Opens an image's pixel directories with tifffile: the page, its overviews and its masks."""

import logging
import os
import threading
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import EXTRASAMPLE, TiffFile, TiffPage

from geotag.access.image import Image
from geotag.errors import SidecarError, TiffError, naming
from geotag.text.xml_tree import Element, parse_xml

GDAL_METADATA, GDAL_NODATA, MASK, _REDUCED = 42112, 42113, 4, 1
ALPHA = frozenset({EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA})
_FLOAT32_EPSILON = float(np.finfo(np.float32).eps)


def chain_positions(image: Image, page: int) -> list[int]:
    """Return where the page, its overviews and its masks stand in the file's chain of IFDs."""
    own = image.directories[page]
    return [index for index, each in enumerate(image.tiff.chain) if each in own]


def open_levels(
    stack: ExitStack, path: str, positions: list[int]
) -> list[tuple[TiffPage, TiffPage | None]]:
    """Open the page and its overviews, each with its internal mask, until `stack` closes."""
    _mute_tifffile(stack)
    try:
        file = stack.enter_context(TiffFile(path))
        page, *others = (file.pages[position].aspage() for position in positions)
    except (ValueError, IndexError, TypeError) as error:
        raise TiffError(f"cannot read the pixels: {error}") from None
    if page.dtype is None or page.imagedepth > 1 or not page.size:
        raise TiffError("the pixels are of a type, or a depth, that geotag cannot read")
    masks = {each.shaped[2:4]: each for each in reversed(others) if each.subfiletype & MASK}
    overviews = [
        each
        for each in others
        if each.subfiletype & (MASK | _REDUCED) == _REDUCED
        and (each.dtype, each.samplesperpixel) == (page.dtype, page.samplesperpixel)
    ]
    return [(each, masks.get(each.shaped[2:4])) for each in (page, *overviews)]


def _mute_tifffile(stack: ExitStack) -> None:
    """Drop what tifffile logs in this thread: it complains of values that we read for ourselves."""
    logger, thread = logging.getLogger("tifffile"), threading.get_ident()

    def is_from_elsewhere(_: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    logger.addFilter(is_from_elsewhere)
    stack.callback(logger.removeFilter, is_from_elsewhere)


def open_external_mask(stack: ExitStack, path: str, page: TiffPage) -> tuple[str, TiffPage] | None:
    """Open the `.msk` file that GDAL would use for an image with no internal mask."""
    for name in filter(os.path.isfile, (path + ".msk", path + ".MSK")):
        with naming(name):
            mask = open_levels(stack, name, [0])[0][0]
            names = {item.attributes.get("name") for item in metadata_items(mask)}
            if "INTERNAL_MASK_FLAGS_1" not in names:
                return None
            if mask.shaped[2:4] != page.shaped[2:4]:
                raise TiffError("this mask is not the size of its image; correct it or delete it")
        return name, mask
    return None


def metadata_items(page: TiffPage) -> list[Element]:
    """Return the items in the default domain of GDAL's metadata tag."""
    text = page.tags.valueof(GDAL_METADATA)
    try:
        items = parse_xml(text.encode(), {"item"}).all("item") if isinstance(text, str) else []
    except SidecarError:
        return []  # GDAL ignores a tag that it cannot parse
    return [item for item in items if not item.attributes.get("domain")]


def nodata_of(page: TiffPage) -> Any:
    """Return the value of the nodata tag, or None if it is absent or no pixel can hold it."""
    return nodata_in(str(page.tags.valueof(GDAL_NODATA, "")), np.dtype(page.dtype))


def nodata_in(text: str, dtype: np.dtype[Any]) -> Any:
    """Return `text` as a value of `dtype`, or None if that type cannot hold it."""
    try:
        value = int(text) if text.strip().lstrip("-").isdecimal() else float(text.replace(",", "."))
        with np.errstate(all="ignore"):
            # numpy 1 wraps an integer that is out of range, and warns.
            stored = np.array(value).astype(dtype)[()]
    except (ValueError, OverflowError):
        return None
    if dtype.kind in "fc" and (dtype.itemsize > 2 or value != value):
        return None if np.isinf(stored) and abs(value) < np.inf else stored
    return stored if stored.item() == value else None


def is_nodata(values: NDArray[Any], nodata: Any) -> NDArray[np.bool_]:
    """Return where GDAL takes a sample for nodata.

    It compares only the real part, and floats within a few units of float32's last place. Near the
    largest float its sum overflows, so that -3.40282e+38 stands for -3.4028235e+38 too.
    """
    values, nodata = values.real, nodata.real
    found: NDArray[np.bool_] = np.isnan(values) if nodata != nodata else values == nodata
    if values.dtype.kind == "f" and values.itemsize > 2 and nodata == nodata:
        with np.errstate(all="ignore"):
            found |= np.abs(values - nodata) < 2 * _FLOAT32_EPSILON * np.abs(values + nodata)
    return found

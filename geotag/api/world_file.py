"""World files on their own, as transforms."""

import os

from affine import Affine

from geotag.errors import naming
from geotag.files import StrPath, read_small, refuse_image_output, replace_file
from geotag.model.georeference import Georeference
from geotag.sidecars.formats import world


def read_world_file(path: StrPath) -> Affine:
    """Read a world file as a transform.

    Args:
        path: A `.tfw`, `.jgw`, `.pgw`, `.wld` or other world file, in any common encoding.

    Returns:
        The transform from (column, row) to (x, y). As in rasterio, (0, 0) is the outer corner of
        the first pixel, although the file itself names that pixel's centre.

    Raises:
        FileAccessError: The file cannot be opened.
        SidecarError: The file does not hold six usable numbers. The message names the line.

    Examples:
        >>> transform = geotag.read_world_file("bare.tfw")
        >>> transform.c, transform.f
        (500640.0, 4000000.0)
    """
    path = os.fspath(path)
    with naming(path):
        return world.read(read_small(path, world.MAX_BYTES)).ref.require_transform()


def write_world_file(path: StrPath, transform: Affine | None) -> None:
    """Write a transform as a world file, replacing any file of that name.

    The file is written under a temporary name and then renamed, so it is never left half written.
    This call is not recorded for `undo`.

    Args:
        path: The world file to write, such as `"photo.jgw"`.
        transform: From (column, row) to (x, y), where (0, 0) is the outer corner of the first
            pixel, as rasterio's `dataset.transform` gives it.

    Raises:
        PlacementError: The transform is None, as it is for an image with no placement.
        InvalidValueError: The transform is singular or not finite.
        FileAccessError: The file cannot be written, or the name is an image's.

    Examples:
        >>> geotag.write_world_file("photo.jgw", geotag.read("clean.tif").transform)
    """
    path = os.fspath(path)
    with naming(path):
        ref = Georeference() if transform is None else Georeference().with_transform(transform)
        refuse_image_output(path)
        replace_file(path, world.render(ref.require_transform()))

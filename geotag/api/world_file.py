"""World files on their own, as transforms."""

import os

from affine import Affine

from geotag.errors import naming
from geotag.files import StrPath, read_small, refuse_image_output, replace_file
from geotag.model.georeference import Georeference
from geotag.sidecars.formats import world


def read_world_file(path: StrPath) -> Affine:
    """Returns the transform from the first pixel's outer corner, or raises a `GeotagError`."""
    path = os.fspath(path)
    with naming(path):
        return world.read(read_small(path, world.MAX_BYTES)).ref.require_transform()


def write_world_file(path: StrPath, transform: Affine | None) -> None:
    """Writes or replaces a world file, under a temporary name first, or raises a `GeotagError`."""
    path = os.fspath(path)
    with naming(path):
        ref = Georeference() if transform is None else Georeference().with_transform(transform)
        refuse_image_output(path)
        replace_file(path, world.render(ref.require_transform()))

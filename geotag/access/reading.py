"""Opens images, and reads the georeferencing of one page."""

import os
from collections.abc import Sequence
from contextlib import closing

from geotag.access.image import Image, read_tags, require_readable
from geotag.access.memory import InMemory, Readable, name_for
from geotag.access.pictures import open_picture
from geotag.access.urls import is_url, shown
from geotag.errors import naming
from geotag.files import StrPath
from geotag.model.georeference import Georeference
from geotag.model.normalize import from_tags
from geotag.model.page import Page
from geotag.sidecars.beside import Companion
from geotag.tiff.reader import Tiff, is_tiff
from geotag.tiff.source import ByteSource, FileSource


def read(path: Readable, page: int = 0) -> Georeference:
    """Read where an image lies.

    For a TIFF this is what its own tags say, and sidecars play no part. A JPEG, PNG, BMP or GIF
    has no tags, so it is what the sidecars beside it say.

    Args:
        path: A path or URL, or the image as bytes or as a file that is open in binary mode.
        page: The page of a TIFF with several, counted from 0.

    Returns:
        The image's size, transform or control points, and CRS.

    Raises:
        FileAccessError: The file cannot be opened.
        TiffError: The file is not an image, or is too damaged to read.
        SidecarError: A picture's world file or `.aux.xml` cannot be read.

    Examples:
        >>> geotag.read("clean.tif").crs.epsg
        32633
    """
    path = name_for(path)
    with naming(shown(path)), closing(open_source(path)) as source:
        if page or not is_tiff(source.head):
            return open_image(path, source).readable_page(page).ref
        tiff = Tiff(source)  # the first page needs no walk through the other directories
        tags = require_readable(read_tags(tiff, tiff.first))
        return from_tags(tags, *tiff.image_size(tiff.first))


def read_page(path: StrPath, number: int = 0) -> Page:
    path = os.fspath(path)
    with naming(shown(path)), closing(open_source(path)) as source:
        return open_image(path, source).readable_page(number)


def open_image(
    path: str, source: ByteSource, companions: Sequence[Companion] | None = None
) -> Image:
    """Open a TIFF or a picture. A picture's sidecars are looked for unless they are given."""
    picture = None if is_tiff(source.head) else open_picture(path, source, companions)
    return picture or Image(Tiff(source))


def open_source(path: str) -> ByteSource:
    if isinstance(path, InMemory):
        return path.source
    if not is_url(path):
        return FileSource.open(path)
    from geotag.access.remote import RemoteSource

    return RemoteSource(path)

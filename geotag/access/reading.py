"""Reads the georeferencing of one page."""

import os
from contextlib import closing

from geotag.access.image import Image, read_tags, require_readable
from geotag.access.memory import InMemory, Readable, name_for
from geotag.access.urls import is_url, shown
from geotag.errors import naming
from geotag.files import StrPath
from geotag.model.georeference import Georeference
from geotag.model.normalize import from_tags
from geotag.model.page import Page
from geotag.tiff.reader import Tiff
from geotag.tiff.source import ByteSource, FileSource


def read(path: Readable, page: int = 0) -> Georeference:
    """Returns what a TIFF's own tags say; sidecars play no part. It may be bytes or an open file.

    Raises `FileAccessError` or `TiffError` where the file cannot be read.
    """
    path = name_for(path)
    if page:
        return read_page(path, page).ref
    with naming(shown(path)), closing(open_source(path)) as source:
        tiff = Tiff(source)
        tags = require_readable(read_tags(tiff, tiff.first))
        return from_tags(tags, *tiff.image_size(tiff.first))


def read_page(path: StrPath, number: int = 0) -> Page:
    path = os.fspath(path)
    with naming(shown(path)), closing(open_source(path)) as source:
        return Image(Tiff(source)).readable_page(number)


def open_source(path: str) -> ByteSource:
    if isinstance(path, InMemory):
        return path.source
    if not is_url(path):
        return FileSource.open(path)
    from geotag.access.remote import RemoteSource

    return RemoteSource(path)

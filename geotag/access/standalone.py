"""Sidecars that are named on their own, and not found beside an image."""

import os
from contextlib import closing, suppress
from dataclasses import replace

from affine import Affine

from geotag.access.image import Image
from geotag.access.reading import open_source, read
from geotag.access.urls import is_url, shown
from geotag.crs.value import Crs
from geotag.crs.wkt import MAX_DEFINITION_BYTES, crs_from_text
from geotag.errors import GeotagError, naming
from geotag.files import (
    TIFF_SUFFIXES,
    StrPath,
    read_small,
    read_whole,
    refuse_image_output,
    replace_file,
)
from geotag.model.georeference import Georeference
from geotag.sidecars import registry
from geotag.sidecars.beside import tiff_beside
from geotag.sidecars.format import Aspect
from geotag.sidecars.formats import world
from geotag.sidecars.load import Sidecar, load, size_limit
from geotag.text.encoding import decode
from geotag.tiff.reader import Tiff, is_image, is_tiff
from geotag.tiff.source import ByteSource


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


def is_sidecar(path: str, source: ByteSource) -> bool:
    """A file that is named as a TIFF, or is another kind of image, is a bad TIFF."""
    if is_tiff(source.head) or shown(path).lower().endswith(TIFF_SUFFIXES):
        return False
    return not is_image(source.head)


def load_standalone(path: str, source: ByteSource) -> Sidecar:
    """A world file takes its image's size from the TIFF beside it, if there is one."""
    name = shown(path)
    sidecar = load(name, data=read_whole(source, size_limit(name)))
    if sidecar.format.stands_alone and not is_url(path) and (tiff := tiff_beside(path)):
        with suppress(GeotagError):
            image = read(tiff)
            ref = replace(sidecar.content.ref, width=image.width, height=image.height)
            return sidecar._replace(content=sidecar.content._replace(ref=ref))
    return sidecar


def read_any(path: StrPath, page: int = 0) -> tuple[Georeference, Sidecar | None]:
    """From a TIFF or from a sidecar of any format, which is then returned too."""
    path = os.fspath(path)
    with naming(shown(path)), closing(open_source(path)) as source:
        if is_sidecar(path, source):
            sidecar = load_standalone(path, source)
            return sidecar.content.ref, sidecar
        return Image(Tiff(source)).readable_page(page).ref, None


def crs_from_user(definition: object) -> Crs:
    """As `Crs.from_user_input`, or from a file: a TIFF, a sidecar, or text that holds a CRS."""
    named = isinstance(definition, str) and os.path.isfile(definition)
    if not (named or isinstance(definition, os.PathLike)):
        return Crs.from_user_input(definition)
    path = str(definition)
    with naming(path), closing(open_source(path)) as source:
        kind = registry.by_file_name(path)
        if is_tiff(source.head) or (kind and Aspect.CRS in kind.holds and not kind.verbatim):
            return read_any(path)[0].require_crs()
        return crs_from_text(decode(read_whole(source, MAX_DEFINITION_BYTES)))

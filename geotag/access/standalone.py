"""Sidecars that are named on their own, and not found beside an image."""

from __future__ import annotations

import os
from contextlib import closing, suppress
from dataclasses import replace

from affine import Affine

from geotag.access.image import Image
from geotag.access.reading import read
from geotag.access.urls import is_url, open_source, shown
from geotag.crs.value import Crs
from geotag.errors import GeotagError, naming
from geotag.files import StrPath, read_small, read_whole, replace_file
from geotag.model.georeference import Georeference
from geotag.sidecars import prj, world
from geotag.sidecars.load import Sidecar, load, size_limit
from geotag.sidecars.names import TIFF_SUFFIXES, Format, tiff_beside
from geotag.tiff.reader import Tiff, is_tiff, why_not_tiff
from geotag.tiff.source import ByteSource


def read_world_file(path: StrPath) -> Affine:
    """The transform from the first pixel's outer corner."""
    path = os.fspath(path)
    with naming(path):
        return world.read(read_small(path, world.MAX_BYTES)).ref.require_transform()


def write_world_file(path: StrPath, transform: Affine | None) -> None:
    """Writes or replaces a world file, under a temporary name first."""
    path = os.fspath(path)
    with naming(path):
        ref = Georeference() if transform is None else Georeference().with_transform(transform)
        replace_file(path, world.render(ref.require_transform()))


def is_sidecar(path: str, source: ByteSource) -> bool:
    """A file that is named as a TIFF, or is another kind of image, is a bad TIFF."""
    if is_tiff(source.head) or shown(path).lower().endswith(TIFF_SUFFIXES):
        return False
    return " image" not in why_not_tiff(source.head)


def load_standalone(path: str, source: ByteSource) -> Sidecar:
    """A world file takes its image's size from the TIFF beside it, if there is one."""
    name = shown(path)
    sidecar = load(name, data=read_whole(source, size_limit(name)))
    if sidecar.format == Format.WORLD and not is_url(path) and (tiff := tiff_beside(path)):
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
        if is_tiff(source.head) or path.lower().endswith((".aux.xml", ".tab", ".points")):
            return read_any(path)[0].require_crs()
        return prj.read(read_whole(source, world.MAX_BYTES)).ref.require_crs()

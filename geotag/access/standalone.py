"""Sidecars that are named on their own, and not found beside an image."""

import os
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from geotag.access.reading import open_image, open_source
from geotag.access.urls import is_url, shown
from geotag.crs.value import Crs
from geotag.crs.wkt import MAX_DEFINITION_BYTES, crs_from_text
from geotag.errors import GeotagError, naming
from geotag.files import (
    TIFF_SUFFIXES,
    StrPath,
    read_whole,
)
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars import registry
from geotag.sidecars.agreement import gdal_sources
from geotag.sidecars.beside import image_beside, sidecars_of
from geotag.sidecars.choice import Choice
from geotag.sidecars.format import NO_HOST, Aspect
from geotag.sidecars.load import Sidecar, kind_of, load
from geotag.text.encoding import decode
from geotag.tiff.reader import is_image, is_tiff
from geotag.tiff.source import ByteSource


def is_sidecar(path: str, source: ByteSource) -> bool:
    """Return whether a file may be a sidecar: it is no image, and is not named as a TIFF."""
    if is_tiff(source.head) or shown(path).lower().endswith(TIFF_SUFFIXES):
        return False
    return not is_image(source.head)


def load_standalone(path: str, source: ByteSource) -> Sidecar:
    """Load a sidecar that the user named. The image beside it, if any, gives the size."""
    host = NO_HOST
    if not is_url(path) and (owner := image_beside(path)):
        with suppress(GeotagError), closing(open_source(owner)) as file:
            image = open_image(owner, file, ())
            others = tuple(each.path for each in sidecars_of(owner))
            host = image.host(owner, image.readable_page(0))._replace(companions=others)
    kind = kind_of(shown(path), source)
    sidecar = load(shown(path), NO_HOST if kind.needs_host else host, source=source, kind=kind)
    ref = sidecar.content.ref
    if host.ref.width and (kind.stands_alone or sidecar.content.on_the_ground):
        ref = replace(ref, width=host.ref.width, height=host.ref.height)
    return sidecar._replace(content=sidecar.content._replace(ref=ref))


def read_source(path: StrPath, number: int = 0) -> Page:
    """Read the page that `copy` copies from, with any RPCs that GDAL would take from a sidecar."""
    path = os.fspath(path)
    with naming(shown(path)), closing(open_source(path)) as source:
        return _source_page(path, source, number)


def _source_page(path: str, source: ByteSource, number: int) -> Page:
    image = open_image(path, source)
    page = image.readable_page(number)
    rpcs = (
        []
        if is_url(path)
        else [each for each in sidecars_of(path) if Aspect.RPC in registry.known(each.format).holds]
    )
    return with_sidecar_rpc(page, image.sidecars(path, rpcs, page))


def with_sidecar_rpc(page: Page, sidecars: Sequence[Sidecar]) -> Page:
    rpc = gdal_sources(page, sidecars).rpc
    return Choice(None, None, rpc).applied(page) if rpc else page


def read_any(path: StrPath, page: int = 0) -> tuple[Georeference, Sidecar | None]:
    """Read the georeferencing of an image or a sidecar. Return the sidecar too, if it is one."""
    path = os.fspath(path)
    with naming(shown(path)), closing(open_source(path)) as source:
        if is_sidecar(path, source):
            sidecar = load_standalone(path, source)
            return sidecar.content.ref, sidecar
        return _source_page(path, source, page).ref, None


def crs_from_user(definition: object) -> Crs:
    """As `Crs.from_user_input`, or from a file: a TIFF, a sidecar, or text that holds a CRS."""
    named = isinstance(definition, str) and os.path.isfile(definition)
    if not (named or isinstance(definition, os.PathLike)):
        return Crs.from_user_input(definition)
    path = str(definition)
    with naming(path), closing(open_source(path)) as source:
        kind = registry.by_file_name(path)
        if is_image(source.head) or (kind and Aspect.CRS in kind.holds and not kind.verbatim):
            return read_any(path)[0].require_crs()
        return crs_from_text(decode(read_whole(source, MAX_DEFINITION_BYTES)))

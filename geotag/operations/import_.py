"""`import`: takes georeferencing from sidecars."""

import os
from contextlib import closing
from dataclasses import replace

from geotag.errors import InvalidValueError, SidecarError, naming
from geotag.files import StrPath, read_whole
from geotag.model.geometry import same_placement
from geotag.model.page import Page
from geotag.model.store import with_new_placement
from geotag.operations.base import EditContext, Operation
from geotag.sidecars.choice import Choice, best_of, disagreements
from geotag.sidecars.format import Aspect, Format, PointsOptions
from geotag.sidecars.load import Sidecar, kind_of, load
from geotag.tiff.reader import is_image, is_tiff
from geotag.tiff.source import BytesSource, FileSource


class Import(Operation):
    """Embeds the sidecars named, or else the best of those beside the image."""

    def __init__(self, *sources: StrPath, points_options: PointsOptions | None = None) -> None:
        self.sources = [os.fspath(path) for path in sources]
        self.points_options = points_options or PointsOptions()
        self._sources = list(map(_source, self.sources))

    def apply(self, page: Page, context: EditContext) -> Page:
        if not self._sources:
            choice = best_of(context.sidecars)
            page = _embed(page, choice, context)
            context.remarks.append(f"from {choice.names()}")
            context.warnings += disagreements(choice, page, context.sidecars)
            return page
        for path, (kind, data) in zip(self.sources, self._sources, strict=True):
            beside = tuple(
                each.path
                for each in context.sidecars
                if os.path.dirname(each.path) == os.path.dirname(path)
            )
            host = context.image.host(context.location, page)._replace(
                options=self.points_options, companions=beside
            )
            sidecar = load(path, host, source=BytesSource(data) if data else None, kind=kind)
            page = _embed(page, Choice.among([sidecar]), context, sidecar)
        return page


def _source(path: str) -> tuple[Format, bytes]:
    """A bad file stops the run before its first edit, if it can be judged without its image."""
    with naming(path), closing(FileSource.open(path)) as source:
        if path.lower().endswith((".tif", ".tiff")) or is_image(source.head):
            what = "a TIFF" if is_tiff(source.head) or not is_image(source.head) else "an image"
            raise SidecarError(f"is {what}; geotag copy takes georeferencing from one")
        kind = kind_of(path, source)
        if kind.needs_host or kind.in_parts:
            return kind, b"" if kind.in_parts else read_whole(source, kind.max_bytes)
        return kind, load(path, source=source, kind=kind).data


def _embed(page: Page, choice: Choice, context: EditContext, named: Sidecar | None = None) -> Page:
    for sidecar in filter(None, (named, *choice)):
        context.warnings += (f"{sidecar.name}: {note}" for note in sidecar.content.notes)
    dump = named.content.page if named else None
    if named and dump and named.format.verbatim:
        context.asserted = Aspect.BOTH
        return _restored(page, dump, named)
    if named and not any(choice):
        raise SidecarError(
            next(iter(named.content.notes), "holds no usable placement and no CRS"), named.path
        )
    for aspect, source in zip((Aspect.PLACEMENT, Aspect.CRS, Aspect.RPC), choice, strict=True):
        context.asserted |= aspect if source else Aspect.NOTHING
    if named and dump:
        with naming(named.path):
            return _from_dump(page, dump)
    return _without_jitter(page, choice.applied(page))


def _without_jitter(old: Page, new: Page) -> Page:
    """Importing what was exported changes nothing, though the half pixel may cost a last bit."""
    ours, theirs = old.ref.transform, new.ref.transform
    same_tags = [bool(tag) for tag in old.tags] == [bool(tag) for tag in new.tags]
    if ours is None or theirs is None or old.ref.doubt or not same_tags:
        return new
    unmoved = same_placement(ours, theirs, old.width, old.height)
    return old if unmoved and old.tags[4:] == new.tags[4:] else new


def _restored(page: Page, dump: Page, source: Sidecar) -> Page:
    if (dump.width, dump.height) != (page.width, page.height):
        raise InvalidValueError(
            f"the image is {page.width} x {page.height} pixels and {source.path} is for "
            f"{dump.width} x {dump.height}"
        )
    silent = source.content.silent_on
    tags = dump.tags.with_extras(page.tags, silent)
    if page.tags.legacy and not page.tags.legacy_matrix:
        if tags.legacy_matrix:
            raise InvalidValueError("tag 33920 holds Intergraph's data, which geotag never alters")
        tags = tags._replace(legacy=page.tags.legacy)
    if [each[:2] for each in dump.overviews] == [each[:2] for each in page.overviews]:
        pairs = zip(dump.overviews, page.overviews, strict=True)
        overviews = (
            new._replace(tags=new.tags.with_extras(old.tags, silent)) for new, old in pairs
        )
        return replace(page, tags=tags, overviews=tuple(overviews))
    return page.with_tags(tags)


def _from_dump(page: Page, dump: Page) -> Page:
    """A listgeo dump's tags are in the raster space of its own keys, so both come together."""
    tags = page.tags.with_key_tags(dump.tags.key_tags) if dump.tags.directory else page.tags
    if not dump.tags.has_placement:
        return page.with_tags(tags)
    ref = Page(0, page.width, page.height, dump.tags.with_key_tags(tags.key_tags)).ref
    ref.require_placement()
    scale, _, tiepoints, matrix = dump.tags.placement_tags
    tags = tags.with_placement(scale=scale, tiepoints=tiepoints, matrix=matrix)
    return page.with_tags(with_new_placement(tags, ref))

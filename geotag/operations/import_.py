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
from geotag.sidecars import registry
from geotag.sidecars.agreement import in_force, placement_difference
from geotag.sidecars.beside import named_for
from geotag.sidecars.choice import Choice, best_of, disagreements, no_source
from geotag.sidecars.format import Aspect, Format, PointsOptions
from geotag.sidecars.load import Sidecar, kind_of, load
from geotag.tiff.reader import is_image, is_tiff
from geotag.tiff.source import BytesSource, FileSource


class Import(Operation):
    """Embed the sidecars that are named, or else the best of those beside each image.

    Args:
        *sources: Sidecar files, applied in order. With none, each image's own are used.
        points_options: How to read a control-point file whose layout is ambiguous.
        missing: Embed only what the tags lack, so that no image moves. An image that lacks
            nothing is left alone.

    Raises:
        SidecarError: A source cannot be read, or is an image.
    """

    moves_are_a_surprise = True

    def __init__(
        self, *sources: StrPath, points_options: PointsOptions | None = None, missing: bool = False
    ) -> None:
        self.sources = [os.fspath(path) for path in sources]
        self.points_options = points_options or PointsOptions()
        self.missing = missing
        self._sources = list(map(_source, self.sources))

    def apply(self, page: Page, context: EditContext) -> Page:
        """Return the page with what the sidecars say in its tags."""
        if not self._sources:
            return self._from_beside(page, context)
        for path, (kind, data) in zip(self.sources, self._sources, strict=True):
            sidecar = self._load(path, kind, page, context, data)
            choice = Choice.among([sidecar])
            if self.missing and any(choice):
                page = _embed(page, _only_missing(choice, page, context), context)
            else:
                page = _embed(page, choice, context, sidecar)
        return page

    def _from_beside(self, page: Page, context: EditContext) -> Page:
        sidecars = list(context.sidecars)
        if self.missing and page.ref.is_placed:
            sidecars = [s for s in sidecars if not s.error or s.unreadable & _lacking(page)]
        if self.missing:
            context.warnings += (
                f"did not take the position from {each.name}, which {how}; geotag validate gives "
                "the choices"
                for each in in_force(sidecars)
                if not page.in_sidecars and (how := placement_difference(page.ref, each.content))
            )
        if self.missing and not (Aspect.BOTH & _lacking(page)):
            return _embed(page, _only_missing(Choice.among(sidecars), page, context), context)
        if page.ref.transform is None and not any(s.content.has_placement for s in sidecars):
            sidecars += (
                self._load(each.path, kind, page, context)
                for each in named_for(context.location)
                if (kind := registry.known(each.format)).last_resort
                and not (self.missing and page.ref.is_placed)
            )
        choice = Choice.for_picture(sidecars) if page.in_sidecars else best_of(sidecars)
        if not any(choice):
            raise no_source(context.image.host(context.location, page), sidecars)
        context.warnings += (
            f"{each.name} was not used: {each.error.reason}"
            for each in sidecars
            if each.error and each.format.preferred
        )
        if self.missing:
            choice = _only_missing(choice, page, context)
            if not any(choice):
                part = "placement" if Aspect.PLACEMENT in _lacking(page) else "CRS"
                context.warnings.append(f"the tags lack a {part}, and no sidecar gives one")
        page = _embed(page, choice, context)
        if any(choice):
            context.remarks.append(f"from {choice.names()}")
        if any(choice) and (choice.placement or not self.missing):
            context.warnings += disagreements(choice, page, sidecars)
        return page

    def _load(
        self, path: str, kind: Format, page: Page, context: EditContext, data: bytes = b""
    ) -> Sidecar:
        folder = os.path.dirname(path)
        beside = (each.path for each in context.sidecars if os.path.dirname(each.path) == folder)
        host = context.image.host(context.location, page)._replace(
            options=self.points_options, companions=tuple(beside)
        )
        return load(path, host, source=BytesSource(data) if data else None, kind=kind)


def _lacking(page: Page) -> Aspect:
    """Return the parts of the georeferencing that the page's tags do not hold.

    Placement tags count even if they are faulty, but keys that define no CRS do not.
    """
    lacking = ~Aspect.of(page.ref) & (Aspect.BOTH | Aspect.RPC)
    if page.tags.has_placement:
        lacking &= ~Aspect.PLACEMENT
    if page.ref.crs and not (page.ref.crs.epsg or page.ref.crs.wkt):
        lacking |= Aspect.CRS
    return lacking


def _only_missing(choice: Choice, page: Page, context: EditContext) -> Choice:
    lacking, (placement, crs, rpc) = _lacking(page), choice
    if Aspect.PLACEMENT not in lacking:
        placement = None
    if Aspect.CRS not in lacking:
        crs = None
        # Coordinates that are meant for another CRS would land in the wrong place.
        ours, theirs = page.ref.crs, placement and placement.content.ref.crs
        if placement and ours and theirs and not ours.same_place_as(theirs):
            raise SidecarError(
                f"{placement.name} places the image in {theirs}, and the tags name {ours}; "
                "to take its CRS too, import it without --missing"
            )
    elif crs and crs.content.on_the_ground and not placement:
        # Such a sidecar names the CRS of its own coordinates, which need not be the image's.
        context.warnings.append(f"{crs.name} was not used: its CRS need not be that of the tags")
        crs = None
    return Choice(placement, crs, rpc if Aspect.RPC in lacking else None)


def _source(path: str) -> tuple[Format, bytes]:
    """Load a file that the user named as a source.

    A bad file stops the run before its first edit, if it can be judged without its image.
    """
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
    """Keep the old transform if the imported one differs from it only by rounding.

    Importing what was exported changes nothing, though the half pixel may cost a last bit.
    """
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
    """Return the page with the tags of a JSON or listgeo dump.

    A listgeo dump's tags are in the raster space of its own keys, so both come together.
    """
    tags = page.tags.with_key_tags(dump.tags.key_tags) if dump.tags.directory else page.tags
    if not dump.tags.has_placement:
        return page.with_tags(tags)
    ref = Page(0, page.width, page.height, dump.tags.with_key_tags(tags.key_tags)).ref
    ref.require_placement()
    scale, _, tiepoints, matrix = dump.tags.placement_tags
    tags = tags.with_placement(scale=scale, tiepoints=tiepoints, matrix=matrix)
    return page.with_tags(with_new_placement(tags, ref))

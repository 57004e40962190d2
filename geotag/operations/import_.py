"""`import`: takes georeferencing from sidecars."""

import os
from collections.abc import Sequence
from dataclasses import replace

from geotag.errors import InvalidValueError, SidecarError, naming
from geotag.files import StrPath, read_small
from geotag.model.geometry import same_placement
from geotag.model.page import Page
from geotag.model.store import with_new_placement
from geotag.operations.base import Operation, Worksheet
from geotag.sidecars import registry
from geotag.sidecars.agreement import adopt
from geotag.sidecars.format import Aspect, Host, PointsOptions
from geotag.sidecars.load import Sidecar, load, size_limit
from geotag.tiff.reader import is_tiff


class Import(Operation):
    """Embeds the sidecars named, or else the world file and `.prj` beside the image."""

    def __init__(self, *sources: StrPath, points_options: PointsOptions | None = None) -> None:
        self.sources = [os.fspath(path) for path in sources]
        self.points_options = points_options or PointsOptions()
        self._sources = list(map(_source, self.sources))

    def apply(self, page: Page, sheet: Worksheet) -> Page:
        if not self._sources:
            return _embed(page, _usual_sidecars(sheet.sidecars), sheet)
        for source in self._sources:
            if source.format.needs_host:
                source = load(source.path, Host(page.ref, self.points_options), data=source.data)
            page = _embed(page, [source], sheet)
        return page


def _source(path: str) -> Sidecar:
    with naming(path):
        if path.lower().endswith((".tif", ".tiff")) or is_tiff(
            data := read_small(path, size_limit(path))
        ):
            raise SidecarError("is a TIFF; geotag copy takes georeferencing from one")
        kind = registry.detect(path, data)
        return Sidecar(path, kind, data) if kind.needs_host else load(path, data=data)


def _usual_sidecars(sidecars: Sequence[Sidecar]) -> list[Sidecar]:
    firsts = {sidecar.format: sidecar for sidecar in reversed(sidecars)}
    usual = [firsts[kind] for kind in registry.formats() if kind.preferred and kind in firsts]
    for sidecar in usual:
        if sidecar.error:
            raise sidecar.error
    found = usual or [s for s in sidecars if s.content.has_placement or s.content.ref.crs]
    if not found:
        raise next(
            (sidecar.error for sidecar in sidecars if sidecar.error),
            SidecarError("there is no world file or .prj beside it; name a file with --from"),
        )
    return found


def _embed(page: Page, sidecars: Sequence[Sidecar], sheet: Worksheet) -> Page:
    for sidecar in sidecars:
        sheet.warnings += (f"{os.path.basename(sidecar.path)}: {n}" for n in sidecar.content.notes)
    first = sidecars[0]
    if first.content.page and first.format.verbatim:
        sheet.asserted = Aspect.BOTH
        return _restored(page, first.content.page, first.path)
    placing = next((sidecar for sidecar in sidecars if sidecar.content.has_placement), None)
    with_crs = next((sidecar for sidecar in sidecars if sidecar.content.ref.crs), None)
    if not (placing or with_crs):
        raise SidecarError("holds no usable placement and no CRS", first.path)
    sheet.asserted |= Aspect.PLACEMENT if placing else Aspect.NOTHING
    sheet.asserted |= Aspect.CRS if with_crs else Aspect.NOTHING
    if first.content.page:
        with naming(first.path):
            return _from_dump(page, first.content.page)
    return _without_jitter(page, adopt(page, placing, with_crs))


def _without_jitter(old: Page, new: Page) -> Page:
    """Importing what was exported changes nothing, though the half pixel may cost a last bit."""
    ours, theirs = old.ref.transform, new.ref.transform
    same_tags = [bool(tag) for tag in old.tags] == [bool(tag) for tag in new.tags]
    if ours is None or theirs is None or old.ref.doubt or not same_tags:
        return new
    unmoved = same_placement(ours, theirs, old.width, old.height)
    return old if unmoved and old.tags.key_tags == new.tags.key_tags else new


def _restored(page: Page, dump: Page, source: str) -> Page:
    if (dump.width, dump.height) != (page.width, page.height):
        raise InvalidValueError(
            f"the image is {page.width} x {page.height} pixels and {source} is for "
            f"{dump.width} x {dump.height}"
        )
    tags = dump.tags
    if page.tags.legacy and not page.tags.legacy_matrix:
        if tags.legacy_matrix:
            raise InvalidValueError("tag 33920 holds Intergraph's data, which geotag never alters")
        tags = tags._replace(legacy=page.tags.legacy)
    if [each[:2] for each in dump.overviews] == [each[:2] for each in page.overviews]:
        return replace(page, tags=tags, overviews=dump.overviews)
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

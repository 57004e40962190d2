"""The edits that take georeferencing from another file: import and copy."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from geotag.access.points_file import PointsFile
from geotag.access.reading import read_page
from geotag.access.urls import shown
from geotag.editing.operation import Aspect, Operation, Worksheet
from geotag.errors import InvalidValueError, SidecarError, naming
from geotag.files import StrPath, read_small
from geotag.model.geometry import Point, same_placement
from geotag.model.page import Page
from geotag.model.store import with_new_placement, with_sound_keys
from geotag.sidecars.agreement import adopt
from geotag.sidecars.content import Content
from geotag.sidecars.load import Sidecar, detect_format, load, size_limit
from geotag.sidecars.names import Format
from geotag.sidecars.points import PointsOptions
from geotag.tiff.reader import is_tiff


class Import(Operation):
    """Embeds the sidecars named, or else the world file and `.prj` beside the image."""

    def __init__(self, *sources: StrPath, points_options: PointsOptions | None = None) -> None:
        self._sources = [_source(os.fspath(path), points_options) for path in sources]

    def apply(self, page: Page, sheet: Worksheet) -> Page:
        if not self._sources:
            return _embed(page, _usual_sidecars(sheet.sidecars), sheet)
        for source in self._sources:
            if isinstance(source, PointsFile):
                content = Content(source.read(page.ref, sheet.warnings))
                page = _embed(page, [Sidecar(source.path, Format.POINTS, content=content)], sheet)
            else:
                page = _embed(page, [source], sheet)
        return page


def _source(path: str, options: PointsOptions | None) -> Sidecar | PointsFile:
    with naming(path):
        if path.lower().endswith((".tif", ".tiff")) or is_tiff(
            data := read_small(path, size_limit(path))
        ):
            raise SidecarError("is a TIFF; geotag copy takes georeferencing from one")
        if detect_format(path, data) == Format.POINTS:
            return PointsFile(path, options)
        return load(path, data=data)


def _usual_sidecars(sidecars: Sequence[Sidecar]) -> list[Sidecar]:
    firsts = {sidecar.format: sidecar for sidecar in reversed(sidecars)}
    usual = [firsts[kind] for kind in (Format.WORLD, Format.PRJ) if kind in firsts]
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
    if first.content.page and first.format == Format.JSON:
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


@dataclass
class Copy(Operation):
    """`resized`: the target shows the same ground. `crop`: its first pixel in the source."""

    source: StrPath
    resized: bool = False
    crop: Point | None = None
    source_page: int = 0

    def __post_init__(self) -> None:
        if self.resized and self.crop is not None:
            raise InvalidValueError("--resized and --crop do not go together")
        self._name = shown(os.fspath(self.source))
        self._page = read_page(self.source, self.source_page)
        with naming(self._name):
            self._page.ref.require_placement()

    def apply(self, page: Page, sheet: Worksheet) -> Page:
        ref, size = self._page.ref, (page.width, page.height)
        if self.resized:
            ref = ref.resized(*size)
        elif self.crop is not None:
            col, row = self.crop
            if min(col, row) < 0 or col + size[0] > ref.width or row + size[1] > ref.height:
                sheet.warnings.append(f"the crop reaches outside {self._name}")
            ref = ref.regridded(*size, offset=self.crop)
        elif size != (ref.width, ref.height):
            raise InvalidValueError(
                f"the image is {size[0]} x {size[1]} pixels and {self._name} is {ref.width} x "
                f"{ref.height}; say how they relate with --resized or --crop COL ROW"
            )
        sheet.asserted = Aspect.BOTH
        tags = page.tags.with_key_tags(with_sound_keys(self._page.tags).key_tags)
        return page.with_tags(with_new_placement(tags, ref))

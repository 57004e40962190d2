"""Writes a page's georeferencing as a sidecar."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

from geotag.access.reading import read_page
from geotag.access.urls import is_url
from geotag.batch.runner import Batch, EachFile
from geotag.batch.targets import Paths, Target, find_targets
from geotag.errors import GeotagError, InvalidValueError, PlacementError, SidecarError, naming
from geotag.files import (
    StrPath,
    differing_output,
    read_if_present,
    refuse_tiff_output,
    replace_file,
)
from geotag.model.geometry import same_placement
from geotag.model.page import Page
from geotag.sidecars import aux_xml, dump, listgeo, points, prj, tab, world
from geotag.sidecars.agreement import difference
from geotag.sidecars.load import load_companions
from geotag.sidecars.names import Format, default_name, format_by_name
from geotag.tasks import geojson

if TYPE_CHECKING:
    from concurrent.futures import Executor

IN_MEMORY = "-"


class Export(NamedTuple):
    """`output` is None, and `data` holds the sidecar, where it was not to be written."""

    path: str
    format: str
    output: str | None
    changed: bool
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    data: bytes | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if name != "data"}


def export(
    path: StrPath,
    format: str = "world",
    *,
    output: StrPath | None = None,
    force: bool = False,
    page: int = 0,
    dry_run: bool = False,
) -> Export:
    """`output` is a file, a folder, "-" to return the data, or None for beside the image."""
    target = Target.of(path)
    with naming(target.name):
        return _Exporter.of(format, output, force, page, dry_run)(target)


def export_many(
    paths: Paths,
    format: str = "world",
    *,
    output: StrPath | None = None,
    force: bool = False,
    page: int = 0,
    dry_run: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[Export]:
    exporter = _Exporter.of(format, output, force, page, dry_run, os.getcwd() if executor else "")
    targets = find_targets(paths)
    if exporter.output != IN_MEMORY:
        if len(targets) > 1 and exporter.output and not exporter.into_folder:
            raise InvalidValueError("several files need a folder for -o: end its name with a /")
        owners: dict[str, str] = {}
        for index, target in enumerate(targets):
            name = exporter.output_for(target)
            if not target.error and owners.setdefault(name, target.name) != target.name:
                clash = SidecarError(f"{name} is already the output for {owners[name]}")
                targets[index] = target._replace(error=clash)
    return Batch(EachFile(exporter), targets, jobs=jobs, executor=executor)


def is_folder_name(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)


@dataclass(frozen=True)
class _Exporter:
    format: Format
    output: str | None
    into_folder: bool
    force: bool
    page: int
    dry_run: bool
    base: str

    @classmethod
    def of(
        cls,
        kind: str,
        output: StrPath | None,
        force: bool,
        page: int,
        dry_run: bool,
        base: str = "",
    ) -> _Exporter:
        if kind not in tuple(Format):
            raise InvalidValueError(f"the format is one of {', '.join(Format)}, not {kind!r}")
        name = None if output is None else os.fspath(output)
        if name and is_url(name):
            raise InvalidValueError("the output must be a local file or folder, not a URL")
        into_folder = name is not None and is_folder_name(name)
        return cls(Format(kind), name, into_folder, force, page, dry_run, base)

    def output_for(self, target: Target) -> str:
        if self.output and not self.into_folder:
            return self.output
        image = os.path.basename(unquote(target.name)) if is_url(target.path) else target.path
        name = default_name(image, self.format)
        if self.output:
            return os.path.join(self.output, os.path.basename(name))
        # A.TFW is the world file of a.tif too, and a second spelling would hide it.
        spellings = (os.path.basename(sidecar) for sidecar in target.sidecars)
        found = [each for each in spellings if each.lower() == os.path.basename(name).lower()]
        return os.path.join(os.path.dirname(name), found[0]) if found else name

    def __call__(self, target: Target) -> Export:
        page = read_page(target.location, self.page)
        notes = [] if self.format == Format.AUX or page.number else _overrides(target, page)
        data = _render(self.format, page, target, notes)
        if self.output == IN_MEMORY:
            return Export(target.name, self.format, None, False, self.dry_run, tuple(notes), data)
        name = self.output_for(target)
        location = os.path.join(self.base, name)
        refuse_tiff_output(location)
        existing, replace = read_if_present(location), self.force
        if existing is not None and existing != data:
            data, harmless = self._over(existing, data, page, location)
            replace = replace or harmless
        changed = data != existing
        if changed and existing is not None and not replace:
            raise differing_output(name)
        if changed and not self.dry_run:
            if self.into_folder:
                os.makedirs(os.path.dirname(location), exist_ok=True)
            replace_file(location, data)
        return Export(target.name, self.format, name, changed, self.dry_run, tuple(notes))

    def _over(self, existing: bytes, data: bytes, page: Page, location: str) -> tuple[bytes, bool]:
        """What to write over an existing file, and whether that would lose nothing."""
        ref = page.ref
        if self.format == Format.AUX:
            with naming(location):
                merged = aux_xml.render(ref, existing)
                return merged, aux_xml.without(existing, placement=True, crs=True) == existing
        if self.format == Format.WORLD and not self.force:
            try:
                content = world.read(existing)
            except GeotagError:
                return data, False
            pair = (ref.require_transform(), content.ref.require_transform())
            if content.gdal_can_read and same_placement(*pair, ref.width, ref.height):
                return existing, True
        return data, False


def _overrides(target: Target, page: Page) -> list[str]:
    overriding = tuple(path for path in target.sidecars if format_by_name(path) == Format.AUX)
    return [
        f"exported the tags, but GDAL follows {os.path.basename(sidecar.path)}, which {how}"
        for sidecar in load_companions(overriding)
        if (how := difference(page.ref, sidecar.content))
    ]


def _render(kind: Format, page: Page, target: Target, notes: list[str]) -> bytes:
    ref = page.ref
    if not page.tags.is_georeferenced and not page.tags.legacy:
        raise PlacementError("the file has no georeferencing to export")
    if kind == Format.WORLD:
        return world.render(ref.require_transform())
    if kind == Format.PRJ:
        return prj.render(ref.require_crs())
    if kind == Format.JSON:
        return dump.render(page)
    if kind == Format.LISTGEO:
        return listgeo.render(page, notes)
    if kind == Format.GEOJSON:
        return geojson.render(target.name, ref, notes)
    if ref.is_placed or ref.crs is None or kind != Format.AUX:
        ref.require_placement()
    if kind == Format.AUX:
        return aux_xml.render(ref, None)
    if kind == Format.TAB:
        return tab.render(ref, os.path.basename(target.name), notes)
    return points.render(ref, notes)

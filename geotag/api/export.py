"""Writes a page's georeferencing as a sidecar."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import unquote

from geotag.access.reading import open_image, open_source, read_page
from geotag.access.standalone import read_source
from geotag.access.urls import is_url, shown
from geotag.errors import (
    FileAccessError,
    GeotagError,
    InvalidValueError,
    PlacementError,
    SidecarError,
    naming,
)
from geotag.files import (
    StrPath,
    differing_output,
    ignores_case,
    read_if_present,
    real_name,
    refuse_image_output,
    replace_file,
    write_joined,
)
from geotag.model.page import Page
from geotag.runs.batch import Batch, EachFile, Executor, Failure
from geotag.runs.targets import Paths, Target, find_targets, listed
from geotag.sidecars import registry
from geotag.sidecars.agreement import difference
from geotag.sidecars.beside import default_name
from geotag.sidecars.format import Format, Host, Subject
from geotag.sidecars.load import load_companions
from geotag.text.wording import count_of

IN_MEMORY = "-"
# A world file under one of these names would pass for what it is not.
_FOREIGN_SUFFIXES = (
    ".kmz",
    ".shp",
    ".gpkg",
    ".gml",
    ".xml",
    ".html",
    ".xlsx",
    ".wkt",
    ".zip",
)


class Export(NamedTuple):
    """What one export did.

    Attributes:
        path: The image, as it was named.
        format: The name of the sidecar's format, such as `"world"`.
        output: The file that holds the sidecar, or None where the data was returned instead.
        changed: False if the file already said the same, so that nothing was written.
        dry_run: True if nothing was written because of `dry_run`.
        warnings: What the format could not hold, and sidecars that override the tags.
        data: The sidecar's bytes, where the output was `"-"`.
    """

    path: str
    format: str
    output: str | None
    changed: bool
    dry_run: bool = False
    warnings: tuple[str, ...] = ()
    data: bytes | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `geotag export --json` prints."""
        return {name: value for name, value in self._asdict().items() if name != "data"}


def export(
    path: StrPath,
    format: str | None = None,
    *,
    output: StrPath | None = None,
    force: bool = False,
    page: int = 0,
    dry_run: bool = False,
) -> Export:
    """Write an image's georeferencing as a world file or another sidecar.

    Args:
        path: A TIFF, or a JPEG or PNG that its sidecars place. It may be a URL.
        format: Such as `"world"` (or `"tfw"`), `"prj"`, `"aux"` or `"kml"`. The default is the
            format of the output's name, or else a world file. `export_many` takes several.
        output: A file, a folder, `"-"` to return the data, or None for beside the image.
        force: Replace an existing file that says something else.
        page: The page of a TIFF with several, counted from 0.
        dry_run: Report what would be written, and write nothing.

    Returns:
        Where the sidecar went, and whether it changed.

    Raises:
        PlacementError: The image lacks what the format holds, such as a transform.
        FileAccessError: A different file is in the way, and `force` is not set.

    Examples:
        >>> geotag.export("clean.tif").output
        'clean.tfw'
    """
    target = Target.of(path)
    with naming(target.name):
        return _Exporter(format, output, force, page, dry_run, "")(target)


def export_many(
    paths: Paths,
    format: str | Sequence[str] | None = None,
    *,
    output: StrPath | None = None,
    force: bool = False,
    page: int = 0,
    dry_run: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[Export]:
    """Export the georeferencing of many images, in one format or in several.

    Args:
        paths: Files, folders, patterns or URLs. Folders are searched for TIFFs.
        format: As for `export`, or a list such as `["world", "prj"]`.
        output: A folder, `"-"` to return the data, or None for beside each image. For `"csv"` and
            `"geojson"` it may be one file, which is written after the last result.
        force: Replace existing files that say something else.
        page: The page of each TIFF, counted from 0.
        dry_run: Report what would be written, and write nothing.
        jobs: The number of processes, or None for one on each core.
        executor: A Dask or `concurrent.futures` executor to run on instead.

    Returns:
        A batch that yields an `Export` or a `Failure` for each image and each format.

    Raises:
        InvalidValueError: A format is unknown, or several outputs would share one file.

    Examples:
        >>> [each.output for each in geotag.export_many("clean.tif", ["world", "prj"])]
        ['clean.tfw', 'clean.prj']
    """
    paths = listed(paths)
    if len(paths) == 2 and output is None and registry.by_file_name(paths[1]):
        raise InvalidValueError(
            f"{shown(paths[1])} is not an image; to write that file, name it with --output"
        )
    targets, output = find_targets(paths), None if output is None else os.fspath(output)
    names: Sequence[str | None] = [format] if isinstance(format, str) else format or (None,)
    kinds = dict.fromkeys(format_for(name, output, several=len(targets) > 1) for name in names)
    base = os.getcwd() if executor else ""
    exporters = [_Exporter(kind.name, output, force, page, dry_run, base) for kind in kinds]
    first = exporters[0]
    if len(exporters) > 1 and any(each.output and not each.into_folder for each in exporters):
        raise InvalidValueError(
            "several formats go beside each image, or into a folder: end its name after "
            "--output with a /. Export csv on its own"
        )
    if first.output not in (None, IN_MEMORY) and not first.into_folder:
        if first.format.joins:
            return _JoinedBatch(first, targets, jobs, executor)
        if len(targets) > 1:
            raise InvalidValueError("several files need a folder for -o: end its name with a /")
    if len(exporters) == 1:
        return Batch(
            EachFile(first), _without_clashes(first, targets), jobs=jobs, executor=executor
        )
    columns = [_without_clashes(each, targets) for each in exporters]
    # A file that was not found is reported once, and not once for each format.
    items = [
        _Item(checked, exporter)
        for target, *row in zip(targets, *columns, strict=True)
        for checked, exporter in zip(
            row, exporters[: 1 if _is_absent(target) else None], strict=False
        )
    ]
    return Batch(EachFile(_Item.exported), items, jobs=jobs, executor=executor)


def _is_absent(target: Target) -> bool:
    return bool(target.error) or not (is_url(target.path) or os.path.lexists(target.path))


class _Item(NamedTuple):
    """One image in one format."""

    target: Target
    exporter: "_Exporter"

    def exported(self) -> Export:
        return self.exporter(self.target)


def _without_clashes(exporter: "_Exporter", targets: list[Target]) -> list[Target]:
    """Give an error to each image whose output would have the name of an earlier image's."""
    if exporter.output == IN_MEMORY:
        return targets
    owners: dict[str, Target] = {}
    folds, checked = cache(ignores_case), []
    for target in targets:
        name = exporter.output_for(target)
        key = name.lower() if folds(os.path.dirname(name)) else name
        if not target.error and (owner := owners.setdefault(key, target)) is not target:
            # A message never shows a URL's query, which may be all that tells two apart.
            other = "an earlier URL with another query" if owner.name == target.name else owner.name
            advice = "export this one alone, with --output FILE"
            clash = SidecarError(f"{name} is already the output for {other}; {advice}")
            target = target._replace(error=clash)
        checked.append(target)
    return checked


def is_folder_name(output: str) -> bool:
    return output.endswith(("/", os.sep)) or os.path.isdir(output)


class _JoinedBatch(Batch[Export]):
    def __init__(
        self,
        exporter: "_Exporter",
        targets: list[Target],
        jobs: int | None,
        executor: Executor | None,
    ) -> None:
        super().__init__(EachFile(exporter.in_memory), targets, jobs=jobs, executor=executor)
        self._exporter = exporter

    def _run(self) -> Iterator[Export | Failure]:
        """No image is reported as written until the file that holds them all is."""
        exporter, output = self._exporter, str(self._exporter.output)
        refuse_image_output(output)
        results = []
        for result in super()._run():
            results.append(result)
            self.on_progress(len(results), len(self))
        failures = [each for each in results if isinstance(each, Failure)]
        pieces = [each.data or b"" for each in results if isinstance(each, Export)]
        if len(results) < len(self):  # the batch was stopped
            yield from failures
            return
        try:
            if failures and (os.path.exists(output) or not pieces):
                kept = "; the existing file was kept" if pieces else ""
                raise FileAccessError(
                    f"not written, since {count_of(len(failures), 'file')} failed{kept}. Mend or "
                    "leave out what failed, and export again",
                    output,
                )
            if not exporter.dry_run:
                write_joined(output, exporter.format.joined(pieces), force=exporter.force)
        except GeotagError:
            yield from failures
            raise
        for each in results:
            if isinstance(each, Export):
                each = each._replace(output=output, changed=True, data=None)
            yield each


def format_for(kind: str | None, output: str | None, *, several: bool = False) -> Format:
    if kind is None and output and not is_folder_name(output):
        named = registry.by_file_name(output)
        # One image's .csv is its control points, and that of several is a table of them.
        whole = (
            each
            for each in registry.formats()
            if each.always_joins and output.lower().endswith(each.ending)
        )
        named = next(whole, named) if several else named
        if named and named.name in registry.writable():
            return named
        if named or output.lower().endswith(_FOREIGN_SUFFIXES):
            formats = ", ".join(registry.writable())
            raise InvalidValueError(f"geotag writes no such format; it writes {formats}", output)
    return registry.named(kind or "world")


def write_footprints(path: StrPath, collections: Iterable[bytes], *, force: bool = False) -> None:
    """Join the footprints of GeoJSON exports into one FeatureCollection.

    Args:
        path: The file to write.
        collections: The `data` of exports with the format `"geojson"` and the output `"-"`.
        force: Replace an existing file that differs.

    Raises:
        FileAccessError: A different file is in the way, and `force` is not set.
    """
    write_joined(os.fspath(path), registry.named("geojson").joined(collections), force=force)


class _Exporter:
    def __init__(
        self,
        kind: str | None,
        output: StrPath | None,
        force: bool,
        page: int,
        dry_run: bool,
        base: str,
    ) -> None:
        self.output = None if output is None else os.fspath(output)
        self.format, self.force, self.page = format_for(kind, self.output), force, page
        if self.output and is_url(self.output):
            raise InvalidValueError("the output must be a local file or folder, not a URL")
        if self.format.always_joins and self.output is None:
            self.output = IN_MEMORY
        elif self.format.always_joins and self.output and is_folder_name(self.output):
            raise InvalidValueError(
                f"{self.format.name} writes one file for all images, so --output must name a file"
            )
        self.into_folder = self.output is not None and is_folder_name(self.output)
        self.dry_run, self.base = dry_run, base

    def output_for(self, target: Target) -> str:
        if self.output and not self.into_folder:
            return self.output
        image = os.path.basename(unquote(target.name)) if is_url(target.path) else target.path
        name = default_name(image, self.format)
        if self.output:
            return os.path.join(self.output, os.path.basename(name))
        # A.TFW is the world file of a.tif too, and a second spelling would hide it.
        spellings = (os.path.basename(sidecar.path) for sidecar in target.sidecars)
        found = [each for each in spellings if each.lower() == os.path.basename(name).lower()]
        return os.path.join(os.path.dirname(name), found[0]) if found else name

    def in_memory(self, target: Target) -> Export:
        return self._rendered(target)[0]

    def _link(self, target: Target) -> str:
        if is_url(target.path) or self.output == IN_MEMORY:
            return target.name if is_url(target.path) else target.name.replace(os.sep, "/")
        folder = os.path.realpath(os.path.dirname(os.path.join(self.base, self.output_for(target))))
        with suppress(ValueError):  # on Windows, for another drive
            return os.path.relpath(real_name(target.location), folder).replace(os.sep, "/")
        return real_name(target.location).replace(os.sep, "/")

    def _rendered(self, target: Target) -> tuple[Export, Page]:
        page, kind = read_page(target.location, self.page), self.format
        if not (kind.verbatim or page.ref.is_placed):
            page = read_source(target.location, self.page)
        if not (page.tags.is_georeferenced or page.tags.legacy or page.tags.rpc):
            raise PlacementError(
                "the file has no georeferencing to export; give it some with geotag set, "
                "import or place"
            )
        notes = [] if kind.overrides_tags or page.number else _overrides(target, page)
        link = self._link(target) if kind.links else ""
        is_cog = kind.names_media_type and _is_cog(target)
        data = kind.export(page, Subject(target.name, link, target.location, is_cog), notes)
        return Export(target.name, kind.name, None, False, self.dry_run, tuple(notes), data), page

    def __call__(self, target: Target) -> Export:
        result, page = self._rendered(target)
        if self.output == IN_MEMORY:
            return result
        name, kind, data = self.output_for(target), self.format, result.data or b""
        location = os.path.join(self.base, name)
        refuse_image_output(location)
        existing = read_if_present(location)
        if existing is not None and existing != data:
            other_owners = {
                each.path: each.other_owner for each in target.sidecars if not self.output
            }
            if other_owner := other_owners.get(location):
                raise FileAccessError(
                    f"may belong to {other_owner}; to replace it, name it with --output", name
                )
            with naming(location):
                over = (kind.forced_over if self.force else kind.written_over)(existing, data, page)
            if over is None:
                raise differing_output(name)
            data = over
        if data != existing and not self.dry_run:
            if self.into_folder:
                os.makedirs(os.path.dirname(location), exist_ok=True)
            replace_file(location, data)
        return result._replace(output=name, changed=data != existing, data=None)


def _is_cog(target: Target) -> bool:
    from geotag.rules.cog import is_cog

    with closing(open_source(target.location)) as source:
        image = open_image(target.location, source, ())
        return image.format == "tiff" and is_cog(image, target.location)


def _overrides(target: Target, page: Page) -> list[str]:
    overriding = [each for each in target.sidecars if registry.known(each.format).overrides_tags]
    return [
        f"exported the tags, but GDAL follows {sidecar.name}, which {how}"
        for sidecar in load_companions(overriding, Host(page.ref, path=target.location))
        if sidecar.gdal_reads and (how := difference(page.ref, sidecar.content))
    ]

"""The image's file: what it holds, the one edit that Save makes, and its Undo."""

import os
import secrets
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import geotag
from geotag.access.reading import open_image
from geotag.access.urls import is_url, shown
from geotag.errors import EditRefusedError, InvalidValueError, UndoError, naming
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.operations.base import EditContext
from geotag.operations.set import Assign
from geotag.pixels.pages import chain_positions
from geotag.runs.batch import Failure
from geotag.runs.edit_result import EditResult
from geotag.sidecars.agreement import as_gdal_shows
from geotag.sidecars.beside import sidecars_of
from geotag.text.numbers import plain_decimal
from geotag.text.shell import argument, quoted
from geotag.text.wording import printable
from geotag.tiff.source import FileSource


class Snapshot(NamedTuple):
    """One page of an image as it was read. `shown` is where GDAL puts it, sidecars included."""

    page: Page
    shown: Georeference
    positions: list[int]
    pages: int
    sidecars: list[str]  # those that an edit may outdate
    stamp: object  # differs once the image or one of its sidecars has been written to


def read_snapshot(path: str, number: int = 0) -> Snapshot:
    if is_url(path):
        raise InvalidValueError("place works on local files; download it first", shown(path))
    with naming(path), closing(FileSource.open(path)) as source:
        stamp = _stamp(path)
        image = open_image(path, source)
        page = image.readable_page(number)
        sidecars = image.sidecars(path, sidecars_of(path), page)
        seen = as_gdal_shows(page, sidecars)
        seen = seen if seen.is_placed else page.ref
        seen = replace(seen, crs=seen.crs or page.ref.crs)
        names = [os.path.basename(each.path) for each in sidecars if each.gdal_reads]
        names = [] if page.in_sidecars else names
        positions = chain_positions(image, number)
        return Snapshot(page, seen, positions, len(image.directories), names, stamp)


def _stamp(path: str) -> object:
    # Downloading the points into the image's folder changes nothing that Save relies on.
    names = [path, *(each.path for each in sidecars_of(path) if each.format != "points")]
    return [(name, (s := os.stat(name)).st_ino, s.st_size, s.st_mtime_ns) for name in names]


class FileChangedError(EditRefusedError):
    """Another program has written to the image since the page read it."""


class _CheckedAssign(Assign):
    """Runs a check while the file is locked, so that no edit can come between check and write."""

    _check: Callable[[Page], None]

    def apply(self, page: Page, context: EditContext) -> Page:
        self._check(page)
        return super().apply(page, context)


class Edit(NamedTuple):
    """The arguments of one `set`, for Python and for the shell."""

    assigned: dict[str, Any]
    options: dict[str, Any]
    command: str


class ImageFile:
    """The file that the page edits. It remembers its own saves, and undoes no other run."""

    def __init__(self, path: str, page: int) -> None:
        self.path, self._page = path, page
        self.snapshot = read_snapshot(path, page)
        self.saves: list[tuple[str, str]] = []  # the id of each run, and its command

    def reload(self) -> None:
        self.snapshot = read_snapshot(self.path, self._page)

    def is_read_only(self) -> bool:
        """A dry run does not tell, and the user should know before picking the points."""
        if self.snapshot.page.in_sidecars or not os.path.exists(self.path):
            return False
        return not (os.stat(self.path).st_mode & 0o222 and os.access(self.path, os.W_OK))

    def edit_for(self, ref: Georeference, crs_text: str, *, update_sidecars: bool) -> Edit:
        """Return the edit that stores `ref`. `crs_text` is its CRS as the user gave it, if so."""
        assigned: dict[str, Any] = {}
        words = ["geotag", "set", quoted(self.path)]
        if ref.geotransform:
            kept = self.snapshot.page.ref.geotransform or ()  # a drag keeps the exact pixel size
            assigned["geotransform"] = [t if t in kept else _tidy(t) for t in ref.geotransform]
            words += ["--geotransform", *map(plain_decimal, assigned["geotransform"])]
        else:
            assigned["tiepoints"] = [list(map(_tidy, point)) for point in ref.control_points]
            for point in assigned["tiepoints"]:
                words += ["--tiepoint", *map(plain_decimal, point[:4])]
        if ref.crs and ref.crs != self.snapshot.page.ref.crs:
            assigned["crs"] = ref.crs
            text = ref.crs.definition if ref.crs.epsg else crs_text or ref.crs.wkt
            words += ["--crs", argument(text or "")]
        options: dict[str, Any] = {}
        if self.snapshot.pages > 1:
            options["page"] = self._page
            words += ["--page", str(self._page)]
        if update_sidecars and self.snapshot.sidecars:
            options["sidecars"] = "update"
            words += ["--sidecars", "update"]
        return Edit(assigned, options, " ".join(words))

    def rectify_command(self, model: str) -> str:
        target = os.path.splitext(self.path)[0] + "-rectified.tif"
        page = f" --page {self._page}" if self._page else ""
        return f"geotag rectify {quoted(self.path)} {quoted(target)} --model {model}{page}"

    def try_out(self, edit: Edit) -> EditResult:
        """Return what Save would do, and write nothing."""
        return geotag.edit(self.path, self._operation(edit), dry_run=True, **edit.options)

    def save(self, edit: Edit) -> EditResult:
        # Undo finds the run by its label, which must be unique and too short for the log to cut.
        name = printable(os.path.basename(self.path))[:60]
        label = f"geotag place {name} (save {secrets.token_hex(4)})"
        result = geotag.edit(self.path, self._operation(edit), label=label, **edit.options)
        self.saves += [(run.id, edit.command) for run in geotag.list_runs() if run.command == label]
        self.reload()
        return result

    def undo(self) -> None:
        if not self.saves:
            raise UndoError("this page has saved nothing that it could undo")
        self._require_unchanged(read_snapshot(self.path, self._page).page)
        for result in geotag.undo(run=self.saves[-1][0]):
            if isinstance(result, Failure):
                raise result.error
            if result.skipped:
                raise UndoError("; ".join(result.warnings))
        self.saves.pop()
        self.reload()

    def _operation(self, edit: Edit) -> Assign:
        operation = _CheckedAssign(**edit.assigned)
        operation._check = self._require_unchanged
        return operation

    def _require_unchanged(self, page: Page) -> None:
        with naming(self.path):
            if page.tags != self.snapshot.page.tags or _stamp(self.path) != self.snapshot.stamp:
                raise FileChangedError(
                    "the file has changed since this page read it, so the page will not write to it"
                )


def _tidy(value: float) -> float:
    """Drops the digits that only a fit's arithmetic made, to keep the command readable."""
    return float(f"{value:.13g}")

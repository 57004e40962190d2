"""One image being placed: the state behind the page, and each thing that the page can ask for."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import count, repeat

import geotag
from geotag.access.points_file import PointsFile
from geotag.crs.value import Crs
from geotag.errors import (
    EditRefusedError,
    FitError,
    GeotagError,
    InvalidValueError,
    PlacementError,
    naming,
)
from geotag.model.control_points import MODELS
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.operations.align import Align
from geotag.pixels.raster import Pixels
from geotag.place import moves
from geotag.place.draft import MOST_POINTS, Draft, Pick
from geotag.place.overlay import Overlay
from geotag.place.points import WGS84, PointsFit, crs_for
from geotag.place.preview import Json, Preview, shape_of
from geotag.place.pyramid import TILE, Pyramid
from geotag.place.saving import ImageFile, read_snapshot
from geotag.place.switches import all_switched_on, with_switches
from geotag.runs.edit_result import EditResult
from geotag.sidecars import registry
from geotag.sidecars.format import PointsOptions
from geotag.text.numbers import plain_decimal
from geotag.text.wording import count_of, printable


class Workspace:
    """Holds the user's draft, so that it outlives a reload, and what follows from that draft.

    Save names the command that the user saw, so it never writes what another tab entered.
    One thread at a time may make changes; any number may read tiles.
    """

    def __init__(
        self, stack: ExitStack, path: str, page: int, reference: str | None, near: Point | None
    ) -> None:
        self._stack, self._near, self._reference_path = stack, near, reference
        self._file = ImageFile(path, page)
        self._pyramids = {"image": Pyramid(stack, path, self._file.snapshot.positions)}
        self._overlays: dict[str, Overlay | None] = {"image": None, "reference": None}
        if reference:
            theirs = read_snapshot(reference)
            try:
                self._overlays["reference"] = Overlay(theirs.shown)
            except GeotagError as error:
                reason = f"the reference cannot be shown on the map: {error.reason}"
                raise PlacementError(reason, reference) from None
            self._pyramids["reference"] = Pyramid(stack, reference, theirs.positions)
        self._own_crs = self._file.snapshot.shown.crs  # a guess stays a guess when it is saved
        self._systems: dict[str, Crs] = {"map-click": WGS84}
        self._moved: Georeference | None = None
        self._earlier_moves: list[Georeference | None] = []
        self._fitted: Georeference | None = None
        self._draft = Draft(mode="move" if self._file.snapshot.shown.transform else "points")
        self._is_touched = self.is_closing = False
        self._task = ""  # how far a search of the reference is
        self.notes: list[str] = []  # for the page's next answer
        self.refresh()

    def load_first_points(
        self, path: str | None, options: PointsOptions | None, crs: Crs | None
    ) -> None:
        """Load the points file given, or else the image's own points, or QGIS's file beside it."""
        shown, beside = self._file.snapshot.shown, self._file.path + ".points"
        if path:
            self._load_file(PointsFile(path, options, crs))
            return
        try:
            if shown.control_points:
                self._load(shown)
            elif os.path.isfile(beside):
                self._load_file(PointsFile(beside, options, crs))
        except GeotagError as error:
            self.notes.append(f"no points were loaded: {error.reason}")

    def upload_points(self, data: bytes) -> None:
        self._load_file(PointsFile("the points file", data=data))

    def _load_file(self, file: PointsFile) -> None:
        with naming(file.path):
            file.data, switches = all_switched_on(file.data)
        # With no CRS to convert to, the points stay in their own, and follow the user's choice.
        self._load(
            *file.read_named(replace(self._file.snapshot.shown, crs=None), self.notes), switches
        )

    def _load(
        self, ref: Georeference, names: Sequence[str] = (), switches: Sequence[bool] = ()
    ) -> None:
        points = ref.control_points
        if len(points) > MOST_POINTS:
            raise InvalidValueError(
                f"the page takes up to {MOST_POINTS:,} points, and there are {len(points):,}; "
                "geotag fit takes more"
            )
        system = None
        if ref.crs:
            system = f"loaded-{len(self._systems)}"
            self._systems[system] = ref.crs
        elif self._draft.typed_in != "other":
            is_degrees = all(abs(p.x) <= 360 and abs(p.y) <= 90 for p in points)
            self._draft = replace(self._draft, typed_in="degrees" if is_degrees else "map")
        extras = zip(names or repeat(""), switches or repeat(True), strict=False)
        picks = (
            Pick(number, p[:2], plain_decimal(p.x), plain_decimal(p.y), system, p.z, *extra)
            for number, p, extra in zip(count(1), points, extras, strict=False)
        )
        self._draft = replace(self._draft, points=tuple(picks), mode="points")
        self.notes.append(f"loaded {count_of(len(points), 'point')}")
        self.refresh()

    def download_points(self) -> bytes:
        """Return the complete points as a QGIS file."""
        fit = self._preview.fit
        rows = [row for row in fit.rows if row.pick.pixel and row.on_map]
        if not rows:
            raise InvalidValueError("there are no complete points to download")
        ref = fit.ref.with_control_points(row.control_point() for row in rows)
        page = self._file.snapshot.page.with_ref(ref.unwrapped())
        data = registry.named("points").write(page, self._file.path, [])
        return with_switches(data, [row.pick.enabled for row in rows])

    def change(self, draft: Draft) -> None:
        self._draft, self._is_touched = draft, True
        self.refresh()

    def drag(self, handle: str | int, start: Point, end: Point) -> None:
        overlay = self._overlays["image"]
        if not (overlay and overlay.ref.transform and self._draft.mode == "move"):
            raise PlacementError("the image is not on the map, so it cannot be moved")
        self._move(moves.dragged(overlay, handle, start, end))

    def drop(self, centre: Point, edge: Point) -> None:
        size = self._file.snapshot.page.width, self._file.snapshot.page.height
        self._move(
            moves.dropped(size, self._preview.fit.crs or crs_for([centre, edge]), centre, edge)
        )

    def reset_move(self) -> None:
        self._move(None)

    def step_back(self) -> None:
        if self._earlier_moves:
            self._moved = self._earlier_moves.pop()
            self.refresh()

    def align(self) -> None:
        """Refine the file's position if it is near enough, and else search the whole reference."""
        page = self._file.snapshot.page
        try:
            result = self._aligned(anywhere=not page.ref.is_placed)
        except (FitError, PlacementError):
            if not page.ref.is_placed:
                raise
            result = self._aligned(anywhere=True)
        found = result.measures or {}
        self.notes.append(
            f"found in the reference: {found['agreeing']:.0f} of {found['windows']:.0f} windows "
            f"agree, with a scatter of {found['scatter_pixels']:.2f} pixels"
        )
        self._move(result.pages[0].after if result.pages else page.ref)

    def _aligned(self, *, anywhere: bool) -> EditResult:
        def note_progress(text: str) -> None:
            self._task = text.rpartition(": ")[2]
            if self.is_closing:
                raise EditRefusedError("geotag place was stopped")

        if self._reference_path is None:
            raise InvalidValueError("there is no reference; start geotag place with --reference")
        operation = Align(self._reference_path, anywhere=anywhere, progress=note_progress)
        page = self._file.snapshot.page.number
        return geotag.edit(self._file.path, operation, dry_run=True, page=page)

    def _move(self, ref: Georeference | None) -> None:
        self._earlier_moves.append(self._moved)
        self._moved, self._draft = ref, replace(self._draft, mode="move")
        self._is_touched = True
        self.refresh()

    def save(self, command: str) -> None:
        edit, blockers = self._preview.edit, self._preview.blockers
        if edit is None:
            raise EditRefusedError(blockers[0] if blockers else "there is nothing to save")
        if command != edit.command:
            raise EditRefusedError("another tab has made changes; check them, and save again")
        result = self._file.save(edit)
        self.notes += [f"saved {os.path.basename(self._file.path)}", *result.warnings]
        self.refresh()

    def undo(self) -> None:
        self._file.undo()
        self.notes.append(
            "the georeferencing is as it was before that save; your work is still in the page"
        )
        self.refresh()

    def reload(self) -> None:
        self._file.reload()
        self._own_crs = self._file.snapshot.shown.crs
        self._pyramids["image"] = Pyramid(
            self._stack, self._file.path, self._file.snapshot.positions
        )
        self.refresh()

    def unsaved_command(self) -> str | None:
        edit = self._preview.edit
        return edit.command if edit and self._is_touched else None

    def _usual_crs(self) -> tuple[Crs, str] | None:
        if self._own_crs:
            return self._own_crs, "the file's own"
        reference = self._overlays["reference"]
        return (reference.ref.require_crs(), "the reference's") if reference else None

    def refresh(self) -> None:
        """Work out the draft's position, and check again whether the file can be saved."""
        draft, shown = self._draft, self._file.snapshot.shown
        fit = PointsFit(draft, (shown.width, shown.height), self._systems, self._usual_crs())
        fitted = fit.placed()
        if fitted and fitted != self._fitted:  # any move started from the old fit
            self._moved, self._earlier_moves = None, []
        self._fitted, self._preview = fitted, Preview(self._file, draft, fit, self._moved)
        self._overlays["image"] = self._preview.overlay

    def tile(self, step: int, across: int, down: int) -> Pixels:
        return self._pyramids["image"].region(step, across * TILE, down * TILE, TILE, TILE)

    def map_tile(self, which: str, zoom: int, across: int, down: int) -> Pixels | None:
        overlay = self._overlays.get(which)
        return overlay.tile(self._pyramids[which], zoom, across, down) if overlay else None

    def progress(self) -> Json:
        pyramids = self._pyramids.values()
        return {
            "share": min(each.progress for each in pyramids),
            "task": printable(self._task),
            "troubles": [printable(each.trouble) for each in pyramids if each.trouble],
        }

    def report(self) -> Json:
        """Return all that the page shows. The notes are given once."""
        snapshot, reference = self._file.snapshot, self._overlays["reference"]
        notes, self.notes = self.notes, []
        reference_name = printable(os.path.basename(self._reference_path or ""))
        return self._preview.to_json() | {
            "name": printable(os.path.basename(self._file.path)),
            "size": (snapshot.page.width, snapshot.page.height),
            "near": self._near,
            "reference": reference and shape_of(reference) | {"name": reference_name},
            "sidecars": list(map(printable, snapshot.sidecars)),
            "draft": self._draft.to_json(),
            "models": MODELS,
            "notes": list(map(printable, notes)),
        }

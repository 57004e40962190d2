"""One image being placed: the state behind the page, and each thing that the page can ask for."""

import math
import os
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import geotag
from geotag.access.points_file import PointsFile
from geotag.crs.value import Crs
from geotag.errors import (
    EditRefusedError,
    FitError,
    GeotagError,
    InvalidValueError,
    PlacementError,
)
from geotag.fitting.model import Model
from geotag.model.control_points import MODELS
from geotag.model.geometry import Point, corner_pixels
from geotag.model.georeference import Georeference
from geotag.model.wording import describe_distance, describe_location
from geotag.operations.align import Align
from geotag.pixels.raster import Pixels
from geotag.place import moves
from geotag.place.draft import MOST_POINTS, Draft, Pick
from geotag.place.overlay import Overlay
from geotag.place.points import WGS84, PointsFit, crs_for
from geotag.place.pyramid import TILE, Pyramid
from geotag.place.saving import Edit, FileChangedError, ImageFile, read_snapshot
from geotag.runs.edit_result import EditResult
from geotag.sidecars import registry
from geotag.sidecars.format import PointsOptions
from geotag.text.numbers import plain_decimal
from geotag.text.wording import count_of, printable

Json = dict[str, Any]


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
        self._systems: dict[str, Crs] = {"map-click": WGS84}
        self._moved: Georeference | None = None
        self._earlier_moves: list[Georeference | None] = []
        self._fitted: Georeference | None = None
        self._draft = Draft(mode="move" if self._file.snapshot.shown.transform else "points")
        self._is_touched = self.is_closing = False
        self._task = ""  # how far a search of the reference is
        self.notes: list[str] = []  # for the page's next answer
        self._update()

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
                self._load(shown, ())
            elif os.path.isfile(beside):
                self._load_file(PointsFile(beside, options, crs))
        except GeotagError as error:
            self.notes.append(f"no points were loaded: {error.reason}")

    def upload_points(self, data: bytes) -> None:
        self._load_file(PointsFile("the points file", data=data))

    def _load_file(self, file: PointsFile) -> None:
        # With no CRS to convert to, the points stay in their own, and follow the user's choice.
        self._load(*file.read_named(replace(self._file.snapshot.shown, crs=None), self.notes))

    def _load(self, ref: Georeference, names: tuple[str, ...]) -> None:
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
        picks = (
            Pick(number, p[:2], plain_decimal(p.x), plain_decimal(p.y), system, p.z, name)
            for number, (p, name) in enumerate(
                zip(points, names or [""] * len(points), strict=True), 1
            )
        )
        self._draft = replace(self._draft, points=tuple(picks), mode="points")
        self.notes.append(f"loaded {count_of(len(points), 'point')}")
        self._update()

    def download_points(self) -> bytes:
        """Return the points that are switched on, as a QGIS file."""
        if not self._fit.ref.control_points:
            raise InvalidValueError("there are no complete points to download")
        page = self._file.snapshot.page.with_ref(self._fit.ref)
        return registry.named("points").write(page, self._file.path, [])

    def change(self, draft: Draft) -> None:
        self._draft, self._is_touched = draft, True
        self._update()

    def drag(self, handle: str | int, start: Point, end: Point) -> None:
        overlay = self._overlays["image"]
        if not (overlay and overlay.ref.transform and self._draft.mode == "move"):
            raise PlacementError("the image is not on the map, so it cannot be moved")
        self._move(moves.dragged(overlay, handle, start, end))

    def drop(self, centre: Point, edge: Point) -> None:
        size = self._file.snapshot.page.width, self._file.snapshot.page.height
        self._move(moves.dropped(size, self._fit.crs or crs_for([centre, edge]), centre, edge))

    def reset_move(self) -> None:
        self._move(None)

    def step_back(self) -> None:
        if self._earlier_moves:
            self._moved = self._earlier_moves.pop()
            self._update()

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
        self._update()

    def save(self, command: str) -> None:
        if self._edit is None:
            raise EditRefusedError(self._blockers[0] if self._blockers else "nothing has changed")
        if command != self._edit.command:
            raise EditRefusedError("another tab has made changes; check them, and save again")
        result = self._file.save(self._edit)
        self.notes += [f"saved {os.path.basename(self._file.path)}", *result.warnings]
        self._update()

    def undo(self) -> None:
        self._file.undo()
        self.notes.append("the file is as it was before that save; your work is still in the page")
        self._update()

    def reload(self) -> None:
        self._file.reload()
        self._pyramids["image"] = Pyramid(
            self._stack, self._file.path, self._file.snapshot.positions
        )
        self._update()

    def unsaved_command(self) -> str | None:
        return self._edit.command if self._edit and self._is_touched else None

    def _usual_crs(self) -> tuple[Crs, str] | None:
        if crs := self._file.snapshot.shown.crs:
            return crs, "the file's own"
        reference = self._overlays["reference"]
        return (reference.ref.require_crs(), "the reference's") if reference else None

    def _update(self) -> None:
        """Work out the placement that the draft gives, and try the edit that would store it."""
        draft, shown = self._draft, self._file.snapshot.shown
        fit = PointsFit(draft, (shown.width, shown.height), self._systems, self._usual_crs())
        fitted, model = fit.placed(), fit.assessment.model if fit.assessment else None
        if fitted and fitted != self._fitted:  # a move was made from the old fit
            self._moved, self._earlier_moves = None, []
        self._fit, self._fitted, self._question = fit, fitted, fit.datum_question()
        self._blockers, self._warnings = [*fit.blockers, *fit.problems()], [*fit.warnings]
        self._start = fitted or replace(shown, crs=shown.crs or fit.crs)
        wanted = fitted
        if draft.mode == "move" and self._moved:
            wanted, model, self._warnings = self._moved, None, []
            self._blockers = self._blockers if fitted else []
        self._overlays["image"] = self._overlay(wanted or self._start, model, warn=bool(wanted))
        if self._file.is_read_only():
            self._warnings.append("the file is read-only; make it writable before you save")
        self._has_changed = False
        self._edit: Edit | None = self._tried(wanted) if wanted else None

    def _overlay(
        self, ref: Georeference, model: Model | None = None, *, warn: bool
    ) -> Overlay | None:
        try:
            return Overlay(ref, None if ref.transform else model)
        except GeotagError as error:
            if warn and ref.crs:
                self._warnings.append(error.reason)
            return None

    def _tried(self, ref: Georeference) -> Edit | None:
        if self._blockers or self._question:
            return None
        draft = self._draft
        edit = self._file.edit_for(ref, draft.crs, update_sidecars=draft.update_sidecars)
        try:
            result = self._file.try_out(edit)
        except GeotagError as error:
            self._blockers.append(error.reason)
            self._has_changed = isinstance(error, FileChangedError)
            return None
        self._warnings += result.warnings
        if any(point.z for point in ref.control_points):
            self._warnings.append("Save keeps the points' heights, but the command leaves them out")
        return edit if result.changed else None

    def refresh(self) -> None:
        """Check again whether the file can be saved."""
        self._update()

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
        page, fit, overlay = self._file.snapshot.page, self._fit, self._overlays["image"]
        notes, self.notes = self.notes, []
        reference, saves = self._overlays["reference"], self._file.saves
        start = self._moved and self._overlay(self._start, warn=False)
        is_curved = bool(self._fitted and not self._fitted.transform)
        keeps_points = is_curved and not (self._draft.mode == "move" and self._moved)
        return {
            "name": printable(os.path.basename(self._file.path)),
            "size": (page.width, page.height),
            "near": self._near,
            "reference": reference
            and _shape(reference)
            | {"name": printable(os.path.basename(self._reference_path or ""))},
            "sidecars": list(map(printable, self._file.snapshot.sidecars)),
            "draft": self._draft.to_json(),
            "rows": fit.table(),
            "models": MODELS,
            "crs": fit.crs
            and {"name": str(fit.crs), "reason": fit.crs_reason, "datum": fit.datum_name()},
            "fit": _figures(fit),
            "blunder": fit.blunder,
            "question": self._question,
            "overlay": overlay and _shape(overlay),
            "can_move": bool(overlay and overlay.ref.transform),
            "is_moved": self._moved is not None,
            "move": moves.describe_move(start, overlay) if start and overlay else {},
            "blockers": list(map(printable, self._blockers)),
            "warnings": list(map(printable, self._warnings)),
            "notes": list(map(printable, notes)),
            "file_changed": self._has_changed,
            "command": self._edit.command if self._edit else saves[-1][1] if saves else None,
            "rectify": self._file.rectify_command(self._draft.model) if keeps_points else None,
            "can_save": self._edit is not None,
            "can_undo": bool(saves),
        }


def _shape(overlay: Overlay) -> Json:
    width, height = overlay.ref.width, overlay.ref.height
    handles = overlay.to_degrees([*corner_pixels(width, height), (width / 2, 0)]).tolist()
    return {
        "outline": overlay.outline.tolist(),
        "centre": overlay.centre,
        "handles": [None if math.isnan(each[0]) else each for each in handles],
        "crs": str(overlay.ref.crs),
        "where": describe_location(overlay.centre),
    }


def _figures(fit: PointsFit) -> Json | None:
    if (found := fit.assessment) is None:
        return None
    return {
        "model": found.model.name,
        "points": len(found.points),
        "is_checked": found.spare_points > 0 and found.model.is_smooth,
        "pixels": f"{found.rmse_pixels:,.2f}",
        "distance": describe_distance(round(found.rmse, 9), fit.crs),
    }

"""What a draft would give: the image's position, and whether Save could store it."""

import math
from dataclasses import replace
from typing import Any

from geotag.errors import GeotagError
from geotag.model.geometry import corner_pixels
from geotag.model.georeference import Georeference
from geotag.model.wording import describe_distance, describe_location
from geotag.place.draft import Draft
from geotag.place.moves import describe_move
from geotag.place.overlay import Overlay
from geotag.place.points import PointsFit
from geotag.place.saving import Edit, FileChangedError, ImageFile
from geotag.text.wording import printable

Json = dict[str, Any]


class Preview:
    """The position that the page shows, with the edit that stores it, which is tried as a dry run.

    The position is `moved` in the tab for dragging, and otherwise the fit. With neither, it is the
    file's own. `edit` is None where there is nothing to save, or where `blockers` prevent it.
    """

    def __init__(
        self, file: ImageFile, draft: Draft, fit: PointsFit, moved: Georeference | None
    ) -> None:
        self._file, self._draft, self.fit = file, draft, fit
        shown, fitted = file.snapshot.shown, fit.placed()
        self._moved = moved if draft.mode == "move" else None
        self._start = fitted or replace(shown, crs=shown.crs or fit.crs)
        self._wanted = self._moved or fitted
        self._question, self._has_file_changed = fit.datum_question(), False
        self.blockers = [] if self._moved and not fitted else [*fit.blockers, *fit.problems()]
        self._warnings = [] if self._moved else [*fit.warnings]
        if file.is_read_only():
            self._warnings.append("the file is read-only; make it writable before you save")
        self.overlay = self._overlay(self._wanted or self._start)
        self.edit = self._tried(self._wanted) if self._wanted else None

    def _overlay(self, ref: Georeference) -> Overlay | None:
        found = self.fit.assessment
        try:
            return Overlay(ref, found.model if found and not ref.transform else None)
        except GeotagError as error:
            if ref is self._wanted and ref.crs:
                self._warnings.append(error.reason)
            return None

    def _tried(self, ref: Georeference) -> Edit | None:
        if self.blockers or self._question:
            return None
        draft = self._draft
        edit = self._file.edit_for(ref, draft.crs, update_sidecars=draft.update_sidecars)
        try:
            result = self._file.try_out(edit)
        except GeotagError as error:
            self.blockers.append(error.reason)
            self._has_file_changed = isinstance(error, FileChangedError)
            return None
        self._warnings += result.warnings
        if any(point.z for point in ref.control_points):
            self._warnings.append("Save keeps the points' heights, but the command leaves them out")
        return edit if result.changed else None

    def to_json(self) -> Json:
        fit, overlay, saves = self.fit, self.overlay, self._file.saves
        start = self._moved and self._overlay(self._start)
        keeps_points = self._wanted and not self._wanted.transform
        return {
            "rows": fit.table(),
            "crs": fit.crs and {"name": str(fit.crs), "reason": fit.crs_reason},
            "fit": _figures(fit),
            "suspects": fit.suspects,
            "question": self._question,
            "overlay": overlay and shape_of(overlay),
            "can_move": bool(overlay and overlay.ref.transform),
            "is_moved": self._moved is not None,
            "move": describe_move(start, overlay) if start and overlay else {},
            "blockers": list(map(printable, self.blockers)),
            "warnings": list(map(printable, self._warnings)),
            "file_changed": self._has_file_changed,
            "command": self.edit.command if self.edit else saves[-1][1] if saves else None,
            "rectify": self._file.rectify_command(self._draft.model) if keeps_points else None,
            "can_save": self.edit is not None,
            "can_undo": bool(saves),
        }


def shape_of(overlay: Overlay) -> Json:
    """Return an image's outline on the map, and the places of its corner and turn handles."""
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

"""What an edit did to one file."""

import operator
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from geotag.crs.meaning import has_vertical
from geotag.crs.value import same_keys
from geotag.errors import GeotagError
from geotag.keys.directory import KeyDirectory
from geotag.keys.names import Key, describe_key, is_crs_key
from geotag.keys.values import GeoKeys
from geotag.model.control_points import GDAL_POINT_LIMIT
from geotag.model.forms import Form
from geotag.model.geometry import SAME_PLACE_PIXELS, Shift, same_shape
from geotag.model.georeference import Georeference
from geotag.model.nodata import stored_nodata
from geotag.model.normalize import interpret_keys
from geotag.model.page import Page
from geotag.model.readers import gdal_reading, shown_move
from geotag.model.wording import describe_point, describe_shift
from geotag.text.wording import count_of, describe_metres

if TYPE_CHECKING:
    from geotag.rules.base import Finding


class PageEdit(NamedTuple):
    """What an edit did to one page.

    Attributes:
        page: The page's number, from 0.
        before: Its georeferencing before the edit.
        after: Its georeferencing afterwards.
        shift: How far the image moved, or None if the two cannot be compared.
        changes: Each change, in words.
    """

    page: int
    before: Georeference
    after: Georeference
    shift: Shift | None
    changes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<PageEdit of page {self.page}: {'; '.join(self.changes)}>"

    def to_dict(self) -> dict[str, Any]:
        """Return this page's part of an edit's JSON."""
        return {
            "page": self.page,
            "before": _state(self.before),
            "after": _state(self.after),
            "shift": self.shift and self.shift.to_dict(),
            "changes": self.changes,
        }


def _state(ref: Georeference) -> dict[str, Any]:
    return {
        "form": ref.form,
        "raster_type": ref.raster_type,
        "geotransform": ref.geotransform,
        "control_points": len(ref.control_points),
        "epsg": ref.crs and ref.crs.epsg,
    }


class EditResult(NamedTuple):
    """What an edit did to one file.

    Attributes:
        path: The file, as it was named; with `output`, the copy.
        changed: Whether anything was written, or in a dry run would be.
        dry_run: Whether this only reports what would happen.
        pages: A `PageEdit` for each page whose georeferencing changed.
        repairs: What `fix` mended, in words.
        sidecars: The paths of all the sidecars that changed.
        warnings: What you should know about this edit, in words.
        findings: What is still wrong after `fix`.
        hidden: Whether a sidecar keeps GDAL from seeing the edit.
        skipped: Whether `undo` left the file alone, because it had changed since the run.
        removed_sidecars: Those of `sidecars` that were deleted.
        failed_sidecars: Sidecars that should have changed with the tags, and could not be written.
        done_before: Whether an unfinished run had already made this move.
        measures: What the operation measured, such as the number of windows that `align` matched.
        original: With `output`, the file that was copied.
        new_sidecars: Those of `sidecars` that did not exist before.
    """

    path: str
    changed: bool = False
    dry_run: bool = False
    pages: tuple[PageEdit, ...] = ()
    repairs: tuple[str, ...] = ()
    sidecars: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    findings: tuple["Finding", ...] = ()
    hidden: bool = False
    skipped: bool = False
    removed_sidecars: tuple[str, ...] = ()
    failed_sidecars: tuple[str, ...] = ()
    done_before: bool = False
    measures: Mapping[str, float] | None = None
    original: str | None = None
    new_sidecars: tuple[str, ...] = ()

    def __repr__(self) -> str:
        facts = [f"would_change={self.changed}" if self.dry_run else f"changed={self.changed}"]
        facts += [f"ok={self.ok}", *(f"shift={page.shift}" for page in self.pages[:1])]
        for name in ("repairs", "sidecars", "warnings", "findings"):
            facts += [count_of(len(found), name[:-1])] if (found := getattr(self, name)) else []
        return f"<EditResult {self.path!r}: {', '.join(facts)}>"

    @property
    def ok(self) -> bool:
        """False if an error or a choice remains, or the edit is hidden, incomplete or skipped."""
        pending = any(finding.fails() or finding.fix == "choice" for finding in self.findings)
        return not (pending or self.hidden or self.skipped or self.failed_sidecars)

    def without_sidecars(self, failed: Mapping[str, GeotagError]) -> "EditResult":
        """Return the result once these sidecars have failed. Not for users to call."""
        warnings = (
            f"the tags changed, but {os.path.basename(path)} did not: {error.reason}"
            for path, error in failed.items()
        )
        return self._replace(
            sidecars=tuple(path for path in self.sidecars if path not in failed),
            removed_sidecars=tuple(path for path in self.removed_sidecars if path not in failed),
            failed_sidecars=tuple(failed),
            warnings=(*self.warnings, *warnings),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that an editing command prints for this file."""
        fields = self._asdict()
        measures = fields.pop("measures") or {}
        return fields | {
            **measures,
            "ok": self.ok,
            "pages": [page.to_dict() for page in self.pages],
            "findings": [finding.to_dict() for finding in self.findings],
        }


def page_edit(old: Page, new: Page, remarks: Iterable[str] = ()) -> PageEdit:
    changes = [*_key_changes(old, new), *remarks]
    if old.tags.nodata != new.tags.nodata:
        changes.append(
            f"nodata: {stored_nodata(old.tags.nodata)} -> {stored_nodata(new.tags.nodata)}"
        )
    if old.tags.rpc != new.tags.rpc:
        changes.append(
            "RPCs: " + ("removed" if not new.tags.rpc else "replaced" if old.tags.rpc else "added")
        )
    if count := sum(map(operator.ne, old.overviews, new.overviews)):
        changes.append(f"the same change was made in {count_of(count, 'overview')}")
    seen = None if new.in_sidecars else (gdal_reading(old), gdal_reading(new))
    return ref_edit(old.number, old.ref, new.ref, changes, seen=seen)


def ref_edit(
    number: int,
    old: Georeference,
    new: Georeference,
    others: list[str],
    *,
    seen: tuple[Georeference, Georeference] | None = None,
) -> PageEdit:
    """Describe the change from one georeferencing to another, and how far the image moves.

    `seen` is what GDAL makes of the tags, before and after. A picture has no tags.
    """
    shift = old.shift_to(new)
    changes = [*_placement_changes(old if seen else replace(old, form=new.form), new), *others]
    if not seen and old.is_placed and not new.is_placed:
        changes.insert(0, "position: removed")
    if shift is None:
        return PageEdit(number, old, new, None, tuple(changes))
    before, after = seen or (old, new)
    if before is old and after is new:
        return PageEdit(number, old, new, shift, (*changes, _move(shift, old, new)))
    shown = shift.on_the_ground(shown_move(before, after, shift.ground_metres))
    in_gdal = before.map_shift_to(after)
    if _is_still(shift) and not (old.doubt and not new.doubt):
        if shown.ground_metres or (in_gdal and in_gdal.pixels > SAME_PLACE_PIXELS):
            how_far = describe_shift((in_gdal or shift).on_the_ground(shown.ground_metres), new.crs)
            changes.append(
                f"GDAL read the old tags in another way, so in GDAL the image moves {how_far}"
            )
        elif after.crs and after.is_placed and not (before.crs and before.is_placed):
            changes.append("the image stays where it is, and GDAL can now place it")
        elif before.crs and not after.crs:
            changes.append("GDAL no longer finds a CRS")
        else:
            changes.append(_move(shift, old, new))
    else:
        changes.append(_move(shift, old, new))
        if (
            shown.ground_metres is not None
            and abs(shown.ground_metres - (shift.ground_metres or 0)) > 0.01
        ):
            changes.append(
                f"as GDAL reads the tags, it moves {describe_metres(shown.ground_metres)}"
            )
    return PageEdit(number, old, new, shown, tuple(changes))


def _is_still(shift: Shift) -> bool:
    if shift.ground_metres is None:
        return False
    return not shift.ground_metres or (
        shift.ground_metres < 1e-4 and shift.pixels <= SAME_PLACE_PIXELS
    )


def _move(shift: Shift, old: Georeference, new: Georeference) -> str:
    reach = "the image moves up to" if old.width else "the first pixel moves up to"
    same_crs = same_keys(old.crs, new.crs)
    same_numbers = shift.pixels <= SAME_PLACE_PIXELS
    if _is_still(shift) or (same_numbers and same_crs):
        if old.doubt and not new.doubt:
            return (
                "the image does not move, except in programs that read the old tags the other way"
            )
        return "the image does not move"
    if shift.ground_metres is not None and (same_numbers or not same_crs):
        return f"{reach} {describe_metres(shift.ground_metres)} on the ground"
    if same_crs or (not same_numbers and not (old.crs and new.crs)):
        return f"{reach} {describe_shift(shift, new.crs)}"
    if same_numbers and not old.crs:
        return "the coordinates stay as they are"
    lack = "has no place on the Earth" if old.crs and new.crs else "lacks a CRS"
    return f"how far it moves on the ground is unknown, because it {lack} before or after"


def _facts(ref: Georeference) -> dict[str, str]:
    facts = {"form": str(ref.form), "raster type": str(ref.raster_type)}
    if ref.control_points:
        facts["control points"] = f"{len(ref.control_points):,}"
    if ref.transform is not None and (parameters := ref.parameters):
        facts["origin"] = describe_point((ref.transform.c, ref.transform.f))
        facts["pixel size"] = "{:.10g} x {:.10g}".format(*parameters)
        facts["orientation"] = parameters.describe()
    return facts


def _placement_changes(old: Georeference, new: Georeference) -> list[str]:
    ours, theirs = old.transform, new.transform
    alike = old.form == new.form and old.raster_type == new.raster_type
    if alike and ours is not None and theirs is not None and same_shape(ours, theirs):
        start, end = describe_point((ours.c, ours.f)), describe_point((theirs.c, theirs.f))
        return [] if start == end else [f"origin: {start} -> {end}"]
    was = _facts(old)
    return [
        f"{name}: {was[name]} -> {now}" if name in was else f"{name}: {now}"
        for name, now in _facts(new).items()
        if was.get(name) != now
    ]


def _key_changes(old: Page, new: Page) -> tuple[str, ...]:
    if old.tags.key_tags == new.tags.key_tags:
        return ()
    changes = _changes_of_keys(old.tags.key_directory, new.tags.key_directory)
    # A picture has a CRS, but no keys.
    return tuple(c for c in changes if c.startswith("CRS")) if new.in_sidecars else changes


@lru_cache(maxsize=64)  # the tiles of a run share their keys
def _changes_of_keys(old: KeyDirectory, new: KeyDirectory) -> tuple[str, ...]:
    was, now, changes = old.keys, new.keys, []
    changed = [key for key in sorted({*was, *now}) if was.get(key) != now.get(key)]
    names = [str(interpret_keys(each)[1] or "none") for each in (old, new)]
    if names[0] != names[1]:
        changes.append(f"CRS: {names[0]} -> {names[1]}")
        changed = [key for key in changed if not is_crs_key(key) or key == Key.CoordinateEpoch]
    for key in changed:
        if key != Key.GTRasterType:
            changes.append(f"{describe_key(key)}: {_value(was, key)} -> {_value(now, key)}")
    return tuple(changes)


def _value(keys: GeoKeys, key: int) -> str:
    text = repr(keys.text(key) or keys[key]) if key in keys else "none"
    return text if len(text) <= 60 else text[:57] + "..."


def side_effects(old: Page, new: Page, bands: int) -> Iterator[str]:
    """Yield warnings about what an edit does that its user may not expect."""
    ref = new.ref
    counts = [p.tags.tiepoints.value_count // 6 if p.tags.tiepoints else 0 for p in (old, new)]
    if counts[1] > GDAL_POINT_LIMIT and new.tags.tiepoints != old.tags.tiepoints:
        yield f"GDAL reads up to {GDAL_POINT_LIMIT:,} tiepoints, and ignores these {counts[1]:,}"
    if ref.transform is not None and counts[0] > 1 >= counts[1]:
        yield f"the transform replaces {counts[0]:,} tiepoints; geotag undo brings them back"
    if ref.is_placed and ref.crs is None and old.tags.placement_tags != new.tags.placement_tags:
        yield "the image has no CRS; give it one with geotag set --crs"
    lost = old.tags.key_directory.lost if old.tags.key_tags != new.tags.key_tags else ()
    if lost and ref.crs and same_keys(ref.crs, old.ref.crs):
        yield "dropped what could not be read: " + ", ".join(map(describe_key, lost))
    if (
        bands <= 1
        and ref.is_placed
        and (before := _band_scaling(old)) != (after := _band_scaling(new))
    ):
        yield (
            "GDAL turns Z terms into a band scale and offset, so the elevations that it gives "
            "change from value * {:g} + {:g} to value * {:g} + {:g}".format(*before, *after)
        )


def _band_scaling(page: Page) -> tuple[float, float]:
    ref = page.ref
    if any(ref.z) and ref.form == Form.TIEPOINT_SCALE:
        directory = page.tags.key_directory
        if directory.minor_revision and has_vertical(directory.keys):
            return ref.z[:2]
    return 1.0, 0.0

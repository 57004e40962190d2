"""Finds the sidecars that an edit leaves behind, and what they should say instead."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from geotag.crs.value import same_keys
from geotag.errors import EditRefusedError
from geotag.files import MAX_TEXT_FILE_BYTES, read_small
from geotag.model.geometry import SAME_PLACE_PIXELS
from geotag.model.georeference import Georeference
from geotag.model.nodata import stored_nodata
from geotag.model.page import Page
from geotag.operations.base import EditContext
from geotag.runs.log_records import Rewrite
from geotag.runs.sidecar_edit import stored_in_sidecars
from geotag.sidecars.agreement import (
    crs_difference,
    gdal_sources,
    in_force,
    placement_difference,
    rpc_difference,
)
from geotag.sidecars.beside import SharedLink
from geotag.sidecars.format import Aspect, Host
from geotag.sidecars.load import Sidecar, reloaded
from geotag.text.shell import quoted

_WORDS = {Aspect.PLACEMENT: "placement", Aspect.CRS: "CRS", Aspect.RPC: "RPCs"}


class Settled(NamedTuple):
    """What an edit means for the sidecars. `hidden`: one of them keeps GDAL from seeing it."""

    rewrites: list[Rewrite]
    warnings: list[str]
    hidden: bool
    afterwards: list[Sidecar]


def settle_sidecars(old: Page, new: Page, context: EditContext, *, update: bool) -> Settled:
    """Plan the sidecars' rewrites: those that store a picture's edit, and any to `update`."""
    edited = context.asserted | _changed(old.ref, new.ref)
    removed = context.removed | Aspect.of(old.ref)
    rewrites, warnings, afterwards, hidden = list[Rewrite](), [], [], False
    sidecars = context.sidecars
    if new.in_sidecars:
        # A lone world file has no size, so a turn about its corner moves no pixel.
        if old.tags.placement_tags != new.tags.placement_tags:
            edited |= Aspect.PLACEMENT
        rewrites, sidecars = stored_in_sidecars(new, edited, context)
    counting = in_force(sidecars)
    for sidecar in sidecars:
        name, kind = sidecar.name, sidecar.format
        differing = _differing(new.ref, sidecar, removed)
        if not new.in_sidecars and set(sidecar.content.nodata) - {stored_nodata(new.tags.nodata)}:
            differing |= Aspect.NODATA
        stale = differing & edited
        if sidecar.content.is_relative:
            stale |= _changed(old.ref, new.ref) & Aspect.PLACEMENT
        if sidecar.error and edited:
            hides = kind.overrides_tags and bool(sidecar.unreadable & edited)
            hidden = hidden or hides
            effect = "may hide the edit from GDAL" if hides else "may be out of date"
            warnings.append(f"{name} cannot be read, and {effect}: {sidecar.error.reason}")
        elif stale and update and _may_update(sidecar, new, stale):
            before = sidecar.data or _whole(sidecar)
            data = kind.updated(before, new, stale, context.warnings)
            rewrites.append(Rewrite.of(sidecar.path, before, data))
            fresh = reloaded(sidecar, data, Host(new.ref))
            if fresh is None:
                continue
            sidecar = fresh
        elif stale and any(sidecar is each for each in counting):
            hides = bool(differing & edited) and _hides(new, sidecar, stale, sidecars)
            hidden = hidden or hides
            remedy = _remedy(new, stale, context.name)
            warnings.append(_left_behind(sidecar, hides, remedy))
        other = differing & ~edited & Aspect.of(new.ref)
        if edited and other and kind.overrides_tags and sidecar.gdal_reads:
            what = next(word for aspect, word in _WORDS.items() if aspect in other)
            warnings.append(
                f"{name} overrides the {what} in the tags, so GDAL shows something else; "
                "geotag validate gives the choices"
            )
        afterwards.append(sidecar)
    return Settled(rewrites, warnings, hidden, afterwards)


def _may_update(sidecar: Sidecar, page: Page, stale: Aspect) -> bool:
    if sidecar.format.updatable and isinstance(sidecar.other_owner, SharedLink):
        return sidecar.format.updated(sidecar.data or _whole(sidecar), page, stale, []) is None
    return sidecar.format.updatable and not sidecar.other_owner


def _whole(sidecar: Sidecar) -> bytes:
    """Read all of a sidecar for the undo log, or refuse if it is too large."""
    if os.path.getsize(sidecar.path) > MAX_TEXT_FILE_BYTES:
        raise EditRefusedError(
            f"{sidecar.name} is over {MAX_TEXT_FILE_BYTES >> 20} MiB, too large to update with "
            "undo; move it away, and rebuild any overviews that it held"
        )
    return read_small(sidecar.path)


def _remedy(page: Page, stale: Aspect, image: str) -> str:
    """Return the advice for a sidecar that an edit has left out of date.

    Never "repeat it with --sidecars update" for a move, which would then be made twice.
    """
    if stale & ~Aspect.of(page.ref):
        return "Run the command again with --sidecars update"
    command = "import --sidecars update" if page.in_sidecars else "fix --prefer tags"
    return f"To update it, run: geotag {command} {quoted(image)}"


def _left_behind(sidecar: Sidecar, hides: bool, remedy: str) -> str:
    if sidecar.other_owner:
        effect = "GDAL still follows it" if hides else "it no longer fits this image"
        return f"left {sidecar.name} alone, as it may belong to {sidecar.other_owner}; {effect}"
    effect = "hides the edit: GDAL and QGIS still follow it" if hides else "is now out of date"
    if not sidecar.format.updatable:
        return f"{sidecar.name} {effect}; geotag does not rewrite its kind, so correct or remove it"
    return f"{sidecar.name} {effect}. {remedy}"


def _changed(old: Georeference, new: Georeference) -> Aspect:
    shift = old.map_shift_to(new)
    moved = shift.pixels > SAME_PLACE_PIXELS if shift else old.is_placed or new.is_placed
    changed = Aspect.PLACEMENT if moved or (old.doubt and not new.doubt) else Aspect.NOTHING
    changed |= Aspect.RPC if old.rpc != new.rpc else Aspect.NOTHING
    return changed | (Aspect.NOTHING if same_keys(old.crs, new.crs) else Aspect.CRS)


def _differing(ref: Georeference, sidecar: Sidecar, removed: Aspect) -> Aspect:
    """Return the parts of the georeferencing in which a sidecar differs from the edited tags.

    What the tags never had is no difference: a .prj may be the only record of the CRS.
    """
    content, gone = sidecar.content, removed & ~Aspect.of(ref)
    found = Aspect.NOTHING
    comparable = content.has_placement and not ref.doubt
    if comparable and (Aspect.PLACEMENT in gone or placement_difference(ref, content)):
        found |= Aspect.PLACEMENT
    if (content.ref.crs and Aspect.CRS in gone) or crs_difference(ref, content):
        found |= Aspect.CRS
    if content.on_the_ground and Aspect.PLACEMENT in found:
        found |= Aspect.CRS
    if content.ref.rpc and (Aspect.RPC in gone or rpc_difference(ref, content)):
        found |= Aspect.RPC
    return found


def _hides(page: Page, sidecar: Sidecar, stale: Aspect, sidecars: Sequence[Sidecar]) -> bool:
    if sidecar.format.overrides_tags:
        return sidecar.content.gdal_can_read
    beats_points = page.ref.is_placed and gdal_sources(page, sidecars).transform is sidecar
    return beats_points and Aspect.PLACEMENT in stale

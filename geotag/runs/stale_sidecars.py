"""Finds the sidecars that an edit leaves behind, and what they should say instead."""

import os
from contextlib import suppress
from typing import NamedTuple

from geotag.errors import EditRefusedError, ForeignSidecarError
from geotag.files import MAX_TEXT_FILE_BYTES, read_small
from geotag.model.geometry import SAME_PLACE_PIXELS
from geotag.model.georeference import Georeference
from geotag.model.nodata import stored_nodata
from geotag.model.page import Page
from geotag.operations.base import EditContext
from geotag.runs.log_records import Rewrite
from geotag.sidecars.agreement import (
    crs_difference,
    gdal_sources,
    in_force,
    placement_difference,
    rpc_difference,
)
from geotag.sidecars.format import Aspect, Host
from geotag.sidecars.load import Sidecar, load
from geotag.tiff.source import BytesSource


class Settled(NamedTuple):
    rewrites: list[Rewrite]
    warnings: list[str]
    hidden: bool
    afterwards: list[Sidecar]


def settle_sidecars(old: Page, new: Page, context: EditContext, *, update: bool) -> Settled:
    edited, removed = context.asserted | _changed(old.ref, new.ref), context.removed
    removed |= Aspect.of(old.ref)
    rewrites, warnings, afterwards, hidden = [], [], [], False
    counting = in_force(context.sidecars)
    for sidecar in context.sidecars:
        name, kind = sidecar.name, sidecar.format
        differing = _differing(new.ref, sidecar, removed)
        if set(sidecar.content.nodata) - {stored_nodata(new.tags.nodata)}:
            differing |= Aspect.NODATA
        stale = differing & edited
        if sidecar.content.is_relative:
            stale |= _changed(old.ref, new.ref) & Aspect.PLACEMENT
        if sidecar.error and edited:
            hides = kind.overrides_tags and bool(kind.holds & edited)
            hidden = hidden or hides
            effect = "may hide the edit from GDAL" if hides else "may be out of date"
            warnings.append(f"{name} cannot be read, and {effect}: {sidecar.error.reason}")
        elif stale and update and kind.updatable and not sidecar.rival:
            before = sidecar.data or _whole(sidecar)
            data = kind.updated(before, new, stale, context.warnings)
            rewrites.append(Rewrite.of(sidecar.path, before, data))
            fresh = _reloaded(sidecar, data, new)
            if fresh is None:
                continue
            sidecar = fresh
        elif stale and any(sidecar is each for each in counting):
            hides = bool(differing & edited) and _hides(new, sidecar, stale, context)
            hidden = hidden or hides
            warnings.append(_left_behind(sidecar, hides, again=bool(~Aspect.of(new.ref) & stale)))
        if (
            edited
            and kind.overrides_tags
            and sidecar.gdal_reads
            and (other := differing & ~edited & Aspect.of(new.ref))
        ):
            what = (
                "placement"
                if Aspect.PLACEMENT in other
                else "CRS"
                if Aspect.CRS in other
                else "RPCs"
            )
            warnings.append(
                f"{name} overrides the {what} in the tags; geotag validate gives the choices"
            )
        afterwards.append(sidecar)
    return Settled(rewrites, warnings, hidden, afterwards)


def _reloaded(old: Sidecar, data: bytes | None, page: Page) -> Sidecar | None:
    with suppress(ForeignSidecarError):
        if data is not None:
            new = load(old.path, Host(page.ref), source=BytesSource(data), kind=old.format)
            shadowed = old.format.slot and not old.gdal_reads
            return (
                new._replace(content=new.content._replace(gdal_can_read=False)) if shadowed else new
            )
    return None


def _whole(sidecar: Sidecar) -> bytes:
    """The undo log must hold all of it."""
    if os.path.getsize(sidecar.path) > MAX_TEXT_FILE_BYTES:
        raise EditRefusedError(
            f"{sidecar.name} is over {MAX_TEXT_FILE_BYTES >> 20} MiB, too large to update with "
            "undo; move it away, and rebuild any overviews that it held"
        )
    return read_small(sidecar.path)


def _left_behind(sidecar: Sidecar, hides: bool, *, again: bool) -> str:
    if sidecar.rival:
        effect = "GDAL still follows it" if hides else "it no longer fits this image"
        return f"left {sidecar.name} alone, as it may belong to {sidecar.rival}; {effect}"
    effect = "hides the edit: GDAL and QGIS still follow it" if hides else "is now out of date"
    if not sidecar.format.updatable:
        return f"{sidecar.name} {effect}; geotag does not rewrite its kind, so correct or remove it"
    # Repeating a relative edit with --sidecars update would move the image twice.
    remedy = "run again" if again else "run geotag fix --prefer tags now, or edit"
    return f"{sidecar.name} {effect}; {remedy} with --sidecars update"


def _changed(old: Georeference, new: Georeference) -> Aspect:
    shift = old.map_shift_to(new)
    moved = shift.pixels > SAME_PLACE_PIXELS if shift else old.is_placed or new.is_placed
    changed = Aspect.PLACEMENT if moved or (old.doubt and not new.doubt) else Aspect.NOTHING
    changed |= Aspect.RPC if old.rpc != new.rpc else Aspect.NOTHING
    return changed | (Aspect.CRS if old.crs != new.crs else Aspect.NOTHING)


def _differing(ref: Georeference, sidecar: Sidecar, removed: Aspect) -> Aspect:
    """What the tags never had is no difference: a .prj may be the only record of the CRS."""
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


def _hides(page: Page, sidecar: Sidecar, stale: Aspect, context: EditContext) -> bool:
    if sidecar.format.overrides_tags:
        return sidecar.content.gdal_can_read
    beats_points = page.ref.is_placed and gdal_sources(page, context.sidecars).transform is sidecar
    return beats_points and Aspect.PLACEMENT in stale

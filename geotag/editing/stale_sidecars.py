"""Finds the sidecars that an edit leaves behind, and what they should say instead."""

from __future__ import annotations

import os
from typing import NamedTuple

from geotag.editing.operation import Aspect, Worksheet
from geotag.editing.records import Rewrite
from geotag.model.geometry import SAME_PLACE_PIXELS
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.sidecars import aux_xml, prj, tab, world
from geotag.sidecars.agreement import crs_difference, gdal_placement_source, placement_difference
from geotag.sidecars.load import Sidecar, load
from geotag.sidecars.names import Format


class Outcome(NamedTuple):
    rewrites: list[Rewrite]
    warnings: list[str]
    hidden: bool
    afterwards: list[Sidecar]


def settle_sidecars(old: Page, new: Page, sheet: Worksheet, *, update: bool) -> Outcome:
    edited, removed = sheet.asserted | _changed(old.ref, new.ref), sheet.removed
    removed |= Aspect.PLACEMENT if old.ref.is_placed else Aspect.NOTHING
    removed |= Aspect.CRS if old.ref.crs else Aspect.NOTHING
    rewrites, warnings, afterwards, hidden = [], [], [], False
    for sidecar in sheet.sidecars:
        name = os.path.basename(sidecar.path)
        differing = _differing(new.ref, sidecar, removed)
        stale = differing & edited
        if sidecar.error and edited:
            warnings.append(
                f"{name} cannot be read, and may be out of date: {sidecar.error.reason}"
            )
        elif stale and update:
            data = _rewritten(sidecar, new.ref, stale, sheet.warnings)
            rewrites.append(Rewrite(os.path.abspath(sidecar.path), sidecar.data, data))
            if data is None:
                continue
            sidecar = load(sidecar.path, data=data)
        elif stale:
            hides = _hides(new, sidecar, stale, sheet)
            hidden = hidden or hides
            effect = (
                "hides the edit: GDAL and QGIS still follow it" if hides else "is now out of date"
            )
            # Repeating a relative edit with --sidecars update would move the image twice.
            again = _lacking(new.ref) & stale
            remedy = "run again with --sidecars update" if again else "run geotag fix --prefer tags"
            warnings.append(
                f"{name} {effect}; {remedy}"
                + ("" if again else " now, or edit with --sidecars update")
            )
        if edited and sidecar.format == Format.AUX and differing & ~edited & ~_lacking(new.ref):
            what = "CRS" if Aspect.PLACEMENT in edited else "placement"
            warnings.append(
                f"{name} overrides the {what} in the tags; run geotag fix --prefer tags|sidecar"
            )
        afterwards.append(sidecar)
    return Outcome(rewrites, warnings, hidden, afterwards)


def _changed(old: Georeference, new: Georeference) -> Aspect:
    shift = old.shift_to(new)
    moved = shift.pixels > SAME_PLACE_PIXELS if shift else old.is_placed or new.is_placed
    changed = Aspect.PLACEMENT if moved or (old.doubt and not new.doubt) else Aspect.NOTHING
    return changed | (Aspect.CRS if old.crs != new.crs else Aspect.NOTHING)


def _lacking(ref: Georeference) -> Aspect:
    placement = Aspect.NOTHING if ref.is_placed else Aspect.PLACEMENT
    return placement | (Aspect.NOTHING if ref.crs else Aspect.CRS)


def _differing(ref: Georeference, sidecar: Sidecar, removed: Aspect) -> Aspect:
    """What the tags never had is no difference: a .prj may be the only record of the CRS."""
    content, gone = sidecar.content, removed & _lacking(ref)
    found = Aspect.NOTHING
    comparable = content.has_placement and not ref.doubt
    if comparable and (Aspect.PLACEMENT in gone or placement_difference(ref, content)):
        found |= Aspect.PLACEMENT
    if content.ref.crs and (Aspect.CRS in gone or crs_difference(ref, content)):
        found |= Aspect.CRS
    return found


def _hides(page: Page, sidecar: Sidecar, stale: Aspect, sheet: Worksheet) -> bool:
    if sidecar.format == Format.AUX:
        return sidecar.content.gdal_can_read
    beats_points = page.ref.is_placed and gdal_placement_source(page, sheet.sidecars) is sidecar
    return beats_points and Aspect.PLACEMENT in stale


def _rewritten(
    sidecar: Sidecar, ref: Georeference, stale: Aspect, notes: list[str]
) -> bytes | None:
    """None where the format has no way to say what the tags now say."""
    placement, crs = Aspect.PLACEMENT in stale, Aspect.CRS in stale
    if sidecar.format == Format.AUX:
        return aux_xml.without(sidecar.data, placement=placement, crs=crs)
    if sidecar.format == Format.PRJ:
        return prj.render(ref.crs) if ref.crs else None
    if sidecar.format == Format.WORLD:
        return None if ref.transform is None else world.render(ref.transform)
    if placement and not ref.is_placed:
        return None
    return tab.updated(sidecar.data, ref, notes, placement=placement, crs=crs)

"""Finds the sidecars that an edit leaves behind, and what they should say instead."""

import os
from typing import NamedTuple

from geotag.model.geometry import SAME_PLACE_PIXELS
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.operations.base import Worksheet
from geotag.runs.log_records import Rewrite
from geotag.sidecars.agreement import crs_difference, gdal_placement_source, placement_difference
from geotag.sidecars.format import Aspect
from geotag.sidecars.load import Sidecar, load


class Settled(NamedTuple):
    rewrites: list[Rewrite]
    warnings: list[str]
    hidden: bool
    afterwards: list[Sidecar]


def settle_sidecars(old: Page, new: Page, sheet: Worksheet, *, update: bool) -> Settled:
    edited, removed = sheet.asserted | _changed(old.ref, new.ref), sheet.removed
    removed |= Aspect.of(old.ref)
    rewrites, warnings, afterwards, hidden = [], [], [], False
    for sidecar in sheet.sidecars:
        name = os.path.basename(sidecar.path)
        differing = _differing(new.ref, sidecar, removed)
        stale = differing & edited
        if sidecar.error and edited:
            warnings.append(
                f"{name} cannot be read, and may be out of date: {sidecar.error.reason}"
            )
        elif stale and sidecar.rival:
            hides = _hides(new, sidecar, stale, sheet)
            hidden = hidden or hides
            effect = "GDAL still follows it" if hides else "it no longer fits this image"
            warnings.append(f"left {name} alone, as it may belong to {sidecar.rival}; {effect}")
        elif stale and update:
            data = sidecar.format.updated(sidecar.data, new, stale, sheet.warnings)
            rewrites.append(Rewrite.of(sidecar.path, sidecar.data, data))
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
            again = ~Aspect.of(new.ref) & stale
            remedy = "run again with --sidecars update" if again else "run geotag fix --prefer tags"
            warnings.append(
                f"{name} {effect}; {remedy}"
                + ("" if again else " now, or edit with --sidecars update")
            )
        if edited and sidecar.format.overrides_tags and differing & ~edited & Aspect.of(new.ref):
            what = "CRS" if Aspect.PLACEMENT in edited else "placement"
            warnings.append(
                f"{name} overrides the {what} in the tags; run geotag fix --prefer tags, or sidecar"
            )
        afterwards.append(sidecar)
    return Settled(rewrites, warnings, hidden, afterwards)


def _changed(old: Georeference, new: Georeference) -> Aspect:
    shift = old.map_shift_to(new)
    moved = shift.pixels > SAME_PLACE_PIXELS if shift else old.is_placed or new.is_placed
    changed = Aspect.PLACEMENT if moved or (old.doubt and not new.doubt) else Aspect.NOTHING
    return changed | (Aspect.CRS if old.crs != new.crs else Aspect.NOTHING)


def _differing(ref: Georeference, sidecar: Sidecar, removed: Aspect) -> Aspect:
    """What the tags never had is no difference: a .prj may be the only record of the CRS."""
    content, gone = sidecar.content, removed & ~Aspect.of(ref)
    found = Aspect.NOTHING
    comparable = content.has_placement and not ref.doubt
    if comparable and (Aspect.PLACEMENT in gone or placement_difference(ref, content)):
        found |= Aspect.PLACEMENT
    if content.ref.crs and (Aspect.CRS in gone or crs_difference(ref, content)):
        found |= Aspect.CRS
    return found


def _hides(page: Page, sidecar: Sidecar, stale: Aspect, sheet: Worksheet) -> bool:
    if sidecar.format.overrides_tags:
        return sidecar.content.gdal_can_read
    beats_points = page.ref.is_placed and gdal_placement_source(page, sheet.sidecars) is sidecar
    return beats_points and Aspect.PLACEMENT in stale

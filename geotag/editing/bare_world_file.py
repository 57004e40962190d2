"""Adjusts a world file on its own, whatever kind of image it belongs to."""

from __future__ import annotations

import os

from geotag.access.standalone import load_standalone
from geotag.batch.targets import Target
from geotag.editing.operations import Adjust
from geotag.editing.pipeline import Proposal
from geotag.editing.records import Record, Rewrite
from geotag.editing.result import EditResult, ref_edit
from geotag.sidecars import world
from geotag.sidecars.names import tiff_beside
from geotag.tiff.source import FileSource


def propose_adjustment(target: Target, source: FileSource, adjust: Adjust) -> Proposal:
    path = os.path.abspath(target.location)
    sidecar = load_standalone(target.location, source)
    old = sidecar.content.ref
    new = adjust.moved(old)
    if new.transform == old.transform:
        return Proposal(EditResult(target.name), Record(path, (), ()))
    rewrite = Rewrite(path, sidecar.data, world.render(new.require_transform()))
    warnings = []
    if tiff := tiff_beside(target.location):
        name = os.path.basename(tiff)
        warnings.append(
            f"GDAL prefers any tags in {name}; geotag import copies this file into them"
        )
    # A world file has no forms to tell apart.
    edit = ref_edit(0, old, new, [])
    edit = edit._replace(changes=tuple(c for c in edit.changes if not c.startswith("form:")))
    result = EditResult(target.name, pages=(edit,), warnings=tuple(warnings))
    return Proposal(result, Record(path, (), (rewrite,)))

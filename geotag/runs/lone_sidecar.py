"""Edits a sidecar on its own, such as a world file, whatever kind of image it belongs to."""

import os
from dataclasses import replace

from geotag.access.standalone import load_standalone
from geotag.model.georeference import Form
from geotag.model.page import Page
from geotag.model.store import to_tags
from geotag.model.tags import RawTags
from geotag.operations.adjust import Adjust
from geotag.runs.edit_result import EditResult, ref_edit
from geotag.runs.log_records import Record, Rewrite
from geotag.runs.pipeline import Proposal
from geotag.runs.targets import Target
from geotag.sidecars.beside import tiff_beside
from geotag.tiff.source import FileSource


def propose_alone(target: Target, source: FileSource, operation: Adjust) -> Proposal:
    path = os.path.abspath(target.location)
    sidecar = load_standalone(target.location, source)
    old = sidecar.content.ref
    new = operation.moved(old)
    if new.transform == old.transform:
        return Proposal(EditResult(target.name), Record(path, (), ()))
    page = Page(0, new.width, new.height, to_tags(replace(new, form=Form.MATRIX), RawTags()))
    rewrite = Rewrite(path, sidecar.data, sidecar.format.write(page, "", []))
    name = os.path.basename(tiff_beside(target.location) or "")
    advice = f"GDAL prefers any tags in {name}; geotag import copies this file into them"
    edit = ref_edit(0, old, new, [], has_forms=False)
    result = EditResult(target.name, pages=(edit,), warnings=(advice,) if name else ())
    return Proposal(result, Record(path, (), (rewrite,)))

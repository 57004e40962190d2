"""Edits a sidecar on its own, such as a world file, whatever kind of image it belongs to."""

import os
from contextlib import suppress
from dataclasses import replace

from geotag.access.reading import read
from geotag.access.standalone import load_standalone
from geotag.errors import GeotagError
from geotag.files import TIFF_SUFFIXES
from geotag.model.forms import Form
from geotag.model.page import Page
from geotag.model.store import to_tags
from geotag.model.tags import RawTags
from geotag.operations.base import Move
from geotag.runs.edit_result import EditResult, ref_edit
from geotag.runs.log_records import Record, Rewrite
from geotag.runs.pipeline import Proposal
from geotag.runs.targets import Target
from geotag.sidecars.beside import tiff_beside
from geotag.tiff.source import FileSource


def propose_alone(target: Target, source: FileSource, operation: Move) -> Proposal:
    path = target.real_path
    sidecar = load_standalone(target.location, source)
    old = sidecar.content.ref
    new = operation.moved(old)
    if new.transform == old.transform:
        return Proposal(EditResult(target.name), Record(path, (), ()))
    page = Page(0, new.width, new.height, to_tags(replace(new, form=Form.MATRIX), RawTags()))
    rewrite = Rewrite.of(path, sidecar.data, sidecar.format.write(page, "", []))
    name = os.path.basename(tiff_beside(target.location) or "")
    advice = f"GDAL prefers any tags in {name}; geotag import copies this file into them"
    edit = ref_edit(0, old, new, [])
    result = EditResult(target.name, pages=(edit,), warnings=(advice,) if name else ())
    return Proposal(result, Record(path, (), (rewrite,)))


def without_followers(targets: list[Target]) -> list[Target]:
    """Leaves out the sidecars that the edit of their image updates, so that each moves once."""
    lone = {t.real_path for t in targets if not t.path.lower().endswith(TIFF_SUFFIXES)}
    followers = set()
    for target in targets if lone else ():
        own = lone & {os.path.realpath(each.path) for each in target.sidecars if not each.rival}
        with suppress(GeotagError):
            if own and read(target.location).transform is not None:
                followers |= own
    return [target for target in targets if target.real_path not in followers]

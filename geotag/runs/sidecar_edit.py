"""Edits of images whose georeferencing is stored in sidecars: pictures, and lone world files.

An operation sees such an image as a page with tags, like any other. This module turns the page
that it returns into new bytes for the sidecars. The picture's own file is never written.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from geotag.access.image import Image
from geotag.access.pictures import SidecarImage
from geotag.access.reading import open_image, read
from geotag.errors import EditRefusedError, GeotagError, naming
from geotag.files import TIFF_SUFFIXES, read_if_present
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.model.store import to_tags
from geotag.model.tags import RawTags
from geotag.operations.base import EditContext, Move, Operation
from geotag.runs.log_records import Rewrite
from geotag.runs.targets import Target
from geotag.sidecars import registry
from geotag.sidecars.beside import SharedLink, tiff_beside
from geotag.sidecars.choice import Choice, picture_rank
from geotag.sidecars.format import Aspect, Format, Host
from geotag.sidecars.load import Sidecar, load, with_shadows
from geotag.text.shell import quoted
from geotag.tiff.reader import is_image
from geotag.tiff.source import ByteSource, BytesSource


def open_to_edit(target: Target, source: ByteSource, operation: Operation) -> Image:
    """Open a TIFF or a picture. A move needs no image, so it may also open a lone world file."""
    kind = None if is_image(source.head) else registry.by_file_name(target.path)
    if kind and kind.stands_alone and isinstance(operation, Move):
        from geotag.access.standalone import load_standalone

        sidecar = load_standalone(target.location, source)
        ref = sidecar.content.ref
        return SidecarImage(kind.name, source, (ref.width, ref.height), [sidecar])
    if kind:
        raise EditRefusedError(
            "is a sidecar, not an image. Name its image instead or, to take georeferencing from "
            f"it, use geotag import IMAGE --from {quoted(target.name)}"
        )
    image = open_image(target.location, source, target.sidecars)
    # A new place may overwrite a world file that cannot be read, but a move cannot build on it.
    if isinstance(image, SidecarImage) and image.placement_error and isinstance(operation, Move):
        raise image.placement_error
    return image


def as_stored(old: Page, new: Page, context: EditContext) -> Page:
    """Reduce a picture's edited page to what sidecars can hold: a placement and a CRS."""
    if not new.in_sidecars or new.tags == old.tags:
        return new
    if new.tags.nodata:
        raise EditRefusedError(
            "geotag stores a nodata value in TIFF files only; leave out --nodata for this file"
        )
    ref = new.ref
    if ref.rpc != old.ref.rpc:
        context.warnings.append(
            "geotag stores RPCs in TIFF files only, so this image's RPCs did not change"
        )
    plain = Georeference(ref.width, ref.height, crs=ref.crs, rpc=old.ref.rpc)
    if ref.transform is not None:
        plain = plain.with_transform(ref.transform)
    elif ref.control_points:
        plain = plain.with_control_points(ref.control_points)
    return replace(new, tags=to_tags(plain, RawTags()))


def stored_in_sidecars(
    new: Page, edited: Aspect, context: EditContext
) -> tuple[list[Rewrite], list[Sidecar]]:
    """The rewrites that store a picture's edit, and all its sidecars as they will then be.

    The world file comes first, because an old transform in the `.aux.xml` overrides it until that
    file is replaced too. So GDAL never sees a placement that is neither the old nor the new.
    """
    sidecars, rewrites = list(context.sidecars), []
    edited = _with_borrowed(edited & Aspect.BOTH, Choice.for_picture(sidecars))
    kinds = (kind for kind in registry.formats() if kind.written_for_pictures)
    for kind in sorted(kinds, key=lambda kind: (not kind.stands_alone, kind.rank)):
        if not kind.holds & edited:
            continue
        for sidecar in _to_write(kind, sidecars, context.location):
            before = sidecar.data or read_if_present(sidecar.path)
            with naming(sidecar.path):
                after = kind.stored(before, new, edited)
            if after == before or _says_so(sidecar, new.ref):
                continue
            if sidecar.other_owner and not (
                after is None and isinstance(sidecar.other_owner, SharedLink)
            ):
                raise EditRefusedError(
                    f"the edit belongs in {sidecar.name}, which may belong to "
                    f"{sidecar.other_owner}; "
                    "give the picture a name or a sidecar of its own"
                )
            if sidecar.error:
                context.warnings.append(
                    f"overwrote what could not be read in {sidecar.name}: {sidecar.error.reason}"
                )
            rewrites.append(Rewrite.of(sidecar.path, before, after))
            sidecars = [each for each in sidecars if each is not sidecar]
            if after is not None:
                host = Host(new.ref, path=context.location)
                sidecars.insert(0, load(sidecar.path, host, source=BytesSource(after), kind=kind))
    if rewrites and (tiff := tiff_beside(context.location)):
        context.warnings.append(
            f"GDAL prefers any tags in {os.path.basename(tiff)}; "
            "geotag import copies this file into them"
        )
    return rewrites, with_shadows(sorted(sidecars, key=picture_rank))


def _with_borrowed(edited: Aspect, choice: Choice) -> Aspect:
    """Add to `edited` the parts that come from an unusual sidecar, which the edit outdates."""
    placement, crs, _ = choice
    if edited and placement and not placement.format.stands_alone:
        edited |= Aspect.PLACEMENT
    if edited and crs and (crs is placement or not crs.format.written_for_pictures):
        edited |= Aspect.CRS
    return edited


def _to_write(kind: Format, sidecars: Sequence[Sidecar], picture: str) -> list[Sidecar]:
    """Return the sidecars of one format that a picture's edit must write, new or existing."""
    present = [each for each in sidecars if each.format is kind]
    own = [each for each in present if not each.other_owner]
    if not kind.gdal_reads_beside or (present and not present[0].other_owner):
        return own
    # GDAL takes the usual name first, so a new a.jgw prevails over a shared a.wld.
    stem, suffix = os.path.splitext(picture)
    name = stem + kind.endings(suffix)[0 if suffix else -1]  # with no suffix, GDAL reads only .wld
    if present and present[0].name.lower() == os.path.basename(name).lower():
        return present[:1]
    return [Sidecar(name, kind), *own]


def _says_so(sidecar: Sidecar, ref: Georeference) -> bool:
    """Whether a world file or `.prj` is right already, though geotag would spell it otherwise."""
    content = sidecar.content
    if sidecar.format.holds == Aspect.CRS:
        return bool(ref.crs and content.ref.crs and ref.crs.keys == content.ref.crs.keys)
    same = ref.transform is not None and ref.transform == content.ref.transform
    return same and sidecar.format.holds == Aspect.PLACEMENT and content.gdal_can_read


def without_followers(targets: list[Target]) -> list[Target]:
    """Leave out the world files that the edit of their image updates, so that each moves once."""
    lone = {t.real_path for t in targets if not t.path.lower().endswith(TIFF_SUFFIXES)}
    followers = set()
    for target in targets if lone else ():
        own = lone & {
            os.path.realpath(each.path) for each in target.sidecars if not each.other_owner
        }
        with suppress(GeotagError):
            if own and read(target.location).transform is not None:
                followers |= own
    return [target for target in targets if target.real_path not in followers]

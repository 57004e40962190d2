"""Which of the sidecars beside an image to believe."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from geotag.errors import GeotagError, SidecarError
from geotag.model.ground import centre_of
from geotag.model.page import Page
from geotag.model.wording import describe_point
from geotag.sidecars.agreement import adopt, difference, in_force
from geotag.sidecars.beside import Companion, named_for
from geotag.sidecars.format import Aspect, Host
from geotag.sidecars.load import Sidecar, load
from geotag.text.shell import quoted


class Choice(NamedTuple):
    """The sidecar to take each part of the georeferencing from."""

    placement: Sidecar | None
    crs: Sidecar | None
    rpc: Sidecar | None

    @classmethod
    def among(cls, sidecars: Sequence[Sidecar]) -> "Choice":
        """Choose, for each part, the first sidecar that has it.

        The first that has each part. The one that places the image comes first for the CRS.
        """
        placing = [s for s in sidecars if s.content.has_placement]
        placement = next(iter(placing), None)
        own_first = [placement, *sidecars] if placement else sidecars
        crs = next(
            (
                s
                for s in own_first
                if s.content.ref.crs and (s is placement or not s.content.on_the_ground)
            ),
            None,
        )
        return cls(placement, crs, next((s for s in sidecars if s.content.ref.rpc), None))

    @classmethod
    def for_picture(cls, sidecars: Sequence[Sidecar]) -> "Choice":
        """Choose the sidecars that give a picture its georeferencing.

        As in GDAL, the CRS need not come from the sidecar that places the picture.
        """
        choice = cls.among(in_force(sidecars))
        naming = (s for s in sidecars if s.content.ref.crs and s.format.overrides_tags)
        return choice._replace(crs=next((s for s in naming if s.gdal_reads), choice.crs))

    def names(self) -> str:
        return " and ".join(dict.fromkeys(each.name for each in self if each))

    def applied(self, page: Page) -> Page:
        page = adopt(page, self.placement, self.crs)
        return page.with_ref(replace(page.ref, rpc=self.rpc.content.ref.rpc)) if self.rpc else page


def picture_rank(sidecar: Sidecar) -> tuple[int, bool]:
    """Sorts a picture's sidecars as GDAL does: the `.aux.xml`, the world file, and the rest."""
    kind = sidecar.format
    return kind.rank if kind.overrides_tags and sidecar.gdal_reads else 0, not kind.preferred


def best_of(sidecars: Sequence[Sidecar]) -> Choice:
    """Choose the sidecars that `import` takes.

    A world file and a `.prj` come first, and then the others in GDAL's order.

    A world file that cannot be read stops the choice, since another source may be older.
    A `.prj` that cannot be read does not keep the image from being placed.
    """
    ordered = sorted(in_force(sidecars), key=lambda each: not each.format.preferred)
    firsts = {each.format: each for each in reversed(ordered)}.values()
    for sidecar in firsts:
        if sidecar.error and sidecar.format.preferred and Aspect.PLACEMENT in sidecar.format.holds:
            raise sidecar.error
    return Choice.among(ordered)


def no_source(host: Host, sidecars: Sequence[Sidecar]) -> GeotagError:
    """Why nothing could be imported. It names each file that looks like a source."""
    if error := next((sidecar.error for sidecar in sidecars if sidecar.error), None):
        return error
    reasons = [_why_unused(each, host) for each in named_for(host.path)]
    if not reasons:
        return SidecarError(
            "there is no world file, .prj or other source beside it; name one with --from"
        )
    return SidecarError("nothing beside it was imported: " + "; ".join(reasons))


def _why_unused(file: Companion, host: Host) -> str:
    name = os.path.basename(file.path)
    try:
        content = load(file.path, host).content
    except GeotagError as error:
        return f"{name} cannot be used ({error.reason})"
    if content.has_placement or Aspect.of(content.ref):
        return f"{name} is used only if you add --from {quoted(file.path)}"
    return f"{name} cannot be used ({next(iter(content.notes), 'it holds no georeferencing')})"


def disagreements(choice: Choice, page: Page, sidecars: Sequence[Sidecar]) -> Iterator[str]:
    """Yield a warning for each sidecar that contradicts `page`, which holds what was chosen."""
    for other in in_force(sidecars):
        if other is not choice.placement and (how := difference(page.ref, other.content)):
            sized = replace(other.content.ref, width=page.width, height=page.height)
            centres = [centre_of(ref) for ref in (page.ref, sized)]
            ours, theirs = (
                f" (centre {describe_point(c)})" if c and all(centres) else "" for c in centres
            )
            yield (
                f"took {next(filter(None, choice)).name}{ours}, but {other.name}{theirs} {how}; "
                f"if that is right, add --from {quoted(other.path)}"
            )

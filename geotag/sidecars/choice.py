"""Which of the sidecars beside an image to believe."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from geotag.errors import SidecarError
from geotag.model.ground import centre_of
from geotag.model.page import Page
from geotag.model.wording import describe_point
from geotag.sidecars.agreement import adopt, difference, in_force
from geotag.sidecars.load import Sidecar
from geotag.text.shell import quoted


class Choice(NamedTuple):
    placement: Sidecar | None
    crs: Sidecar | None
    rpc: Sidecar | None

    @classmethod
    def among(cls, sidecars: Sequence[Sidecar]) -> "Choice":
        """The first that has each part. The one that places the image comes first for the CRS."""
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

    def names(self) -> str:
        return " and ".join(dict.fromkeys(each.name for each in self if each))

    def applied(self, page: Page) -> Page:
        page = adopt(page, self.placement, self.crs)
        return page.with_ref(replace(page.ref, rpc=self.rpc.content.ref.rpc)) if self.rpc else page


def best_of(sidecars: Sequence[Sidecar]) -> Choice:
    """A world file and a `.prj` come first, and then the others in GDAL's order."""
    ordered = sorted(in_force(sidecars), key=lambda each: not each.format.preferred)
    firsts = {each.format: each for each in reversed(ordered)}.values()
    for sidecar in firsts:
        if sidecar.error and sidecar.format.preferred:
            raise sidecar.error
    choice = Choice.among(ordered)
    if not any(choice):
        raise next(
            (sidecar.error for sidecar in sidecars if sidecar.error),
            SidecarError(
                "there is no world file, .prj or other source beside it; name one with --from"
            ),
        )
    return choice


def disagreements(choice: Choice, page: Page, sidecars: Sequence[Sidecar]) -> Iterator[str]:
    """`page` holds what was chosen."""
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

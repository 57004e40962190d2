"""Rules about sidecars that say something other than the tags."""

from collections.abc import Iterator, Sequence

from geotag.model.page import Page
from geotag.rules.base import FileRepair, Problem, Repair, Rule, Severity
from geotag.sidecars.agreement import (
    crs_difference,
    difference,
    gdal_sources,
    in_force,
    placement_difference,
    rpc_difference,
)
from geotag.sidecars.choice import Choice
from geotag.sidecars.load import Sidecar

_CHOOSE = "Choose with fix --prefer tags or sidecar."
OVERRIDES = Rule(
    "sidecar-overrides",
    Severity.WARNING,
    "An .aux.xml, an ERDAS .aux, Esri's .xml or an RPC file contradicts the tags.",
    "GDAL and QGIS follow it and ignore the tags.",
    _CHOOSE,
)
DISAGREES = Rule(
    "sidecar-disagrees",
    Severity.WARNING,
    "A world file, .prj or another sidecar differs from the tags by more than its rounding.",
    "GDAL follows the tags, while ArcGIS and MapInfo may follow the sidecar.",
    _CHOOSE,
)
UNREADABLE = Rule(
    "sidecar-unreadable",
    Severity.WARNING,
    "A sidecar beside the image cannot be read.",
    "Other programs may ignore it or misread it.",
    "Correct it, remove it, or replace it with geotag export --force.",
)
RULES = (OVERRIDES, DISAGREES, UNREADABLE)


def check(page: Page, sidecars: Sequence[Sidecar]) -> Iterator[Problem]:
    sidecars = in_force(sidecars)
    for sidecar in sidecars:
        name = sidecar.name
        if sidecar.error:
            yield Problem(UNREADABLE, f"{name}: {sidecar.error.reason}")
        elif not page.ref.doubt and (how := difference(page.ref, sidecar.content)):
            choices: dict[str, Repair] = {}
            if sidecar.format.updatable and not sidecar.rival:
                choices["tags"] = FileRepair.UPDATE_SIDECARS
            how += f", though it may belong to {sidecar.rival}" if sidecar.rival else ""
            if following_sidecars(page, sidecars):
                choices["sidecar"] = lambda current: (
                    following_sidecars(current, sidecars) or current
                )
            remedy = None if choices else "Correct or remove whichever is wrong."
            if sidecar.format.overrides_tags and sidecar.gdal_reads:
                yield Problem(OVERRIDES, f"{name} {how}", choices=choices, remedy=remedy)
            else:
                wins = gdal_sources(page, sidecars).transform is sidecar
                cost = "GDAL follows it, since the tags give it no transform." if wins else None
                yield Problem(DISAGREES, f"{name} {how}", choices=choices, cost=cost, remedy=remedy)


def following_sidecars(page: Page, sidecars: Sequence[Sidecar]) -> Page | None:
    """The page with what its sidecars say, or None where they do not say one thing."""
    ref, sidecars = page.ref, in_force(sidecars)
    placing = (
        s
        for s in sidecars
        if s.content.has_placement and (not ref.is_placed or placement_difference(ref, s.content))
    )
    naming_crs = (
        s for s in sidecars if s.content.ref.crs and (not ref.crs or crs_difference(ref, s.content))
    )
    placement = next(placing, None)
    if placement and placement.content.has_opaque_placement:
        return None
    rpc = next((s for s in sidecars if rpc_difference(ref, s.content)), None)
    adopted = Choice(placement, next(naming_crs, None), rpc).applied(page)
    return None if any(difference(adopted.ref, s.content) for s in sidecars) else adopted

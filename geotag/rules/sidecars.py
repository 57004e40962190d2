"""Rules about sidecars that say something other than the tags."""

import os
from collections.abc import Iterator, Sequence

from geotag.model.page import Page
from geotag.rules.base import Chore, Problem, Repair, Rule, Severity
from geotag.sidecars.agreement import (
    adopt,
    crs_difference,
    difference,
    gdal_placement_source,
    placement_difference,
)
from geotag.sidecars.load import Sidecar

_CHOOSE = "Choose with fix --prefer tags or sidecar."
OVERRIDES = Rule(
    "sidecar-overrides",
    Severity.WARNING,
    "An .aux.xml gives another place or CRS than the tags.",
    "GDAL and QGIS follow it and ignore the tags.",
    _CHOOSE,
)
DISAGREES = Rule(
    "sidecar-disagrees",
    Severity.WARNING,
    "A world file, .tab or .prj differs from the tags by more than its rounding.",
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
    for sidecar in sidecars:
        name = os.path.basename(sidecar.path)
        if sidecar.error:
            yield Problem(UNREADABLE, f"{name}: {sidecar.error.reason}")
        elif not page.ref.doubt and (how := difference(page.ref, sidecar.content)):
            choices: dict[str, Repair] = {} if sidecar.rival else {"tags": Chore.UPDATE_SIDECARS}
            how += f", though it may belong to {sidecar.rival}" if sidecar.rival else ""
            if following_sidecars(page, sidecars):
                choices["sidecar"] = lambda current: (
                    following_sidecars(current, sidecars) or current
                )
            if sidecar.format.overrides_tags:
                yield Problem(OVERRIDES, f"{name} {how}", choices=choices)
            else:
                wins = gdal_placement_source(page, sidecars) is sidecar
                cost = "GDAL follows it, since the tags give it no transform." if wins else None
                yield Problem(DISAGREES, f"{name} {how}", choices=choices, cost=cost)


def following_sidecars(page: Page, sidecars: Sequence[Sidecar]) -> Page | None:
    """The page with what its sidecars say, or None where they do not say one thing."""
    ref = page.ref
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
    adopted = adopt(page, placement, next(naming_crs, None))
    return None if any(difference(adopted.ref, s.content) for s in sidecars) else adopted

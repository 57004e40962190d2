"""The commands to suggest for a CRS that is missing or probably wrong."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from geotag.crs import registry
from geotag.crs.identify import Clues, rank
from geotag.model.georeference import Georeference
from geotag.model.ground import centre_of
from geotag.model.page import Page
from geotag.rules.base import Problem, Repair, Rule, Severity
from geotag.rules.suggestion import Edit
from geotag.sidecars.load import Sidecar

IDENTIFY = "geotag identify lists the CRSs that fit; give the right one with geotag set --crs."
_MOST = 3


def clues_of(page: Page, sidecars: Sequence[Sidecar] = ()) -> Clues:
    ref = page.ref
    named = {os.path.basename(s.path): s.content.ref.crs for s in sidecars if s.content.ref.crs}
    pixel = ref.parameters.pixel_size_i if ref.parameters else 0.0
    return Clues(page.tags.key_directory.keys, centre_of(ref), pixel, named)


def assigning(definition: int | str, page: Page, heights: int | None = None) -> Edit:
    return assigning_to(definition, page.ref, heights)


def assigning_to(definition: int | str, ref: Georeference, heights: int | None = None) -> Edit:
    """Return the edit that assigns a CRS and keeps the heights and the epoch."""
    old = ref.crs
    if isinstance(definition, int):
        vertical = registry.crs(heights := heights or (old.vertical_epsg if old else None))
        joined = f"+{heights}" if vertical and vertical.kind == registry.VERTICAL else ""
        definition = f"EPSG:{definition}{joined}"
    return Edit.of("set", crs=definition, epoch=old and old.epoch)


def identified(page: Page) -> Iterator[Edit]:
    """Yield the CRSs that the file itself points to, if they put it in their own area."""
    for guess in islice((each for each in rank(clues_of(page)) if each.at_home), _MOST):
        purpose = f"To assign {guess.text}, {guess.name}, because {guess.reasons[0]}"
        yield assigning(guess.definition, page).because(purpose)


def crs_problem(
    rule: Rule,
    what: str,
    requirement: str | None = None,
    repair: Repair | None = None,
    *,
    cures: Callable[[Page], Iterable[Edit]] = identified,
    cost: str | None = None,
    severity: Severity | None = None,
) -> Problem:
    remedy = None if repair else IDENTIFY
    return Problem(rule, what, requirement, repair, {}, cures, cost, severity, remedy)

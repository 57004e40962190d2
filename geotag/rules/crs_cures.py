"""The cures for a CRS that is missing or in doubt."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence

from geotag.crs import registry
from geotag.crs.identify import Clues, rank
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
    """Keeps the heights and the epoch, which `set --crs` would clear."""
    old = page.ref.crs
    if isinstance(definition, int):
        vertical = registry.crs(heights := heights or (old.vertical_epsg if old else None))
        joined = f"+{heights}" if vertical and vertical.kind == registry.VERTICAL else ""
        definition = f"EPSG:{definition}{joined}"
    return Edit.of("set", crs=definition, epoch=old and old.epoch)


def identified(page: Page) -> Iterator[Edit]:
    """Only what the file itself points to, and what puts it in that CRS's own area."""
    guesses = [guess for guess in rank(clues_of(page)) if guess.at_home]
    return (assigning(guess.definition, page) for guess in guesses[:_MOST])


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

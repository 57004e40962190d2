"""Rules about sidecars that say something other than the tags, or stand in for them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from geotag.model.page import Page
from geotag.rules import crs_sense, key_directory, placement, readings
from geotag.rules.base import FileRepair, Problem, Repair, Rule, Severity
from geotag.rules.suggestion import Edit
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

_CHOOSE = (
    "Keep the tags with geotag fix --prefer tags, or follow the sidecar with --prefer sidecar."
)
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
IGNORED = Rule(
    "sidecar-ignored",
    Severity.WARNING,
    "A JPEG or PNG takes its placement or CRS from a sidecar that GDAL does not read, such as a "
    ".prj.",
    "GDAL and QGIS show the picture without it.",
    "geotag import writes the world file and the .aux.xml that they read.",
)
RULES = (OVERRIDES, DISAGREES, UNREADABLE, IGNORED)


def with_sidecars(
    problems: list[Problem], page: Page, sidecars: Sequence[Sidecar]
) -> list[Problem]:
    """Return the problems of the tags, reworded for the sidecars, and then the sidecars' own."""
    if page.in_sidecars:
        return [*_without_tags(problems), *_check_picture(page, sidecars)]
    if not sidecars:
        return problems
    return [*(_advising_import(each, sidecars) for each in problems), *check(page, sidecars)]


def _advising_import(problem: Problem, sidecars: Sequence[Sidecar]) -> Problem:
    sources = []
    if problem.rule is placement.MISSING:
        sources = [s for s in sidecars if s.content.ref.is_placed]
    elif problem.rule in (key_directory.MISSING, crs_sense.UNDEFINED):
        sources = [s for s in sidecars if s.content.ref.crs]
    if not sources:
        return problem
    return replace(
        problem,
        what=f"{problem.what}; {sources[0].name} gives what is missing",
        cures=lambda _: [Edit.of("import", missing=True)],
        remedy="geotag import --missing embeds it, and geotag identify helps if the CRS is still "
        "missing.",
    )


def _without_tags(problems: list[Problem]) -> Iterator[Problem]:
    """Return the problems that apply to a picture: those of its position and its CRS."""
    for problem in problems:
        plain = replace(problem, rule=replace(problem.rule, requirements=()), requirement=None)
        if problem.rule is placement.MISSING:
            what = "no world file or other sidecar places the picture"
            yield replace(plain, what=what, cost="No program can show it on a map.")
        elif problem.rule is key_directory.MISSING:
            yield replace(plain, what="no .aux.xml or .prj gives the picture a CRS")
        elif not (problem.rule.requirements or problem.rule in readings.RULES):
            yield problem


def _check_picture(page: Page, sidecars: Sequence[Sidecar]) -> Iterator[Problem]:
    choice = Choice.for_picture(sidecars)
    seen = gdal_sources(page, sidecars)
    for sidecar in in_force(sidecars):
        name = sidecar.name
        if sidecar.error:
            remedy = "Correct it, or give the picture its place and CRS anew with geotag set."
            yield Problem(UNREADABLE, f"{name}: {sidecar.error.reason}", remedy=remedy)
        elif how := difference(page.ref, sidecar.content):
            moves = placement_difference(page.ref, sidecar.content)
            used = (choice.placement if moves else choice.crs) or sidecar
            yield Problem(
                DISAGREES,
                f"{name} {how}, compared with {used.name}",
                cures=_importing(used, sidecar),
                cost=f"geotag follows {used.name}, and other programs may follow {name}.",
                remedy="Correct or remove whichever is wrong.",
            )
    unseen = {
        "placement": None if seen.transform or seen.points else choice.placement,
        "CRS": None if seen.crs else choice.crs,
    }
    sources = {part: each.name for part, each in unseen.items() if each and not each.content.opaque}
    if sources:
        parts, names = " and the ".join(sources), " and ".join(dict.fromkeys(sources.values()))
        verb = "are" if len(sources) > 1 else "is"
        what = f"the {parts} {verb} only in {names}, which GDAL does not read"
        yield Problem(IGNORED, what, cures=lambda _: [Edit("import")])


def _importing(*sources: Sidecar) -> Callable[[Page], list[Edit]]:
    return lambda _: [Edit.of("import", sources=(each.path,)) for each in sources]


def check(page: Page, sidecars: Sequence[Sidecar]) -> Iterator[Problem]:
    sidecars = in_force(sidecars)
    for sidecar in sidecars:
        name = sidecar.name
        if sidecar.error:
            yield Problem(UNREADABLE, f"{name}: {sidecar.error.reason}")
        elif not page.ref.doubt and (how := difference(page.ref, sidecar.content)):
            choices: dict[str, Repair] = {}
            if sidecar.format.updatable and not sidecar.other_owner:
                choices["tags"] = FileRepair.UPDATE_SIDECARS
            how += f", though it may belong to {sidecar.other_owner}" if sidecar.other_owner else ""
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
    source = next(placing, None)
    if source and source.content.has_opaque_placement:
        return None
    rpc = next((s for s in sidecars if rpc_difference(ref, s.content)), None)
    adopted = Choice(source, next(naming_crs, None), rpc).applied(page)
    return None if any(difference(adopted.ref, s.content) for s in sidecars) else adopted

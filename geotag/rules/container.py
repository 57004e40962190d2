"""Rules about the TIFF around the georeferencing."""

from collections.abc import Iterator

from geotag.access.image import needs_sorting
from geotag.errors import GeotagError
from geotag.model.tags import GEO_TAGS, STANDARD_TAGS
from geotag.rules.base import FileRepair, Problem, Rule, Severity
from geotag.tiff import cog
from geotag.tiff.baseline import baseline_fault
from geotag.tiff.leftovers import find_leftovers
from geotag.tiff.plan import Request, plan_edit
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey

DAMAGED = Rule(
    "tiff-damaged",
    Severity.ERROR,
    "The file is cut short, its parts loop or overlap, or its basic TIFF tags are unusable.",
    "GDAL and other readers may fail to open it, or show wrong pixels or tags.",
    "Get a sound copy of the file.",
    ("1.1",),
)
TOO_LARGE = Rule(
    "tag-too-large",
    Severity.ERROR,
    "A georeferencing tag is larger than geotag's limit.",
    "geotag cannot read or check it.",
    "Store fewer points with geotag set --points, or remove them with geotag strip.",
)
BIGTIFF = Rule(
    "bigtiff",
    Severity.NOTE,
    "The file is a BigTIFF, which the standard does not mention.",
    "Current readers accept it; a strict TIFF 6.0 reader does not.",
    "Nothing needs doing.",
    ("1.1",),
)
TAG_ORDER = Rule(
    "tag-order",
    Severity.ERROR,
    "A directory's tags are out of order, or one occurs twice.",
    "GDAL takes the first of two equal tags; a strict reader may refuse the file.",
    "fix sorts the tags and drops repeats, unless two differ and are not georeferencing.",
    ("1.5",),
)
COG_LAYOUT = Rule(
    "cog-layout",
    Severity.WARNING,
    "A Cloud Optimized GeoTIFF has lost its layout to an earlier edit.",
    "It fails COG validation, and remote reads take more requests.",
    "fix moves the directory home where its old space is provably free; else rewrite the COG.",
)
INTERRUPTED = Rule(
    "interrupted-edit",
    Severity.NOTE,
    "An edit was interrupted and left its working copy at the end of the file.",
    "The georeferencing is whole, old or new, but the file is longer than it need be.",
    "fix, or any other edit, reclaims the space.",
)
RULES = (DAMAGED, TOO_LARGE, BIGTIFF, TAG_ORDER, COG_LAYOUT, INTERRUPTED)


def check(survey: Survey) -> Iterator[Problem]:
    tiff = survey.tiff
    damage = _damage(survey)
    if damage:
        yield Problem(DAMAGED, damage)
    if tiff.dialect.big:
        yield Problem(BIGTIFF, "the file is a BigTIFF")
    yield from _tag_order(tiff)
    if damage:
        return
    if cog.meant_as_cog(survey) and (fault := _cog_fault(survey)):
        yield Problem(
            COG_LAYOUT, fault, repair=FileRepair.MOVE_HOME if _can_restore(survey) else None
        )
    elif not tiff.source.remote and find_leftovers(survey).tail_start is not None:
        yield Problem(INTERRUPTED, "an edit was interrupted", repair=FileRepair.MOVE_HOME)


def _damage(survey: Survey) -> str | None:
    tiff = survey.tiff
    if tiff.damage:
        return tiff.damage[0]
    if survey.overruns:
        return tiff.past_the_end(survey.overruns[0].describe(), survey.overruns[0].end)
    if survey.collisions:
        first, second = survey.collisions[0]
        return f"{first.describe()} overlaps {second.describe()} at byte {second.start:,}"
    return baseline_fault(tiff)


def _tag_order(tiff: Tiff) -> Iterator[Problem]:
    if any(needs_sorting(tiff, directory) for directory in tiff.directories):
        no_repeats = all(len(each.entries) == len(each.by_tag) for each in tiff.directories)
        what = "the TIFF tags are not in ascending order, or one is repeated"
        yield Problem(TAG_ORDER, what, repair=FileRepair.SORT_ENTRIES, harmless=no_repeats)
        return
    for directory in tiff.directories:
        if len(directory.entries) != len(directory.by_tag):
            for entry in directory.entries:
                if entry is not directory.by_tag[entry[0]] and entry[0] not in STANDARD_TAGS:
                    yield Problem(TAG_ORDER, f"tag {entry[0]} occurs twice, with different values")
                    return


def _cog_fault(survey: Survey) -> str | None:
    if not cog.starts_at_front(survey, {}):
        return "the COG's first directory is no longer at the front of the file"
    if survey.ghost and not cog.in_cog_order(survey, {}):
        return "the COG's directories are no longer in order ahead of its pixels"
    if survey.ghost and survey.ghost.broken_mark:
        return "an earlier edit marked this COG as no longer optimized"
    return None


def _can_restore(survey: Survey) -> bool:
    if survey.tiff.source.remote:
        return False
    try:
        return plan_edit(survey, Request(own_tags=GEO_TAGS, move_home=True)).cog_restored
    except GeotagError:
        return False

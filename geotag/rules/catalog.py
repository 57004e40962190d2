"""All the rules, and the order in which a page meets them."""

from collections.abc import Sequence
from functools import lru_cache

from geotag.errors import InvalidValueError
from geotag.keys.directory import KeyDirectory
from geotag.model.normalize import interpret_keys
from geotag.model.page import Page
from geotag.model.tags import EXTRAS, GeoTag, RawTags
from geotag.rules import (
    container,
    coordinates,
    crs_sense,
    delivery,
    key_directory,
    key_values,
    placement,
    readings,
    sidecars,
)
from geotag.rules.base import Problem, Rule, Severity, on_tags
from geotag.rules.crs_cures import crs_problem
from geotag.rules.requirements import ALL_REQUIREMENTS
from geotag.sidecars.load import Sidecar
from geotag.tiff.fields import type_name

FAMILIES = {
    "The TIFF container": container.RULES,
    "Placement tags": placement.RULES,
    "The key directory": key_directory.RULES,
    "Key values": key_values.RULES,
    "Legal but doubtful": crs_sense.RULES + readings.RULES + coordinates.RULES,
    "Sidecars": sidecars.RULES,
    "Deliveries, with --delivery, --spec or --profile": delivery.RULES,
}
RULES = tuple(rule for family in FAMILIES.values() for rule in family)


def list_rules(name: str | None = None) -> tuple[Rule, ...]:
    """Return the rules that `validate` runs.

    Args:
        name: A rule's name, or the number of an OGC GeoTIFF 1.1 requirement such as "1.6".
            Without it, every rule is returned.

    Returns:
        The rules, in the order in which the manual lists them.

    Raises:
        InvalidValueError: There is no such rule or requirement.

    Examples:
        >>> geotag.list_rules("1.6")[0].name
        'key-order'
    """
    if name is None:
        return RULES
    found = tuple(rule for rule in RULES if name.lower() in (rule.name, *rule.requirements))
    if not found and name not in ALL_REQUIREMENTS:
        raise InvalidValueError(f"there is no rule {name!r}; geotag rules lists them")
    return found


def check_page(page: Page, companions: Sequence[Sidecar] = ()) -> list[Problem]:
    tags = page.tags
    problems = [
        *_entries(tags),
        *placement.check(page, has_rpc=any(s.content.ref.rpc for s in companions)),
    ]
    if tags.directory is None:
        if tags.is_georeferenced:
            what = "the file has no CRS, since it has no GeoKey directory"
            problems.append(crs_problem(key_directory.MISSING, what))
    elif all(value.readable for value in tags.key_tags if value):
        key_problems = _check_keys(tags.key_directory)
        problems += key_problems
        if all(p.repair or p.rule.severity != Severity.ERROR for p in key_problems):
            problems += coordinates.check(page.ref)
        if all(p.rule.severity == Severity.NOTE for p in key_problems):
            problems += readings.check(page)
    return sidecars.with_sidecars(problems, page, companions)


@lru_cache(maxsize=512)
def _check_keys(directory: KeyDirectory) -> tuple[Problem, ...]:
    """Cached, since the tiles of an archive share their keys byte for byte."""
    problems = list(key_directory.check(directory))
    if not directory.unusable:
        problems += key_values.check(directory)
    # An error that fix cannot mend already explains a CRS that makes no sense.
    if all(p.repair or p.reported_severity != Severity.ERROR for p in problems):
        problems += crs_sense.check(directory.keys, interpret_keys(directory)[1])
    return tuple(problems)


def _entries(tags: RawTags) -> list[Problem]:
    """Faults in the directory entries of the georeferencing tags."""
    problems = []
    for value in filter(None, tags[: -len(EXTRAS)]):
        if value.repeats or value.pointer is not None:
            tag = list(GeoTag)[tags.index(value)]
            name = tag.name
            if value.repeats:
                repair = on_tags(
                    lambda t: RawTags(*(v and v._replace(repeats=()) for v in t)).with_extras(t)
                )
                problems.append(Problem(container.TAG_ORDER, f"{name} occurs twice", repair=repair))
            if value.pointer is not None and (limit := tags.over_the_limit(tag)):
                problems.append(Problem(container.TOO_LARGE, limit))
            elif value.pointer is not None:
                what = f"{name} ({value.value_count:,} of {type_name(value.type)}) cannot be read"
                problems.append(Problem(container.DAMAGED, what))
    return problems

"""Runs every rule on a file."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from geotag.access.image import Image
from geotag.access.reading import open_source
from geotag.errors import naming
from geotag.files import StrPath
from geotag.model.footprint import corners_in_degrees
from geotag.model.geometry import Point
from geotag.model.page import Page
from geotag.rules import container
from geotag.rules.base import Finding
from geotag.rules.catalog import check_page, list_rules
from geotag.runs.batch import Batch, EachFile, Executor
from geotag.runs.cures import Clinic
from geotag.runs.targets import Paths, Target, find_targets
from geotag.sidecars.load import Sidecar
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey


class Report(NamedTuple):
    """`footprint` is the first page's corners in longitude and latitude, if it was asked for."""

    path: str
    findings: tuple[Finding, ...]
    footprint: tuple[Point, ...] | None = None

    @property
    def valid(self) -> bool:
        return self.passes()

    def passes(self, *, strict: bool = False) -> bool:
        return not any(finding.fails(strict=strict) for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        findings = [finding.to_dict() for finding in self.findings]
        return {"path": self.path, "valid": self.valid, "findings": findings}


def validate(path: StrPath, *, ignore: Iterable[str] = ()) -> Report:
    """Returns a file's findings. `ignore` holds rule names or requirement numbers.

    Raises a `GeotagError` where the file cannot be read at all, or a rule is unknown.
    """
    target = Target.of(path)
    with naming(target.name):
        return _validate(target, _checked(ignore), footprints=False)


def validate_many(
    paths: Paths,
    *,
    ignore: Iterable[str] = (),
    footprints: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[Report]:
    """Returns a batch of `validate` reports. Raises `InvalidValueError` for an unknown rule."""
    job = partial(_validate, ignore=_checked(ignore), footprints=footprints)
    return Batch(EachFile(job), find_targets(paths), jobs=jobs, executor=executor)


def _checked(names: Iterable[str]) -> frozenset[str]:
    folded = frozenset(
        name.strip().lower() for name in ([names] if isinstance(names, str) else names)
    )
    for name in folded:
        list_rules(name)
    return folded


def _validate(target: Target, ignore: Collection[str], footprints: bool) -> Report:
    with closing(open_source(target.location)) as source:
        image = Image(Tiff(source))
        pages = [image.page(number) for number in image.georeferenced()]
        findings = find_problems(
            target.name,
            image,
            pages,
            image.sidecars(target.location, target.sidecars, pages[0]),
            ignore,
        )
    if not footprints:
        return Report(target.name, tuple(findings))
    return Report(target.name, tuple(findings), corners_in_degrees(pages[0].ref))


def find_problems(
    name: str,
    image: Image,
    pages: Sequence[Page],
    sidecars: Sequence[Sidecar],
    ignore: Collection[str] = (),
) -> list[Finding]:
    survey, findings = Survey(image.tiff), list[Finding]()
    whole_file = list(container.check(survey))
    damaged = bool(whole_file) and whole_file[0].rule is container.DAMAGED
    for page in pages:
        own = () if page.number else sidecars
        found = [p for p in check_page(page, own) if not (damaged and p.rule is container.DAMAGED)]
        problems, whole_file = whole_file + found, []
        if problems:
            clinic = Clinic(name, page, own, image)
            heads = ((problem, problem.finding(0)) for problem in problems)
            findings += (
                clinic.finding(problem)
                for problem, head in heads
                if head.rule not in ignore and head.requirement not in ignore
            )
    return findings

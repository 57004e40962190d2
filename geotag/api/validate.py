"""Runs every rule on a file, and on a delivery as a whole."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

from affine import Affine

from geotag.access.image import Image
from geotag.access.memory import Readable
from geotag.access.reading import open_source
from geotag.api.spec import as_spec
from geotag.delivery.judge import Delivery
from geotag.delivery.spec import Spec
from geotag.delivery.tile import Tile, tile_of
from geotag.errors import naming
from geotag.files import StrPath
from geotag.model.footprint import corners_in_degrees
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.rules import container
from geotag.rules.base import Finding
from geotag.rules.catalog import check_page, list_rules
from geotag.runs.batch import Batch, EachFile, Executor, Failure
from geotag.runs.targets import Paths, Target, find_targets
from geotag.sidecars.load import Sidecar
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey


class Report(NamedTuple):
    """On request, `footprint` is the first page's corners, and `holes` those of gaps beside it."""

    path: str
    findings: tuple[Finding, ...]
    footprint: tuple[Point, ...] | None = None
    holes: tuple[tuple[Point, ...], ...] = ()

    @property
    def valid(self) -> bool:
        return self.passes()

    def passes(self, *, strict: bool = False) -> bool:
        return not any(finding.fails(strict=strict) for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        findings = [finding.to_dict() for finding in self.findings]
        return {"path": self.path, "valid": self.valid, "findings": findings}


def validate(path: Readable, *, ignore: Iterable[str] = ()) -> Report:
    """Returns a file's findings. `ignore` holds rule names or requirement numbers.

    Raises a `GeotagError` where the file cannot be read at all, or a rule is unknown.
    """
    target = Target.of(path)
    with naming(target.name):
        return _Validator(_checked(ignore), footprints=False)(target)


def validate_many(
    paths: Paths,
    *,
    ignore: Iterable[str] = (),
    footprints: bool = False,
    delivery: bool = False,
    spec: Spec | StrPath | None = None,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Batch[Report]:
    """Returns a batch of `validate` reports.

    Raises a `GeotagError` for an unknown rule or bad spec.

    With `delivery` or a `spec`, it reads all the files before it yields the first.
    """
    validator = _Validator(_checked(ignore), footprints)
    if delivery or spec is not None:
        return _DeliveryBatch(validator, find_targets(paths), as_spec(spec), jobs, executor)
    return Batch(EachFile(validator), find_targets(paths), jobs=jobs, executor=executor)


def _checked(names: Iterable[str]) -> frozenset[str]:
    folded = frozenset(
        name.strip().lower() for name in ([names] if isinstance(names, str) else names)
    )
    for name in folded:
        list_rules(name)
    return folded


@dataclass
class _Validator:
    ignore: Collection[str]
    footprints: bool

    def __call__(self, target: Target) -> Report:
        """The target's `own` are its faults as a tile, where those are known."""
        with closing(open_source(target.location)) as source:
            image = Image(Tiff(source))
            return self._report(target, image, Survey(image.tiff))[0]

    def with_tile(self, target: Target) -> tuple[Report, Tile]:
        with closing(open_source(target.location)) as source:
            image = Image(Tiff(source))
            report, page = self._report(target, image, survey := Survey(image.tiff))
            return report, tile_of(target.name, target.location, image, survey, page)

    def _report(self, target: Target, image: Image, survey: Survey) -> tuple[Report, Page]:
        pages = [image.page(number) for number in image.georeferenced()]
        sidecars = image.sidecars(target.location, target.sidecars, pages[0])
        findings = tuple(find_problems(target, image, survey, pages, sidecars, self.ignore))
        if not self.footprints:
            return Report(str(target.name), findings), pages[0]
        ref = pages[0].ref
        boxes = (each.bounds for each in findings if each.bounds)
        holes = (
            corners_in_degrees(Georeference(1, 1, Affine(x1 - x0, 0, x0, 0, y0 - y1, y1), ref.crs))
            for x0, y0, x1, y1 in boxes
        )
        return Report(
            target.name, findings, corners_in_degrees(ref), tuple(filter(None, holes))
        ), pages[0]


class _DeliveryBatch(Batch[Report]):
    """Files with faults as tiles are read a second time, to try their cures."""

    def __init__(
        self,
        validator: _Validator,
        targets: list[Target],
        spec: Spec | None,
        jobs: int | None,
        executor: Executor | None,
    ) -> None:
        super().__init__(EachFile(validator), targets, jobs=jobs, executor=executor)
        self._spec = spec
        self._survey = Batch(EachFile(validator.with_tile), targets, jobs=jobs, executor=executor)

    def stop(self) -> None:
        super().stop()
        self._survey.stop()

    def _run(self) -> Iterator[Report | Failure]:
        results = []
        for result in self._survey:
            results.append(result)
            self.on_progress(len(results), len(self))
        if self._stopped:
            return  # a part of a delivery would be full of holes
        faults = Delivery([r[1] for r in results if not isinstance(r, Failure)], self._spec).faults
        faulty = (
            [t._replace(own=faults[t.name]) for t in self._targets if faults.get(t.name)]
            if faults
            else []
        )
        again = iter(Batch(self._work, faulty, jobs=self._jobs, executor=self._executor))
        for result in results:
            if self._stopped:
                return
            if isinstance(result, Failure):
                yield result
            else:
                yield next(again) if faults.get(result[0].path) else result[0]


def find_problems(
    target: Target,
    image: Image,
    survey: Survey,
    pages: Sequence[Page],
    sidecars: Sequence[Sidecar],
    ignore: Collection[str] = (),
) -> list[Finding]:
    findings: list[Finding] = []
    first = list(container.check(survey))
    damaged = bool(first) and first[0].rule is container.DAMAGED
    last = [fault.problem() for fault in target.own or ()]
    for page in pages:
        own = () if page.number else sidecars
        found = [p for p in check_page(page, own) if not (damaged and p.rule is container.DAMAGED)]
        problems, first, last = first + found + last, [], []
        if problems:
            from geotag.runs.cures import CommandTrials

            trials = CommandTrials(target.name, target.location, page, own, image)
            heads = ((problem, problem.finding(0)) for problem in problems)
            findings += (
                trials.finding(problem)
                for problem, head in heads
                if head.rule not in ignore and head.requirement not in ignore
            )
    return findings

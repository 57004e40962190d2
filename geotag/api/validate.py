"""`validate`: runs every rule on a file, and on a delivery as a whole."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NamedTuple

from affine import Affine

import geotag  # for `geotag.Spec`, which then loads only when it is needed
from geotag.access.image import Image
from geotag.access.memory import Readable
from geotag.access.reading import open_image, open_source
from geotag.access.urls import shown
from geotag.errors import naming
from geotag.files import StrPath
from geotag.model.area import Box
from geotag.model.footprint import corners_in_degrees
from geotag.model.geometry import Point
from geotag.model.georeference import Georeference
from geotag.model.page import Page
from geotag.rules import container
from geotag.rules.base import HARMLESS, Finding, Problem, Severity
from geotag.rules.catalog import check_page, list_rules
from geotag.runs.batch import Batch, EachFile, Executor, Failure
from geotag.runs.targets import Paths, Target, find_targets
from geotag.sidecars.load import Sidecar
from geotag.text.wording import count_of
from geotag.tiff.reader import Tiff
from geotag.tiff.survey import Survey

if TYPE_CHECKING:
    from geotag.delivery.findings import Fault
    from geotag.delivery.tile import Tile


class Report(NamedTuple):
    """What `validate` found in one file.

    Attributes:
        path: The file, as it was named.
        findings: Its errors, warnings and notes.
        footprint: With `footprints=True`, the first page's corners as (longitude, latitude).
        holes: With `footprints=True`, the corners of each hole in the delivery beside this file.
    """

    path: str
    findings: tuple[Finding, ...]
    footprint: tuple[Point, ...] | None = None
    holes: tuple[tuple[Point, ...], ...] = ()

    def __repr__(self) -> str:
        return f"<Report {self.path!r}: {self.verdict()}>"

    @property
    def valid(self) -> bool:
        """Whether the file has no error. It may have warnings."""
        return self.passes()

    def passes(self, *, strict: bool = False) -> bool:
        """Return whether the file has no error, and if `strict`, no warning either."""
        return not any(finding.fails(strict=strict) for finding in self.findings)

    def verdict(self, *, strict: bool = False) -> str:
        """Return such words as "valid, with 1 warning". With `strict`, a warning fails the file."""
        grave = [each for each in self.findings if each.severity != Severity.NOTE]
        counts = Counter("harmless error" if each.harmless else each.severity for each in grave)
        parts = [
            count_of(counts[n], n) for n in ("error", "harmless error", "warning") if counts[n]
        ]
        word = "valid" if self.passes(strict=strict) else "fails" if self.valid else "invalid"
        unchecked = ", but not fully checked" * any(f.rule == "not-compared" for f in self.findings)
        return word + f", with {' and '.join(parts)}" * bool(parts) + unchecked

    def to_dict(self) -> dict[str, Any]:
        """Return the report as `validate --json` prints it."""
        findings = [finding.to_dict() for finding in self.findings]
        return {"path": self.path, "valid": self.valid, "findings": findings}


@dataclass
class Scope:
    """What a run of `validate_many` checks. The batch has it as `scope`, and a report shows it.

    Attributes:
        profiles: The built-in specifications that each file is held to.
        spec: The specification that the files are held to together.
        spec_name: The path of that specification's file.
        delivery: Whether the files are compared with each other.
        ignored: The rules that are left out.
        source: The one file, or the folder that holds all the files.
        layers: Once the files have been compared: each layer's name and number of files.
    """

    profiles: tuple[geotag.Spec, ...] = ()
    spec: geotag.Spec | None = None
    spec_name: str = ""
    delivery: bool = False
    ignored: frozenset[str] = frozenset()
    source: str = ""
    layers: list[tuple[str, int]] = field(default_factory=list)


def validate(path: Readable, *, ignore: Iterable[str] = (), profile: Iterable[str] = ()) -> Report:
    """Check one file against the GeoTIFF standard, and for a plausible place on the Earth.

    Args:
        path: A path or URL, or the image as bytes or as a file that is open in binary mode.
        ignore: Rule names or requirement numbers to leave out, or "harmless" for harmless errors.
        profile: The names of built-in specifications to check as well, such as "cog".

    Returns:
        The findings, each with the commands that would mend it.

    Raises:
        FileAccessError: The file cannot be opened.
        TiffError: It is not an image, or is too damaged to read at all.
        InvalidValueError: A rule or profile is unknown.

    Examples:
        >>> geotag.validate("conflict.tif").findings[0].rule
        'transform-conflict'
    """
    target = Target.of(path)
    with naming(target.name):
        return _Validator(_ignored(ignore), _profiles(profile))(target)


def validate_many(
    paths: Paths,
    *,
    ignore: Iterable[str] = (),
    footprints: bool = False,
    all_places: bool = True,
    delivery: bool = False,
    spec: geotag.Spec | StrPath | None = None,
    profile: Iterable[str] = (),
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> Validation:
    """Check many files as `validate` does, and if asked, as one delivery.

    Args:
        paths: Files, folders, glob patterns or URLs.
        ignore: Rule names or requirement numbers to leave out, or "harmless" for harmless errors.
        footprints: Give each report its file's corners, which the map of an HTML report needs.
        all_places: Give every suggested command its `center_lonlat`. With False, those that do not
            move the image have None, which saves some 30 ms for each datum among the files.
        delivery: Compare the files with each other, and warn of those that differ. Beside a
            `spec`, it turns on the search for holes and overlaps.
        spec: A specification or its TOML file. The files are checked together against it, and
            what differs is an error.
        profile: The names of built-in specifications to check each file against, such as "cog".
        jobs: The number of processes, or None for one on each core.
        executor: Runs the work elsewhere, in place of `jobs`.

    Returns:
        A batch that yields a `Report` or a `Failure` for each file. With `delivery` or `spec`, it
        reads all the files before it yields the first.

    Raises:
        InvalidValueError: A rule or profile is unknown, or the specification is wrong.

    Examples:
        >>> [report.valid for report in geotag.validate_many(["clean.tif", "conflict.tif"])]
        [True, False]
    """
    scope = Scope(_profiles(profile), delivery=delivery, ignored=_ignored(ignore))
    if spec is not None:
        from geotag.delivery.spec_file import as_spec  # plain validate starts sooner without

        scope.spec, scope.delivery = as_spec(spec), True
        scope.spec_name = "" if scope.spec is spec else str(spec)
        if delivery and scope.spec and scope.spec.tiling is False:
            scope.spec = replace(scope.spec, tiling=True)
    validator = _Validator(scope.ignored, scope.profiles, scope.spec, footprints, all_places)
    return Validation(scope, validator, find_targets(paths), jobs, executor)


def _names(given: Iterable[str]) -> list[str]:
    names = [given] if isinstance(given, str) else given or ()
    return list(dict.fromkeys(name.strip().lower() for name in names))


def _ignored(given: Iterable[str]) -> frozenset[str]:
    names = frozenset(_names(given))
    for name in names - {HARMLESS}:
        list_rules(name)
    return names


def _profiles(given: Iterable[str]) -> tuple[geotag.Spec, ...]:
    if not (names := _names(given)):
        return ()
    from geotag.delivery.spec_file import load_profile

    return tuple(map(load_profile, names))


class _Faulty(NamedTuple):
    """A file, and what the check of its delivery found."""

    target: Target
    faults: Sequence[Fault]


@dataclass
class _Validator:
    ignore: Collection[str]
    profiles: Sequence[geotag.Spec] = ()
    spec: geotag.Spec | None = None
    footprints: bool = False
    all_places: bool = True

    def __call__(self, target: Target) -> Report:
        return self._check(target)[0]

    def with_tile(self, target: Target) -> tuple[Report, Tile | None]:
        return self._check(target, as_tile=True)

    def with_faults(self, item: _Faulty) -> Report:
        return self._check(*item)[0]

    def _check(
        self, target: Target, faults: Sequence[Fault] = (), *, as_tile: bool = False
    ) -> tuple[Report, Tile | None]:
        name, location, tile = target.name, target.location, None
        with closing(open_source(location)) as source:
            # A JPEG or PNG has none of the TIFF's properties that these compare.
            needs_tiff = as_tile or self.profiles
            image = (
                Image(Tiff(source)) if needs_tiff else open_image(location, source, target.sidecars)
            )
            survey = Survey(image.tiff)
            pages = [image.page(number) for number in image.georeferenced()]
            if needs_tiff or self.spec:
                tile, own = self._as_tile(target, image, survey, pages[0])
                faults = [*own, *faults]
            sidecars = image.sidecars(location, target.sidecars, pages[0])
            # What the file suggests by itself is a guess beside what its delivery shows.
            guesses = not any(fault.is_misplacing for fault in faults)
            more = [fault.problem() for fault in faults]
            findings = find_problems(
                target,
                image,
                survey,
                pages,
                sidecars,
                self.ignore,
                more,
                guesses=guesses,
                all_places=self.all_places,
            )
        if not self.footprints:
            return Report(str(name), tuple(findings)), tile
        ref = pages[0].ref
        holes = filter(None, (_corners(each.bounds, ref) for each in findings if each.bounds))
        return Report(name, tuple(findings), corners_in_degrees(ref), tuple(holes)), tile

    def _as_tile(
        self, target: Target, image: Image, survey: Survey, page: Page
    ) -> tuple[Tile, list[Fault]]:
        from geotag.delivery import judge  # plain validate starts sooner without
        from geotag.delivery import tile as tiles

        opened = target.name, target.location, image, survey, page
        tile, faults = (
            tiles.tile_of(*opened),
            judge.own_faults(self.spec, *opened) if self.spec else [],
        )
        for profile in self.profiles:
            faults += judge.own_faults(profile, *opened)
            faults += judge.Delivery([tile], profile).faults.get(tile.path, ())
        # Two profiles may share a requirement.
        return tile, list(dict.fromkeys(faults)) if faults else faults


def _common_part(paths: list[str]) -> str:
    first, last = (shown(pick(paths, default="")).replace(os.sep, "/") for pick in (min, max))
    parts = zip(first.split("/"), last.split("/"), strict=False)
    common = "/".join(part for part, _ in takewhile(lambda pair: pair[0] == pair[1], parts))
    return (
        common if common not in ("", ".") or os.path.isabs(first) else os.path.basename(os.getcwd())
    )


def _corners(box: Box, ref: Georeference) -> tuple[Point, ...] | None:
    left, bottom, right, top = box
    transform = Affine(right - left, 0, left, 0, bottom - top, top)
    return corners_in_degrees(Georeference(1, 1, transform, ref.crs))


class Validation(Batch[Report]):
    """The batch that `validate_many` returns.

    Attributes:
        scope: What it checks.
    """

    def __init__(
        self,
        scope: Scope,
        validator: _Validator,
        targets: list[Target],
        jobs: int | None,
        executor: Executor | None,
    ) -> None:
        work: Any = validator.with_tile if scope.delivery else validator
        super().__init__(EachFile(work), targets, jobs=jobs, executor=executor)
        self.scope, self._validator = scope, validator
        scope.source = _common_part([target.path for target in targets])

    def _run(self) -> Iterator[Report | Failure]:
        return self._run_together() if self.scope.delivery else super()._run()

    def _run_together(self) -> Iterator[Report | Failure]:
        from geotag.delivery.judge import Delivery

        results: list[Any] = []
        for result in super()._run():
            results.append(result)
            self.on_progress(len(results), len(self))
        if self._stopped:
            return  # a part of a delivery would be full of holes
        tiles = [each[1] for each in results if not isinstance(each, Failure)]
        delivery = Delivery(tiles, self.scope.spec, len(results) - len(tiles))
        self.scope.layers = delivery.layer_names()
        yield from self._with_faults(results, delivery.faults)

    def _with_faults(
        self, results: list[Any], faults: dict[str, list[Fault]]
    ) -> Iterator[Report | Failure]:
        """A file is read a second time only to change its commands, or to draw a hole."""
        to_read = {path for path, own in faults.items() if any(f.edits or f.bounds for f in own)}
        suggesting = (
            r[0].path
            for r in results
            if not isinstance(r, Failure) and any(f.cures for f in r[0].findings)
        )
        to_read.update(
            path for path in suggesting if any(f.is_misplacing for f in faults.get(path, ()))
        )
        items = [_Faulty(t, faults[t.name]) for t in self._targets if to_read and t.name in to_read]
        work = EachFile(self._validator.with_faults)
        again = iter(Batch(work, items, jobs=self._jobs, executor=self._executor) if items else ())
        finding_of = cache(lambda fault, page: fault.problem().finding(page))
        for result in results:
            if self._stopped:
                return
            if isinstance(result, Failure):
                yield result
            elif (report := result[0]).path in to_read:
                yield next(again)
            elif own := faults.get(report.path):
                more = (finding_of(fault, result[1].kind.page) for fault in own)
                kept = (each for each in more if each.rule not in self.scope.ignored)
                yield report._replace(findings=(*report.findings, *kept))
            else:
                yield report


def find_problems(
    target: Target,
    image: Image,
    survey: Survey,
    pages: Sequence[Page],
    sidecars: Sequence[Sidecar],
    ignore: Collection[str] = (),
    more: Sequence[Problem] = (),
    *,
    guesses: bool = True,
    all_places: bool = True,
) -> list[Finding]:
    """Return the findings of an open file. `more` are further problems of its first page.

    Without `guesses`, the file's own problems suggest no command but `fix`.
    """
    findings: list[Finding] = []
    first, last = list(container.check(survey)), list(more)
    damaged = bool(first) and first[0].rule is container.DAMAGED
    explained = (container.DAMAGED, container.TOO_LARGE) if damaged else ()
    for page in pages:
        own = () if page.number else sidecars
        found = [p for p in check_page(page, own) if p.rule not in explained]
        if not guesses:
            found = [replace(each, cures=None) for each in found]
        problems, first, last = first + found + last, [], []
        if ignore:
            problems = [each for each in problems if not _is_ignored(each.finding(0), ignore)]
        if problems:
            from geotag.runs.cures import CommandTrials

            trials = CommandTrials(target.name, target.location, page, own, image, all_places)
            findings += map(trials.finding, problems)
    return findings


def _is_ignored(finding: Finding, ignore: Collection[str]) -> bool:
    is_named = finding.rule in ignore or finding.requirement in ignore
    return is_named or (finding.harmless and HARMLESS in ignore)

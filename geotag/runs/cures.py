"""Tries each command that a rule suggests on a copy of the tags, and keeps those that work."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from geotag.access.image import Image
from geotag.errors import GeotagError
from geotag.model.footprint import covers_much_of_the_world
from geotag.model.georeference import Georeference
from geotag.model.ground import ground_metres, place_of
from geotag.model.page import Page
from geotag.model.readers import shown_move
from geotag.operations.base import EditContext
from geotag.operations.by_name import operation_for
from geotag.rules import container
from geotag.rules.base import Finding, Problem
from geotag.rules.catalog import check_page
from geotag.rules.suggestion import Cure, Edit
from geotag.runs.options import EditOptions
from geotag.runs.prepare import prepare
from geotag.sidecars.agreement import as_gdal_shows
from geotag.sidecars.load import Sidecar
from geotag.text.numbers import plain_decimal
from geotag.text.shell import argument, quoted
from geotag.tiff.source import FileSource
from geotag.tiff.survey import Survey

# The options that are given once for each value, and are named otherwise than their argument.
_REPEATED = {
    "prefer": "prefer",
    "unset_keys": "unset-key",
    "sources": "from",
    "tiepoints": "tiepoint",
}


class _Outcome(NamedTuple):
    cure: Cure
    rules: frozenset[str]  # those that still fire
    ref: Georeference


@dataclass
class CommandTrials:
    """Tries commands on one page of an open image, as it is or as an edit is about to leave it.

    Without `all_places`, a command that does not move the image gets no `center_lonlat`.
    """

    name: str
    location: str
    page: Page
    sidecars: Sequence[Sidecar]
    image: Image
    all_places: bool = True
    _tried: dict[tuple[Edit, bool], _Outcome | None] = field(default_factory=dict)

    def finding(self, problem: Problem) -> Finding:
        finding = problem.finding(self.page.number, self.cures(problem))
        if self.is_a_file:
            return finding._replace(
                message=finding.message.replace(" FILE ", f" {quoted(self.name)} ")
            )
        if not finding.command:
            return finding
        advice = f"{finding.explanation()} On a local copy, try {finding.command}"
        return finding._replace(message=advice, command=None, cures=())

    def cures(self, problem: Problem) -> tuple[Cure, ...]:
        found: dict[object, Cure | None] = {}
        with suppress(GeotagError):
            for edit in problem.edits(self.page):
                if edit[:2] not in found:
                    found[edit[:2]] = self.working(edit, self._rules_before - {problem.rule.name})
        return tuple(filter(None, found.values()))

    def working(self, edit: Edit, allowed: frozenset[str] | None = None) -> Cure | None:
        """Return the edit as a command, if it runs and only the `allowed` rules still fire."""
        # Where the edit would leave a sidecar behind, it takes that along.
        for update in (False, True) if self.sidecars else (False,):
            if (edit, update) not in self._tried:
                self._tried[edit, update] = None
                with suppress(GeotagError):
                    self._tried[edit, update] = self._try(edit, update)
            outcome = self._tried[edit, update]
            if outcome and (allowed is None or outcome.rules <= allowed):
                return outcome.cure
        return None

    def result_of(self, cure: Cure) -> Georeference:
        return next(each.ref for each in self._tried.values() if each and each.cure == cure)

    @property
    def is_a_file(self) -> bool:
        """Whether the image is a local file, so that a suggested command can be run on it."""
        return isinstance(self.image.source, FileSource)

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.image.tiff)

    @cached_property
    def _container(self) -> list[Problem]:
        return list(container.check(self.survey))

    @cached_property
    def _rules_before(self) -> frozenset[str]:
        return frozenset(
            p.rule.name for p in (*self._container, *check_page(self.page, self.sidecars))
        )

    def _try(self, edit: Edit, update: bool) -> _Outcome | None:
        old = self.page
        context = EditContext(
            self.name, self.survey, self.sidecars, self.image, self.location, old.number
        )
        options = EditOptions(sidecars="update" if update else "warn")
        stored = [self.image.page(old.number)]
        prepared = prepare(context, [old], operation_for(edit), options, stored=stored)
        if prepared.record.hidden:
            return None
        (new,) = prepared.pages
        left = [p for p in self._container if not (p.repair and edit.name == "fix")]
        left += check_page(new, context.sidecars)
        seen = as_gdal_shows(old, self.sidecars), as_gdal_shows(new, context.sidecars)
        ref = new.ref
        metres = shown_move(*seen, ground_metres(old.ref, ref))
        cure = Cure(
            self._command(edit, update),
            ref.crs.definition if ref.crs else None,
            place_of(ref) if self.all_places or metres != 0 else None,
            metres,
            edit.purpose,
            metres != 0 and covers_much_of_the_world(ref),
        )
        return _Outcome(cure, frozenset(problem.rule.name for problem in left), ref)

    def _command(self, edit: Edit, update: bool) -> str:
        words = ["geotag", edit.name]
        for name, value in edit.arguments:
            for each in value if name in _REPEATED else [value]:
                words += ["--" + _REPEATED.get(name, name.replace("_", "-")), *_words(each)]
        words += ["--sidecars", "update"] * update
        words += ["--page", str(self.page.number)] * (len(self.image.directories) > 1)
        return " ".join([*words, quoted(self.name) if self.is_a_file else "FILE"])


def _words(value: Any) -> list[str]:
    if value is True:
        return []
    if isinstance(value, str):
        return [argument(value)]
    return list(map(plain_decimal, value if isinstance(value, tuple) else [value]))

"""One operation for one file, and the proposal that it makes before anything is written."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from geotag.errors import InvalidValueError
from geotag.model.area import area_warning
from geotag.model.page import Page
from geotag.operations.base import EditContext, Operation
from geotag.runs.batch import Executor
from geotag.runs.edit_result import EditResult, page_edit, side_effects
from geotag.runs.log_records import Proposal
from geotag.runs.options import EditOptions
from geotag.runs.prepare import Prepared, prepare
from geotag.runs.sidecar_edit import open_to_edit
from geotag.runs.targets import Target
from geotag.tiff.fields import Tag
from geotag.tiff.source import FileSource
from geotag.tiff.survey import Survey

if TYPE_CHECKING:
    from geotag.rules.base import Finding, Problem


class Job(NamedTuple):
    """A file and its operation. `output` is where an edited copy goes, in place of an edit."""

    target: Target
    operation: Operation
    output: str | None = None

    def propose(self, source: FileSource, options: EditOptions) -> Proposal:
        """Read the open file, and work out the whole edit."""
        target, operation = self.target, self.operation
        image = open_to_edit(target, source, operation)
        pages = [image.page(number) for number in image.chosen(options.page)]
        context = EditContext(
            target.name,
            Survey(image.tiff),
            image.sidecars(target.location, target.sidecars, pages[0]),
            image,
            target.location,
            first_page=pages[0].number,
            several_pages=len(image.directories) > 1,
        )
        prepared = prepare(context, pages, operation, options)
        result = _described(prepared, pages, operation, context)
        return Proposal(result, prepared.record._replace(path=target.real_path), prepared.plan)


class PerFile(Operation):
    """Base class for batch edits that build a separate operation for each file."""

    _notes: Sequence[str] = ()

    @abstractmethod
    def jobs(self, paths: list[str], workers: int | None, executor: Executor | None) -> list[Job]:
        """Look at all the files, and return each with its operation. Not for users to call."""

    @property
    def notes(self) -> Sequence[str]:
        """Remarks about the run as a whole. They are there once `edit_many` has returned."""
        return self._notes

    def apply(self, page: Page, context: EditContext) -> Page:
        raise InvalidValueError(f"{type(self).__name__} works on many files: use edit_many")


def _described(
    prepared: Prepared, old: Sequence[Page], operation: Operation, context: EditContext
) -> EditResult:
    """Return what the user is told: the changes, the warnings and what is still wrong."""
    image, findings, edits = context.image, [], []
    for was, now in zip(old, prepared.pages, strict=True):
        if was != now:
            bands = image.tiff.integer(image.directories[was.number][0], Tag.SAMPLES_PER_PIXEL)
            if image.format != "world":  # which has no CRS to miss
                context.warnings += side_effects(was, now, bands)
            context.warnings += filter(None, [area_warning(now.ref, was.ref)])
            edits.append(page_edit(was, now, dict.fromkeys(context.remarks)))
        elif now.in_sidecars and prepared.record.sidecars:  # stored anew, for GDAL to see
            remarks = [*dict.fromkeys(context.remarks), f"CRS: {now.ref.crs or 'none'}"]
            edits.append(page_edit(was, now, remarks))
        findings += _with_commands(operation.findings(now, context), now, context)
        new_faults = _with_commands(operation.brought_in(was, now), now, context)
        context.warnings += (finding.message for finding in new_faults)
    # Findings already speak of the sidecars.
    of_sidecars = () if findings else prepared.sidecar_warnings
    return EditResult(
        context.name,
        pages=tuple(edits),
        repairs=tuple(dict.fromkeys(context.repairs)),
        measures=context.measures or None,
        sidecars=tuple([rewrite.path for rewrite in prepared.record.sidecars]),
        warnings=(*dict.fromkeys(context.warnings), *prepared.plan.notes, *of_sidecars),
        findings=tuple(findings),
        hidden=prepared.record.hidden,
    )


def _with_commands(
    problems: list[Problem] | None, page: Page, context: EditContext
) -> list[Finding]:
    grave = [problem for problem in problems or () if not problem.is_note]
    if not grave:
        return []
    from geotag.runs.cures import CommandTrials

    sidecars = context.sidecars_of(page)
    trials = CommandTrials(context.name, context.location, page, sidecars, context.image)
    return list(map(trials.finding, grave))

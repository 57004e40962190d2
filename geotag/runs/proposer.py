"""Applies an operation to an open file, as far as a plan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from geotag.access.image import Image, require_readable
from geotag.errors import EditRefusedError
from geotag.model.page import Page
from geotag.operations.base import EditContext, EditOptions, Move, Operation
from geotag.runs.edit_result import EditResult, page_edit, side_effects
from geotag.runs.log_records import Record, Rewrite, tag_edits
from geotag.runs.pipeline import Proposal, plan_record
from geotag.runs.stale_sidecars import settle_sidecars
from geotag.runs.targets import Target
from geotag.sidecars import registry
from geotag.tiff.fields import Tag
from geotag.tiff.reader import Tiff, is_tiff
from geotag.tiff.source import FileSource
from geotag.tiff.survey import Survey

if TYPE_CHECKING:
    from geotag.rules.base import Finding, Problem


@dataclass
class Proposer:
    """One operation with its options, as the pipeline's `propose`."""

    operation: Operation
    options: EditOptions

    def __call__(self, target: Target, source: FileSource) -> Proposal:
        if target.own is not None:
            return Proposer(target.own, self.options)(target._replace(own=None), source)
        if isinstance(self.operation, Move) and not is_tiff(source.head):
            kind = registry.by_file_name(target.path)
            if kind and kind.stands_alone:
                from geotag.runs.lone_sidecar import propose_alone

                return propose_alone(target, source, self.operation)
        image = Image(Tiff(source))
        old = [image.page(number) for number in image.chosen(self.options.page)]
        sidecars = image.sidecars(target.location, target.sidecars, old[0])
        several = len(image.directories) > 1
        context = EditContext(
            target.name,
            Survey(image.tiff),
            sidecars,
            image,
            target.location,
            old[0].number,
            several,
        )
        new = self._applied(old, context)
        pairs = [(was, now) for was, now in zip(old, new, strict=True) if was != now]
        edits = tuple(edit for pair in pairs for edit in tag_edits(*pair))
        rewrites, stale, hidden = self._settle_sidecars(old[0], new[0], context)
        record = Record(target.real_path, edits, rewrites, context.sorts, context.move_home, hidden)
        plan = plan_record(image, context.survey, record, self.options.allow_cog_break)
        for was, now in pairs:
            bands = image.tiff.integer(image.directories[was.number][0], Tag.SAMPLES_PER_PIXEL)
            context.warnings += side_effects(was, now, bands)
        findings = []
        for was, now in zip(old, new, strict=True):
            findings += _with_cures(self.operation.findings(now, context), now, context)
            new_faults = _with_cures(self.operation.brought_in(was, now), now, context)
            context.warnings += (finding.message for finding in new_faults)
        result = EditResult(
            target.name,
            pages=tuple(page_edit(*pair, dict.fromkeys(context.remarks)) for pair in pairs),
            repairs=tuple(dict.fromkeys(context.repairs)),
            measures=context.measures or None,
            sidecars=tuple(rewrite.path for rewrite in rewrites),
            # Findings already speak of the sidecars.
            warnings=(*dict.fromkeys(context.warnings), *plan.notes, *(() if findings else stale)),
            findings=tuple(findings),
            hidden=hidden,
        )
        return Proposal(result, record, plan)

    def _applied(self, old: list[Page], context: EditContext) -> list[Page]:
        unchosen = self.options.page is None and len(old) > 1
        if unchosen and not self.operation.inspects_first:
            raise _needs_page(old)
        new = [self.operation.apply(page, context) for page in old]
        if unchosen and new != old:
            raise _needs_page(old)
        for page in new:
            require_readable(page.tags)
        return new

    def _settle_sidecars(
        self, old: Page, new: Page, context: EditContext
    ) -> tuple[tuple[Rewrite, ...], list[str], bool]:
        if not context.sidecars:
            return (), [], False
        update = context.update_sidecars or self.options.sidecars == "update"
        outcome = settle_sidecars(old, new, context, update=update)
        context.sidecars = outcome.afterwards
        return tuple(outcome.rewrites), outcome.warnings, outcome.hidden


def _needs_page(pages: list[Page]) -> EditRefusedError:
    return EditRefusedError(
        f"{len(pages):,} pages are georeferenced; choose with --page N or --page all"
    )


def _with_cures(problems: list[Problem] | None, page: Page, context: EditContext) -> list[Finding]:
    grave = [problem for problem in problems or () if not problem.is_note]
    if not grave:
        return []
    from geotag.runs.cures import CommandTrials

    trials = CommandTrials(
        context.name, context.location, page, context.sidecars_of(page), context.image
    )
    return list(map(trials.finding, grave))

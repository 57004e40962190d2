"""Reverses a run."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from geotag.access.image import Image
from geotag.errors import UndoError, naming
from geotag.files import StrPath, read_if_present
from geotag.model.tags_json import SHAPE_ERRORS
from geotag.runs.batch import Batch, Executor, Failure
from geotag.runs.edit_result import EditResult, PageEdit, page_edit
from geotag.runs.log_reader import Entry, Run, runs, scan
from geotag.runs.log_records import Record, Rewrite, TagEdit, levels, record_from_json
from geotag.runs.log_writer import append_lines, log_folder
from geotag.runs.pipeline import Pipeline, Proposal, plan_tags
from geotag.runs.targets import Target
from geotag.tiff.plan import Plan, Request
from geotag.tiff.reader import Tiff, is_tiff
from geotag.tiff.source import FileSource
from geotag.tiff.survey import Survey


class UndoBatch(Batch[EditResult]):
    """Once every file is back as it was, the run is marked undone and the one before is next."""

    run: Run
    dry_run: bool

    def _run(self) -> Iterator[EditResult | Failure]:
        restored = 0
        for result in super()._run():
            restored += not isinstance(result, Failure) and result.ok
            yield result
        if restored == len(self) and not self.dry_run:
            with naming(self.run.log):
                append_lines(self.run.log, [{"run": self.run.id, "undone": True}])


def undo_batch(
    log: StrPath | None = None,
    run: str | None = None,
    dry_run: bool = False,
    allow_cog_break: bool = False,
    jobs: int | None = 1,
    executor: Executor | None = None,
) -> UndoBatch:
    wanted = (each for each in runs(log) if (each.id == run if run else not each.undone))
    chosen = next(wanted, None)
    if chosen is None:
        reason = f"there is no run {run}" if run else "there is no run left to undo"
        raise UndoError(reason, log_folder() if log is None else os.fspath(log))
    entries = (each for each in scan(chosen.log) if isinstance(each, Entry))
    targets = [
        Target(e.path, log_offset=e.offset) for e in entries if e.run == chosen.id and e.path
    ]
    reverser = _Reverser(os.path.abspath(chosen.log), allow_cog_break)
    batch = UndoBatch(Pipeline(reverser, None, dry_run), targets, jobs=jobs, executor=executor)
    batch.run, batch.dry_run = chosen, dry_run
    return batch


@dataclass(frozen=True)
class _Reverser:
    log: str
    allow_cog_break: bool

    def __call__(self, target: Target, source: FileSource) -> Proposal:
        record = self._record(target.log_offset)
        reverse = tuple(e._replace(before=e.after, after=e.before) for e in record.directories)
        plan, pages = Plan(), list[PageEdit]()
        if reverse:
            image = Image(Tiff(source)) if is_tiff(source.head) else None
            if image and _holds(image, reverse):
                request = Request(move_home=True, allow_cog_break=self.allow_cog_break)
                plan = plan_tags(image, Survey(image.tiff), reverse, request)
                pages = list(_page_edits(image, reverse))
            elif not (image and _holds(image, record.directories)):
                warning = "skipped: its georeferencing has changed since that run"
                skipped = EditResult(target.name, warnings=(warning,), skipped=True)
                return Proposal(skipped, Record(record.path, (), ()))
        rewrites, warnings = [], []
        for path, before, after in record.sidecars:
            now = read_if_present(path)
            if now == after:
                rewrites.append(Rewrite(path, after, before))
            elif now != before:
                warnings.append(f"skipped {os.path.basename(path)}: it has changed since that run")
        result = EditResult(
            target.name,
            pages=tuple(pages),
            sidecars=tuple(rewrite.path for rewrite in rewrites),
            warnings=tuple(warnings),
            skipped=bool(warnings),
        )
        return Proposal(result, Record(record.path, reverse, tuple(rewrites)), plan)

    def _record(self, offset: int) -> Record:
        with naming(self.log), open(self.log, "rb") as file:
            file.seek(offset)
            try:
                return record_from_json(json.loads(file.readline()))
            except SHAPE_ERRORS:
                raise UndoError(f"the record at byte {offset:,} is damaged") from None


def _holds(image: Image, edits: Sequence[TagEdit]) -> bool:
    """Whether the file is as these edits expect to find it."""
    known = range(len(image.directories))
    pages = {n: levels(image.page(n)) for n in {each.page for each in edits} if n in known}
    return all(
        pages.get(each.page, [])[each.level : each.level + 1]
        == [(each.width, each.height, each.before)]
        for each in edits
    )


def _page_edits(image: Image, edits: Sequence[TagEdit]) -> Iterator[PageEdit]:
    restored = {(each.page, each.level): each.after for each in edits}
    for number in dict.fromkeys(each.page for each in edits):
        old = image.page(number)
        own, *overviews = (
            each._replace(tags=restored.get((number, level), each.tags))
            for level, each in enumerate(levels(old))
        )
        yield page_edit(old, replace(old, tags=own.tags, overviews=tuple(overviews)))

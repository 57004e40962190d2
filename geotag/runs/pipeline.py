"""The one way to the disk: lock, plan, log, commit, read back, then the sidecars."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import NamedTuple

from geotag.access.image import Image, read_tags
from geotag.access.urls import is_url
from geotag.errors import EditRefusedError, FileAccessError, FileLockedError, naming
from geotag.files import refuse_unwritable, replace_file
from geotag.model.tags import GEO_TAGS
from geotag.runs.batch import Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.log_records import Record, TagEdit
from geotag.runs.log_writer import RunLog
from geotag.runs.targets import Target
from geotag.tiff import disk
from geotag.tiff.commit import commit
from geotag.tiff.plan import Plan, Request, plan_edit
from geotag.tiff.reader import Tiff
from geotag.tiff.source import FileSource
from geotag.tiff.survey import Survey

# One sync of the log serves this many files, and their own syncs overlap.
GROUP_SIZE = 32
_SYNC_THREADS = 8


@dataclass(eq=False, repr=False)
class Proposal:
    """An edit that is planned in full, with nothing written yet."""

    result: EditResult
    record: Record
    plan: Plan = field(default_factory=Plan)

    @property
    def writes(self) -> bool:
        return bool(self.plan.steps or self.record.sidecars)


def plan_tags(image: Image, survey: Survey, edits: Sequence[TagEdit], request: Request) -> Plan:
    changes = {
        image.directories[each.page][each.level].offset: each.after.changes_from(each.before)
        for each in edits
    }
    return plan_edit(survey, request._replace(changes=changes, own_tags=GEO_TAGS))


class _Held(NamedTuple):
    position: int
    target: Target
    source: FileSource
    proposal: Proposal


@dataclass(eq=False, repr=False)
class Pipeline:
    """The work of a batch of edits. `propose` sees each file while it is locked."""

    propose: Callable[[Target, FileSource], Proposal]
    log: RunLog | None
    dry_run: bool

    def __call__(self, targets: Sequence[Target]) -> list[EditResult | Failure]:
        results: dict[int, EditResult | Failure] = {}
        group: list[_Held] = []
        with ExitStack() as locks:

            def flush() -> None:
                results.update(self._carry_out(group))
                group.clear()
                locks.close()

            for index, target in enumerate(targets):
                try:
                    with naming(target.name):
                        source, refusal = self._open(target, flush)
                        locks.enter_context(closing(source))
                        group.append(
                            _Held(index, target, source, self._plan(target, source, refusal))
                        )
                except Exception as error:
                    results[index] = Failure.of(target.name, error)
                if (index + 1) % GROUP_SIZE == 0:
                    flush()
            flush()
        return [results[index] for index in range(len(targets))]

    def _open(self, target: Target, flush: Callable[[], None]) -> tuple[FileSource, str | None]:
        """The open file, and why it cannot be written, if so: it may need no change."""
        if target.error:
            raise target.error
        if is_url(target.path):
            raise EditRefusedError("a URL cannot be edited in place; download the file first")
        try:
            try:
                return disk.open_for_edit(target.location, wait=0), None
            except FileLockedError:
                flush()  # waiting while holding other locks could deadlock two runs
                return disk.open_for_edit(target.location), None
        except FileLockedError:
            raise
        except EditRefusedError as error:
            return FileSource.open(target.location), error.reason

    def _plan(self, target: Target, source: FileSource, refusal: str | None) -> Proposal:
        proposal = self.propose(target, source)
        if refusal and proposal.plan.steps:
            if not self.dry_run:
                raise EditRefusedError(refusal)
            warnings = (*proposal.result.warnings, refusal)
            proposal.result = proposal.result._replace(warnings=warnings)
        for rewrite in () if self.dry_run else proposal.record.sidecars:
            refuse_unwritable(rewrite.path)
        removed = tuple(each.path for each in proposal.record.sidecars if each.after is None)
        proposal.result = proposal.result._replace(
            changed=proposal.writes, dry_run=self.dry_run, removed_sidecars=removed
        )
        return proposal

    def _carry_out(self, group: Sequence[_Held]) -> dict[int, EditResult | Failure]:
        results: dict[int, EditResult | Failure] = {h.position: h.proposal.result for h in group}
        writing = [held for held in group if held.proposal.writes and not self.dry_run]
        records = [held.proposal.record for held in writing if any(held.proposal.record[1:])]
        try:
            if self.log and records:
                self.log.append(records)
        except Exception as error:
            reason = str(error)
            failures = {h.position: Failure.of(h.target.name, type(error)(reason)) for h in writing}
            return results | failures
        return results | dict(zip((h.position for h in writing), _write_all(writing), strict=True))


def _write_all(group: Sequence[_Held]) -> list[EditResult | Failure]:
    if len(group) < 2:
        return [_write(held) for held in group]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_SYNC_THREADS) as threads:
        return list(threads.map(_write, group))


def _write(held: _Held) -> EditResult | Failure:
    proposal = held.proposal
    try:
        with naming(held.target.name):
            if proposal.plan.steps:
                commit(held.source.descriptor, proposal.plan)
                _read_back(held.source.descriptor, proposal.record.directories)
            elif os.name == "nt":
                held.source.close()  # Windows cannot rename over an open world file
            for rewrite in proposal.record.sidecars:
                replace_file(rewrite.path, rewrite.after)
    except Exception as error:
        return Failure.of(held.target.name, error)
    return proposal.result


def _read_back(descriptor: int, edits: Sequence[TagEdit]) -> None:
    os.lseek(descriptor, 0, os.SEEK_SET)
    with closing(FileSource(os.dup(descriptor))) as source:
        image = Image(Tiff(source))
        for each in edits:
            if read_tags(image.tiff, image.directories[each.page][each.level]) != each.after:
                raise FileAccessError("the tags read back are not those written; check the disk")

"""The one way to the disk: lock, plan, log, commit, read back, then the sidecars."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from geotag.access.image import Image, needs_sorting, read_tags
from geotag.access.urls import is_url
from geotag.errors import EditRefusedError, FileAccessError, FileLockedError, UndoError, naming
from geotag.files import refuse_unwritable
from geotag.model.tags import GEO_TAGS
from geotag.runs.batch import Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.log_records import Record, TagEdit, record_line
from geotag.runs.log_writer import RunLog
from geotag.runs.sidecar_writes import publish_sidecars, staged
from geotag.runs.targets import Target
from geotag.tiff import disk
from geotag.tiff.commit import commit, unconfirmed
from geotag.tiff.disk import FULL_CARE, Care
from geotag.tiff.plan import Plan, Request, plan_edit
from geotag.tiff.reader import Tiff
from geotag.tiff.source import FileSource
from geotag.tiff.steps import Sync, Write
from geotag.tiff.survey import Survey

# One sync of the log serves this many files, and their own syncs overlap.
GROUP_SIZE = 64
_SYNC_THREADS = 8
Outcome = EditResult | Failure


@dataclass
class Proposal:
    """An edit that is planned in full, with nothing written yet."""

    result: EditResult
    record: Record
    plan: Plan = field(default_factory=Plan)
    logged: bool = False  # the log holds its record already

    @property
    def writes(self) -> bool:
        return bool(self.plan.steps or self.record.sidecars)

    @property
    def is_patch(self) -> bool:
        return len(self.plan.steps) == 2 and not self.record.sidecars

    @property
    def is_large(self) -> bool:
        """A group of these would not fit in memory."""
        written = sum(len(step.data) for step in self.plan.steps if isinstance(step, Write))
        return written + sum(len(each.before or b"") for each in self.record.sidecars) > 2**18


def plan_record(image: Image, survey: Survey, record: Record, allow_cog_break: bool) -> Plan:
    changes = {
        image.directories[each.page][each.level].offset: each.after.changes_from(each.before)
        for each in record.directories
    }
    tiff = image.tiff
    tidy = {d.offset for d in tiff.directories if needs_sorting(tiff, d)} if record.sorts else ()
    return plan_edit(survey, Request(changes, GEO_TAGS, tidy, record.moves_home, allow_cog_break))


class _Held(NamedTuple):
    position: int
    target: Target
    source: FileSource
    proposal: Proposal


@dataclass
class Pipeline:
    """The work of a batch of edits. `propose` sees each file while it is locked."""

    propose: Callable[[Target, FileSource], Proposal]
    log: RunLog | None = None
    dry_run: bool = False
    care: Care = FULL_CARE

    def __call__(self, targets: Sequence[Target]) -> list[Outcome]:
        return self._in_groups(targets, self._carry_out)

    def rehearse(
        self, targets: Sequence[Target]
    ) -> list[tuple[EditResult, bytes | None] | Failure]:
        """Each result, with the record of what is to be written. Nothing is written yet."""
        run = self.log.run if self.log else ""

        def records(group: Sequence[_Held]) -> Iterator[tuple[EditResult, bytes | None]]:
            for *_, proposal in group:
                yield (
                    proposal.result,
                    record_line(run, proposal.record) if proposal.writes else None,
                )

        return self._in_groups(targets, records)

    def _in_groups(
        self, targets: Sequence[Target], finish: Callable[[Sequence[_Held]], Iterable[Any]]
    ) -> list[Any]:
        results: dict[int, Any] = {}
        group: list[_Held] = []
        syncing: set[str] = set()
        with ExitStack() as locks:

            def flush() -> None:
                results.update(zip([held.position for held in group], finish(group), strict=True))
                group.clear()
                locks.close()

            for index, target in enumerate(targets):
                try:
                    with naming(target.name):
                        source, refusal = self._open(target, flush)
                        locks.callback(source.close)
                        proposal = self._plan(target, source, refusal, syncing)
                        group.append(_Held(index, target, source, proposal))
                except Exception as error:
                    results[index] = Failure.of(target.name, error)
                if (index + 1) % GROUP_SIZE == 0 or (group and group[-1].proposal.is_large):
                    flush()
            flush()
        return [results[index] for index in range(len(targets))]

    def _open(
        self, target: Target, flush: Callable[[], None]
    ) -> tuple[FileSource, EditRefusedError | None]:
        """The open file, and why it cannot be written, if so: it may need no change."""
        if target.error:
            raise target.error
        if is_url(target.path):
            raise EditRefusedError("a URL cannot be edited in place; download the file first")
        try:
            try:
                return disk.open_for_edit(target.location, 0, self.care), None
            except FileLockedError:
                flush()  # waiting while holding other locks could deadlock two runs
                return disk.open_for_edit(target.location, care=self.care), None
        except FileLockedError:
            raise
        except EditRefusedError as error:
            return FileSource.open(target.location), error

    def _plan(
        self,
        target: Target,
        source: FileSource,
        refusal: EditRefusedError | None,
        syncing: set[str],
    ) -> Proposal:
        """`syncing` holds the folders that are known to sync."""
        proposal = self.propose(target, source)
        result, record = proposal.result, proposal.record
        # A file that is not to be written may be read-only, but its sidecars still need the lock.
        if refusal and (
            proposal.plan.steps or (proposal.writes and isinstance(refusal, disk.NoLocksError))
        ):
            if not self.dry_run:
                raise refusal
            result = result._replace(warnings=(*result.warnings, refusal.reason))
        if proposal.writes and not self.dry_run:
            for rewrite in record.sidecars:
                refuse_unwritable(rewrite.path)
            if (
                self.care.sync
                and not refusal
                and (folder := os.path.dirname(record.path)) not in syncing
            ):
                disk.require_sync(source.descriptor)
                syncing.add(folder)
        removed = tuple(each.path for each in record.sidecars if each.after is None)
        proposal.result = result._replace(
            changed=proposal.writes, dry_run=self.dry_run, removed_sidecars=removed
        )
        return proposal

    def _carry_out(self, group: Sequence[_Held]) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {held.position: held.proposal.result for held in group}
        writing = [held for held in group if held.proposal.writes and not self.dry_run]
        try:
            if self.log and (new := [h.proposal.record for h in writing if not h.proposal.logged]):
                self.log.append(record_line(self.log.run, record) for record in new)
        except UndoError as error:
            failures = {
                h.position: Failure.of(h.target.name, UndoError(str(error))) for h in writing
            }
            return list((outcomes | failures).values())

        def write(held: _Held) -> None:
            outcomes[held.position] = self._write(held)

        def confirm(held: _Held) -> None:
            try:
                disk.sync(held.source.descriptor)
            except OSError as error:
                outcomes[held.position] = Failure.of(held.target.name, unconfirmed(error))

        # Threads gain only while they wait. So a bare patch is written here, and synced there.
        patches = [held for held in writing if held.proposal.is_patch and len(writing) > 1]
        for held in patches:
            held.proposal.plan = held.proposal.plan._replace(steps=held.proposal.plan.steps[:1])
            write(held)
        patched = {held.position for held in patches}
        if self.care.sync:
            _side_by_side(
                confirm, [h for h in patches if not isinstance(outcomes[h.position], Failure)]
            )
        _side_by_side(write, [held for held in writing if held.position not in patched])
        return list(outcomes.values())

    def _write(self, held: _Held) -> Outcome:
        """The sidecars are made ready first, so that little can fail once the tags have changed."""
        proposal, descriptor, sync = held.proposal, held.source.descriptor, self.care.sync
        plan, record = proposal.plan, proposal.record
        try:
            with (
                naming(held.target.name),
                staged(record, sync=sync) if record.sidecars else nullcontext(),
            ):
                if plan.steps:
                    if not sync:
                        plan = plan._replace(
                            steps=tuple(s for s in plan.steps if not isinstance(s, Sync))
                        )
                    commit(descriptor, plan)
                    _read_back(descriptor, record.directories)
                elif os.name == "nt":
                    held.source.close()  # Windows cannot rename over an open world file
                failed = publish_sidecars(record, sync=sync)
                if not plan.steps and len(failed) == len(record.sidecars):
                    raise next(iter(failed.values()))
        except Exception as error:
            return Failure.of(held.target.name, error)
        return proposal.result.without_sidecars(failed) if failed else proposal.result


def _side_by_side(job: Callable[[_Held], None], group: Sequence[_Held]) -> None:
    """The time goes to waiting for syncs. No thread is left, since that would forbid a fork."""
    shares = [group[start::_SYNC_THREADS] for start in range(min(len(group), _SYNC_THREADS))]

    def work(share: Sequence[_Held]) -> None:
        for held in share:
            job(held)

    threads = [threading.Thread(target=work, args=[share]) for share in shares[1:]]
    for thread in threads:
        thread.start()
    try:
        work(shares[0] if shares else ())
    finally:
        for thread in threads:
            thread.join()


def _read_back(descriptor: int, edits: Sequence[TagEdit]) -> None:
    try:
        os.lseek(descriptor, 0, os.SEEK_SET)
        with closing(FileSource(os.dup(descriptor))) as source:
            image = Image(Tiff(source))
            found = [read_tags(image.tiff, image.directories[e.page][e.level]) for e in edits]
    except OSError as error:
        raise unconfirmed(error) from error
    if found != [each.after for each in edits]:
        raise FileAccessError("the tags read back are not those written; check the disk")

"""The one way to the disk: lock, prepare, log, commit."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, nullcontext
from typing import NamedTuple

from geotag.access.image import Image, read_tags
from geotag.access.urls import is_url
from geotag.errors import EditRefusedError, FileAccessError, FileLockedError, UndoError, naming
from geotag.files import refuse_unwritable
from geotag.runs.batch import Failure
from geotag.runs.edit_result import EditResult
from geotag.runs.job import Job
from geotag.runs.journal import Journal
from geotag.runs.log_records import Proposal, TagEdit
from geotag.runs.options import EditOptions
from geotag.runs.replay import Replay
from geotag.runs.sidecar_writes import publish_sidecars, staged
from geotag.runs.targets import Target
from geotag.tiff import disk
from geotag.tiff.commit import commit, unconfirmed
from geotag.tiff.reader import Tiff
from geotag.tiff.source import FileSource
from geotag.tiff.steps import Sync

# One sync of the log serves this many files, and their own syncs overlap.
GROUP_SIZE = 64
_SYNC_THREADS = 8
Outcome = EditResult | Failure


class _Locked(NamedTuple):
    position: int
    source: FileSource
    proposal: Proposal


def edit_files(
    options: EditOptions, journal: Journal | None, jobs: Sequence[Job | Replay]
) -> list[Outcome]:
    """Carry out the jobs, a group at a time, and return a result or a failure for each."""
    outcomes: list[Outcome] = []
    syncing: set[str] = set()
    while len(outcomes) < len(jobs):
        with ExitStack() as locks:
            group: list[_Locked] = []
            for job in jobs[len(outcomes) : len(outcomes) + GROUP_SIZE]:
                try:
                    with naming(job.target.name):
                        # Waiting while holding other locks could deadlock two runs.
                        source, refusal = _lock(job.target, options, wait=not group)
                        locks.callback(source.close)
                        proposal = job.propose(source, options)
                        proposal = _permitted(proposal, source, refusal, options, syncing)
                except Exception as error:
                    if group and isinstance(error, FileLockedError):
                        break
                    outcomes.append(Failure.of(job.target.name, error))
                    continue
                if proposal.writes and not options.dry_run:
                    group.append(_Locked(len(outcomes), source, proposal))
                else:
                    source.close()
                outcomes.append(proposal.result)
                if proposal.is_large:
                    break
            try:
                if journal:
                    journal.record([each.proposal for each in group])
            except UndoError as error:
                for position, *_ in group:
                    outcomes[position] = Failure(outcomes[position].path, error)
                continue
            if len(group) == 1:
                outcomes[group[0].position] = _write(group[0], options)
            else:
                _write_together(group, options, outcomes)
            if journal:
                journal.note_replaced(
                    [each.proposal for each in group if not each.proposal.plan.steps]
                )
    return outcomes


def propose_only(options: EditOptions, jobs: Sequence[Job | Replay]) -> list[Proposal | Failure]:
    """Prepare the jobs for a `Replay` to carry out later. Nothing is written yet."""
    proposals: list[Proposal | Failure] = []
    syncing: set[str] = set()
    for job in jobs:
        try:
            with naming(job.target.name):
                source, refusal = _lock(job.target, options, wait=True)
                with closing(source):
                    proposal = job.propose(source, options)
                    proposal = _permitted(proposal, source, refusal, options, syncing)
                    proposals.append(Proposal(proposal.result, proposal.record))
        except Exception as error:
            proposals.append(Failure.of(job.target.name, error))
    return proposals


def _lock(
    target: Target, options: EditOptions, *, wait: bool
) -> tuple[FileSource, EditRefusedError | None]:
    """Return the open file, and why it cannot be written, if so: it may need no change."""
    if target.error:
        raise target.error
    if is_url(target.path):
        raise EditRefusedError("a URL cannot be edited in place; download the file first")
    try:
        seconds = disk.LOCK_WAIT_SECONDS * wait
        return disk.open_for_edit(target.location, seconds, locked=options.lock), None
    except FileLockedError:
        raise
    except EditRefusedError as error:
        return FileSource.open(target.location), error


def _permitted(
    proposal: Proposal,
    source: FileSource,
    refusal: EditRefusedError | None,
    options: EditOptions,
    syncing: set[str],
) -> Proposal:
    """Raise unless every write is allowed. `syncing` holds the folders that are known to sync."""
    result, record, plan = proposal
    # A file that is not to be written may be read-only, but its sidecars still need the lock.
    if refusal and (plan.steps or (proposal.writes and isinstance(refusal, disk.NoLocksError))):
        if not options.dry_run:
            raise refusal
        result = result._replace(warnings=(*result.warnings, refusal.reason))
    if proposal.writes and not options.dry_run:
        for rewrite in record.sidecars:
            refuse_unwritable(rewrite.path)
        if options.sync and not refusal and (folder := os.path.dirname(record.path)) not in syncing:
            disk.require_sync(source.descriptor)
            syncing.add(folder)
    result = result._replace(
        changed=proposal.writes,
        dry_run=options.dry_run,
        removed_sidecars=tuple([each.path for each in record.sidecars if each.after is None]),
        new_sidecars=tuple([each.path for each in record.sidecars if each.before is None]),
    )
    return Proposal(result, record, plan)


def _write(file: _Locked, options: EditOptions, *, sync_later: bool = False) -> Outcome:
    """Commit one edit. The sidecars are made ready first, so little can fail after the tags."""
    (result, record, plan), descriptor = file.proposal, file.source.descriptor
    if sync_later or not options.sync:
        plan = plan._replace(steps=tuple([s for s in plan.steps if not isinstance(s, Sync)]))
    try:
        with (
            naming(result.path),
            staged(record, sync=options.sync) if record.sidecars else nullcontext(),
        ):
            if plan.steps:
                commit(descriptor, plan)
                _read_back(descriptor, record.directories)
            elif os.name == "nt":
                file.source.close()  # Windows cannot rename over an open world file
            failed = publish_sidecars(record, sync=options.sync)
            if not plan.steps and len(failed) == len(record.sidecars):
                raise next(iter(failed.values()))
    except Exception as error:
        return Failure.of(result.path, error)
    return result.without_sidecars(failed) if failed else result


def _write_together(group: list[_Locked], options: EditOptions, outcomes: list[Outcome]) -> None:
    """Commit a group of edits with their syncs overlapping, and update their `outcomes`.

    Threads gain only while they wait. So a bare patch is written here, and synced on one.
    """

    def finish(file: _Locked) -> None:
        if not file.proposal.is_patch:
            outcomes[file.position] = _write(file, options)
        elif options.sync and not isinstance(outcomes[file.position], Failure):
            try:
                disk.sync(file.source.descriptor)
            except OSError as error:
                outcomes[file.position] = Failure.of(file.proposal.result.path, unconfirmed(error))

    for file in group:
        if file.proposal.is_patch:
            outcomes[file.position] = _write(file, options, sync_later=True)
    _on_threads(finish, group)


def _on_threads(work: Callable[[_Locked], None], group: Sequence[_Locked]) -> None:
    """Call `work` for each file, on several threads.

    No thread is left running afterwards, since that would forbid a fork.
    """

    def do_share(start: int) -> None:
        for file in group[start::_SYNC_THREADS]:
            work(file)

    starts = range(1, min(len(group), _SYNC_THREADS))
    threads = [threading.Thread(target=do_share, args=[start]) for start in starts]
    for thread in threads:
        thread.start()
    try:
        do_share(0)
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

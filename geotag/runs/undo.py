"""Reverses a run."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence

from geotag.errors import UndoError, naming
from geotag.files import StrPath, real_name
from geotag.runs.batch import Executor, Failure
from geotag.runs.edit_batch import EditBatch
from geotag.runs.log_reader import Entry, Header, Run, entries, runs, scan
from geotag.runs.log_writer import append_lines, log_folder
from geotag.runs.pipeline import Outcome, Pipeline
from geotag.runs.replay import Relocation, Replayer
from geotag.runs.targets import Identities, Target
from geotag.text.shell import quoted
from geotag.tiff.disk import Care


class UndoBatch(EditBatch):
    """Once every file is back as it was, the run is marked undone and the one before is next."""

    run: Run
    copy: str | None = None  # the folder where it is undone, if the original stays as it is

    def _run(self) -> Iterator[Outcome]:
        restored = 0
        for result in super()._run():
            restored += not isinstance(result, Failure) and result.ok
            yield result
        if restored == len(self) and not self.pipeline.dry_run:
            mark = {"run": self.run.id, "undone": True} | (
                {"under": self.copy} if self.copy else {}
            )
            with naming(self.run.log):
                append_lines(self.run.log, json.dumps(mark).encode() + b"\n", self.pipeline.care)


def undo_batch(
    log: StrPath | None,
    run: str | None,
    relocate: tuple[StrPath, StrPath] | None,
    dry_run: bool,
    allow_cog_break: bool,
    care: Care,
    jobs: int | None,
    executor: Executor | None,
) -> UndoBatch:
    relocation = Relocation.of(*relocate) if relocate else Relocation()
    wanted = (r for r in runs(log, relocation.new) if (r.id == run if run else not r.undone))
    chosen = next(wanted, None)
    if chosen is None:
        reason = f"there is no run {run}" if run else "there is no run left to undo"
        raise UndoError(reason, log_folder() if log is None else os.fspath(log))
    found = list(entries(chosen.log, chosen.id))
    moved = [each.path for each in found if relocation.moved(each.path) != each.path]
    if not relocate:
        _refuse_travelled_log(chosen, found)
    elif not any(relocation.covers(each.path) is not None for each in found):
        raise UndoError(
            f"that run changed no file under {relocate[0]}; its first was {found[0].path}",
            chosen.log,
        )
    offsets = _by_file(found, relocation)
    pipeline = Pipeline(Replayer(True, allow_cog_break, relocation), None, dry_run, care)
    targets = [Target(path, real=path) for path in offsets]
    batch = UndoBatch(pipeline, targets, allow_cog_break, jobs, executor)
    batch.run, batch.history, batch.offsets = chosen, chosen.log, offsets
    identities = Identities()
    if any(
        os.path.exists(p) and identities.of(p) != identities.of(relocation.moved(p)) for p in moved
    ):
        batch.copy = relocation.new
    return batch


def _by_file(found: Sequence[Entry], relocation: Relocation) -> dict[str, list[int]]:
    """A run may have edited a file several times, by other names, or as another's sidecar."""
    identities, offsets = Identities(), defaultdict[str, list[int]](list)
    images = {path: each.path for each in found for path in each.sidecars if path != each.path}
    for each in found:
        offsets[identities.of(relocation.moved(images.get(each.path, each.path)))].append(
            each.offset
        )
    return offsets


def _refuse_travelled_log(run: Run, found: Sequence[Entry]) -> None:
    """A log that was copied along with its images still names the originals."""
    headers = (each for each in scan(run.log) if isinstance(each, Header) and each.run.id == run.id)
    old = next((each.folder for each in headers), None)
    new = os.path.dirname(real_name(run.log))
    if not old or old == new:
        return
    while True:
        twins = (Relocation((old,), new).moved(each.path) for each in found)
        if any(t != each.path and os.path.exists(t) for t, each in zip(twins, found, strict=True)):
            raise UndoError(
                f"this log was written for the files in {old}, and now lies with others like "
                f"them; to restore these, add --relocate {quoted(old)} {quoted(new)} "
                "(for the originals, give the first twice)",
                run.log,
            )
        (old, old_name), (new, new_name) = os.path.split(old), os.path.split(new)
        if not old_name or old_name != new_name:
            return

"""Edits, failures, repeats and undos in any order, against a model of the folder."""

import errno
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import geotag
from geotag.runs import pipeline, sidecar_writes
from tests.support.tiffs import make

IMAGES = ["a.tif", "b.tif", "c.tif"]
FILES = [*IMAGES, "a.tfw", "b.tfw"]


class Killed(BaseException):
    pass


class Folder(RuleBasedStateMachine):
    """`runs` holds, oldest first, each run's step and the files that it has moved."""

    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp(dir="."))
        self.log = self.home / "log"
        for name in IMAGES:
            make(self.home / name)
        geotag.export(self.home / "a.tif"), geotag.export(self.home / "b.tif")
        os.link(self.home / "a.tif", self.home / "hard.tif")
        if os.name == "posix":
            os.symlink("b.tif", self.home / "soft.tif")
        self.places, self.runs, self.unfinished = dict.fromkeys(FILES, 0), [], None

    def on_disk(self):
        read = {"tif": lambda path: geotag.read(path).transform, "tfw": geotag.read_world_file}
        return {name: read[name[-3:]](self.home / name).c - 500000 for name in FILES}

    def attempt(self, entry, resume, fault, victim):
        step, moved = entry
        places = {"commit": pipeline, "publish": sidecar_writes, "make_ready": sidecar_writes}
        name, _, kind = (fault or "commit").partition(" ")
        real = getattr(places[name], name)

        def faulty(first, second, *rest, **options):
            image = self.home / victim
            hit = (
                os.path.samestat(os.fstat(first), image.stat())
                if name == "commit"
                else Path(second).stem == image.stem
            )
            if fault and hit:
                raise Killed if kind else OSError(errno.EIO, "input/output error")
            return real(first, second, *rest, **options)

        results, paths = None, [self.home, self.home / "a.tfw"]
        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(places[name], name, faulty)
            patch.setattr(pipeline, "_SYNC_THREADS", 1)
            options = {"sidecars": "update", "undo_log": self.log, "resume": resume}
            results = list(geotag.edit_many(paths, geotag.Adjust(translate=(step, 0)), **options))
        now = self.on_disk()
        changed = {name for name in FILES if now[name] != self.places[name]}
        if results is not None:
            done = [each for each in results if not isinstance(each, geotag.Failure)]
            said = {Path(each.path).name for each in done if each.pages}
            assert said | {Path(p).name for each in done for p in each.sidecars} == changed
        for name in changed:
            assert name not in moved, "moved twice"
            assert now[name] == (
                self.places[name] + step if name in IMAGES else now[name[0] + ".tif"]
            )
            moved[name] = self.places[name]
        self.places = now
        whole = results is not None and len(done) == 3 and all(each.ok for each in done)
        assert whole or fault
        assert not whole or moved.keys() == set(FILES)
        self.unfinished = None if whole else entry

    faults = st.sampled_from(
        [None, "commit", "commit kill", "publish", "publish kill", "make_ready"]
    )

    @rule(fault=faults, victim=st.sampled_from(IMAGES))
    def edit(self, fault, victim):
        # Steps that are powers of two never add up to one another.
        self.runs.append(entry := (2 ** len(self.runs), {}))
        self.attempt(entry, False, fault, victim)

    @precondition(lambda self: self.unfinished)
    @rule(fault=faults, victim=st.sampled_from(IMAGES))
    def repeat(self, fault, victim):
        self.attempt(self.unfinished, True, fault, victim)

    @precondition(lambda self: self.runs)
    @rule()
    def undo(self):
        (_, moved), self.unfinished = self.runs.pop(), None
        results = geotag.undo(self.log)
        assert all(each.ok for each in results)
        assert {Path(each.path).name for each in results if each.pages} == moved.keys() & IMAGES
        self.places |= moved

    @invariant()
    def disk_and_log_agree(self):
        assert self.on_disk() == self.places
        listed = geotag.list_runs(self.log) if self.log.exists() else []
        assert sum(not each.undone for each in listed) == len(self.runs)
        assert not list(self.home.glob("*.tmp"))


TestFolder = pytest.mark.slow(Folder.TestCase)
TestFolder.settings = settings(max_examples=40, stateful_step_count=12)

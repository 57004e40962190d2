"""Random histories of failures, kills, corrections, respelt commands, renames and undos."""

import os
import random
from contextlib import suppress
from pathlib import Path

import pytest

import geotag
from geotag.runs import pipeline
from tests.support.commands import run
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

START = 500000


class Killed(BaseException):
    pass


class Project:
    """A folder of tiles, and a model of it that knows each tile by a number.

    `moves` holds, for each step whose run is unfinished, where that run left the tiles.
    `runs` holds, oldest first, each run's step and where its tiles lay before.
    """

    def __init__(self, seed):
        self.random, self.folder = random.Random(seed), Path("d")
        self.names = {tile: f"t{tile}.tif" for tile in range(4)}
        for tile in self.names:
            make(self.path(tile))
        self.places = dict.fromkeys(self.names, START)
        self.moves, self.runs, self.redoable, self.counter = {}, [], None, 0
        self.log = self.random.choice(["", "u.jsonl"])

    def path(self, tile):
        return self.folder / self.names[tile]

    def fresh(self):
        self.counter += 1
        return self.counter

    def spelling(self):
        files = " ".join(self.path(tile).as_posix() for tile in self.random.sample(range(4), 4))
        ways = [f"{self.folder}", f"./{self.folder}/", f"{self.folder}/*.tif", files]
        if os.name == "posix":
            os.symlink(self.folder, link := f"link{self.fresh()}")
            ways += [link, str(self.folder.absolute())]
        log = self.log and "--undo-log " + self.random.choice([self.log, f"./{self.log}"])
        extra = self.random.choice(["", "--page all", "--json", "--no-sync", "--jobs 1"])
        return f"{self.random.choice(ways)} {log} {extra}"

    def attempt(self, command):
        """Run a command with a random fault. Return the tiles it reached, and if it finished."""
        fault = self.random.choice([None, None, "read-only", "junk", "kill", "kill after"])
        victim, reached, commit = self.random.randrange(4), set(), pipeline.commit

        def watched(descriptor, plan):
            status = os.fstat(descriptor)
            (tile,) = (t for t in self.names if os.path.samestat(status, self.path(t).stat()))
            if tile == victim and fault == "kill":
                raise Killed
            commit(descriptor, plan)
            reached.add(tile)
            if tile == victim and fault == "kill after":
                raise Killed

        Path("junk.tif").write_text("no")
        self.path(victim).chmod(0o444 if fault == "read-only" else 0o644)
        status = None
        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(pipeline, "commit", watched)
            patch.setattr(pipeline, "_SYNC_THREADS", 1)
            line = f"{command} {self.spelling()} {'junk.tif' * (fault == 'junk')}"
            status = run(line, status=None).exit_code
        self.path(victim).chmod(0o644)
        assert fault or status == 0
        Path("junk.tif").unlink()
        return reached, status == 0, fault in (None, "junk")

    def note(self, step, before, may_join):
        """A killed run may have logged tiles that it never changed."""
        listed = (
            geotag.list_runs(self.log or None) if not self.log or Path(self.log).exists() else []
        )
        if sum(not each.undone for each in listed) > len(self.runs):
            self.runs.append((step, before))
        elif before:
            assert may_join and self.runs[-1][0] == step, "joined a run that is not the latest"
            self.runs[-1] = step, before | self.runs[-1][1]
        self.redoable = None

    def adjust(self):
        repeat = bool(self.moves) and self.random.random() < 0.8
        # Steps that are powers of two never add up to one another.
        step = self.random.choice(sorted(self.moves)) if repeat else 2.0 ** (self.fresh() % 24 - 8)
        left = self.moves.setdefault(step, {})
        due = {tile for tile, place in self.places.items() if left.get(tile) != place}
        spelt = self.random.choice([f"{step} 0", f"{step:.17e} 0.0"])
        reached, finished, all_reached = self.attempt(f"adjust --translate {spelt}")
        assert reached == due if finished or all_reached else reached <= due
        self.note(step, {tile: self.places[tile] for tile in reached}, may_join=True)
        for tile in reached:
            left[tile] = self.places[tile] = self.places[tile] + step
        if finished:
            del self.moves[step]

    def import_corrected(self):
        wanted = {tile: START + 100_000 + self.fresh() / 1024 for tile in self.names}
        for tile, x in wanted.items():
            self.path(tile).with_suffix(".tfw").write_text(f"10\n0\n0\n-20\n{x + 5}\n3999990\n")
        reached, finished, all_reached = self.attempt("import")
        assert reached == set(wanted) or not (finished or all_reached)
        self.note(None, {tile: self.places[tile] for tile in reached}, may_join=False)
        self.places |= {tile: wanted[tile] for tile in reached}
        for tile in wanted:
            self.path(tile).with_suffix(".tfw").unlink()

    def rename(self):
        if self.random.random() < 0.5:
            self.folder = self.folder.rename(f"d{self.fresh()}")
        else:
            tile, name = self.random.randrange(4), f"r{self.fresh()}.tif"
            self.path(tile).rename(self.folder / name)
            self.names[tile] = name

    def undo(self):
        if self.runs:
            step, before = self.runs.pop()
            run(f"undo {self.log}")
            self.redoable = step, before, {tile: self.places[tile] for tile in before}
            self.places |= before
            if all(step != each for each, _ in self.runs):
                self.moves.pop(step, None)

    def redo(self):
        if self.redoable and self.redoable[0] is None:
            (step, before, after), self.redoable = self.redoable, None
            run(f"undo --redo {self.log}")
            self.runs.append((step, before))
            self.places |= after

    def check(self):
        assert {
            tile: geotag.read(self.path(tile)).transform.c for tile in self.names
        } == self.places


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("GEOTAG_TEST_SEEDS", 25))))
def test_a_random_history(seed):
    project = Project(seed)
    actions = [project.adjust] * 4 + [project.import_corrected, project.rename]
    for action in project.random.choices([*actions, project.undo, project.redo], k=14):
        action()
        project.check()
    while project.runs:
        project.undo()
        project.check()
    assert {gdal_view(project.path(tile))[0][0] for tile in project.names} == {START}
    assert "no run left" in run(f"undo {project.log}", status=2).stderr or project.log

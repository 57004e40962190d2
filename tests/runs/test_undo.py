import json
import os
import stat
from pathlib import Path

import pytest

import geotag
from geotag.cli import console
from geotag.runs import log_writer, pipeline
from geotag.tiff import disk
from tests.sidecars.test_formats import FAULTY
from tests.support import tiffs as t
from tests.support.commands import ROOT, refused, run, run_json
from tests.support.oracles import geo_tags
from tests.support.tiffs import make


def origin(path="a.tif"):
    return geotag.read(path).transform.c


def test_faults_come_back_exactly():
    before = geo_tags(make("a.tif", FAULTY, order=">"))
    run("set a.tif --bounds 0 0 1 1 --crs EPSG:4326")
    run("undo --dry-run")
    assert geo_tags("a.tif") != before
    run("undo")
    assert geo_tags("a.tif") == before


def test_each_undo_goes_one_run_back(monkeypatch):
    make()
    for x in (1, 2):
        run(f"set a.tif --origin {x} 0")
    run("fix a.tif"), run("set a.tif --origin 3 0 --dry-run")
    assert [(each["files"], each["undone"]) for each in run_json("undo --list")] == [(1, False)] * 2
    path = Path("a.tif").absolute()
    monkeypatch.chdir(path.parent.parent)
    for x in (1, 500000):
        run("undo")
        assert origin(path) == x
    assert "no run left" in run("undo", status=2).stderr
    assert run("undo --list").stdout.count("undone") == 2


def test_a_file_changed_since_is_skipped_and_the_others_restored():
    make(), make("b.tif"), make("c.tif")
    run("set . --origin 1 2")
    run("set b.tif --origin 3 4 --no-undo-log")
    assert "b.tif: warning: skipped" in run("undo", status=1).stderr
    assert [origin(f"{name}.tif") for name in "abc"] == [500000, 3, 500000]


def test_an_earlier_run_by_its_id():
    make(), make("b.tif")
    run("set a.tif --origin 1 2"), run("set b.tif --origin 1 2")
    run("undo --run", geotag.list_runs()[1].id)
    assert (origin(), origin("b.tif")) == (500000, 1)


@pytest.mark.slow
def test_a_log_cut_at_any_byte():
    originals = [make(name).read_bytes() for name in ("a.tif", "b.tif")]
    run("set . --origin 1 2 --undo-log log")
    edited, log = Path("a.tif").read_bytes(), Path("log").read_bytes()
    ends = [index for index, byte in enumerate(log) if byte == ord("\n")][1:]
    for length in [*range(0, len(log), 37), *ends]:
        Path("log").write_bytes(log[:length])
        for name in ("a.tif", "b.tif"):
            Path(name).write_bytes(edited)
        whole = sum(length >= end for end in ends)
        run("undo log", status=0 if whole else 2)
        assert [Path(name).read_bytes() for name in ("a.tif", "b.tif")] == [
            *originals[:whole],
            *[edited] * (2 - whole),
        ]
        run("set b.tif --origin 7 7 --undo-log log"), run("undo log")
        assert origin("b.tif") != 7


def test_the_record_is_synced_before_the_file_changes(monkeypatch):
    events, sync, commit = [], disk.sync, pipeline.commit
    monkeypatch.setattr(disk, "sync", lambda fd: (events.append(os.fstat(fd).st_ino), sync(fd)))
    monkeypatch.setattr(
        pipeline, "commit", lambda *a: (events.append(geotag.list_runs("log")[0].files), commit(*a))
    )
    geotag.adjust(make(), translate=(1, 1), undo_log="log")
    assert events == [os.stat("log").st_ino, 1, os.stat("a.tif").st_ino]


def test_a_log_that_cannot_be_written_stops_the_edit(monkeypatch):
    make()
    assert "not an undo log" in refused("set a.tif --origin 1 2 --undo-log a.tif")
    Path("notes.txt").write_text("no")
    assert "not an undo log" in refused("undo notes.txt")
    monkeypatch.setenv("XDG_STATE_HOME", os.path.abspath("a.tif"))
    assert "--no-undo-log" in refused("set a.tif --origin 1 2")
    run("set a.tif --origin 1 2 --no-undo-log")


def test_a_log_that_fails_midway_stops_those_edits():
    batch = geotag.edit_many(
        [make(f"{n:02}.tif") for n in range(40)], geotag.Strip(), undo_log="log"
    )
    results = iter(batch)
    next(results)
    os.unlink("log")
    assert "undo_log=False" in str(list(results)[-1].error)
    assert origin("39.tif") == 500000


@pytest.mark.skipif(os.name != "posix", reason="POSIX modes")
def test_the_log_is_private():
    run("strip", make())
    log = Path(geotag.list_runs()[0].log)
    assert log.parent == Path(os.environ["XDG_STATE_HOME"], "geotag")
    assert [stat.S_IMODE(each.stat().st_mode) for each in (log, log.parent)] == [0o600, 0o700]


def test_old_runs_are_pruned_but_the_newest_hundred_stay():
    folder = Path(log_writer.log_folder())
    folder.mkdir()
    old = [folder / f"20010101T000000.{number:09}-000000.jsonl" for number in range(103)]
    for path in (*old, folder / "notes.txt"):
        path.touch()
    run("strip", make())
    assert [path.exists() for path in (*old, folder / "notes.txt")] == [False] * 3 + [True] * 101


def test_a_version_1_log_still_opens():
    Path("log").write_bytes((ROOT / "tests/frozen/undo-v1.jsonl").read_bytes())
    make("a.tif", t.scaled(1, 2, 3, 4) | t.geokeys({1024: 2, 1025: 1, 2048: 4326}))
    Path("a.tfw").write_bytes(b"3\n0\n0\n-4\n2.5\n0\n")
    run("undo log")
    assert geo_tags("a.tif") == geo_tags(make("b.tif", FAULTY))
    assert Path("a.tfw").read_text() == "1\n0\n0\n-1\n9\n9\n"


def test_a_log_saved_again_by_an_editor():
    run("strip --undo-log log", make())
    lines = [
        json.dumps(json.loads(line), sort_keys=True)
        for line in Path("log").read_text().splitlines()
    ]
    Path("log").write_text("\r\n".join(lines), "utf-8-sig")
    run("undo log")
    assert (origin(), geotag.list_runs("log")[0].undone) == (500000, True)


def test_a_newer_log_asks_for_an_upgrade():
    Path("log").write_text('{"format": "geotag-undo", "version": 99, "run": "x"}\n')
    assert "upgrade geotag" in refused("undo log")


def test_undo_for_some_paths_leaves_the_rest_of_the_run():
    make("d/a.tif"), make("d/b.tif"), make("e/c.tif")
    run("set d --origin 1 0"), run("set e --origin 2 0")
    run("undo d/a.tif")
    assert [origin(each) for each in ("d/a.tif", "d/b.tif", "e/c.tif")] == [500000, 1, 2]
    assert "no run left" in refused("undo d/a.tif")
    assert [each.undone for each in geotag.list_runs()] == [False, False]
    assert [Path(each.path).name for each in geotag.undo("d")] == ["b.tif"]
    assert [each.undone for each in geotag.list_runs()] == [False, True]


def test_redo_goes_back_up_the_undos():
    make(), make("b.tif")
    run("set . --origin 1 0"), run("set . --origin 2 0")
    assert "no undo left" in refused("undo --redo")
    run("undo"), run("undo a.tif")
    for expected in ((1, 1), (2, 2)):
        run("undo --redo")
        assert (origin(), origin("b.tif")) == expected
    assert "no undo left" in refused("undo --redo")
    run("undo"), run("undo")
    assert (origin(), origin("b.tif")) == (500000, 500000)


def test_undo_finds_a_renamed_image_and_its_world_file():
    run("export", make("d/a.tif")), run("adjust d --translate 5 0 --sidecars update")
    os.rename("d/a.tif", "d/z.tif"), os.rename("d/a.tfw", "d/z.tfw"), os.rename("d", "e")
    run("undo")
    assert (origin("e/z.tif"), geotag.read_world_file("e/z.tfw").c) == (500000, 500000)


@pytest.mark.parametrize(("folder", "asks"), [("theirs", True), (".", False)])
def test_a_bare_undo_asks_before_it_touches_another_project(folder, asks, monkeypatch):
    run("set --origin 1 2", make("ours/a.tif")), os.mkdir("theirs")
    path, questions = os.path.abspath("ours/a.tif"), []
    monkeypatch.setattr(console, "confirmed", questions.append)
    monkeypatch.chdir(folder)
    run("undo", status=2 * asks)
    assert (len(questions), origin(path)) == ((1, 1) if asks else (0, 500000))


def test_a_version_3_log_still_opens():
    Path("log").write_bytes((ROOT / "tests/frozen/undo-v3.jsonl").read_bytes())
    make(), make("b.tif", t.scaled(x=1) | t.geokeys(t.UTM))
    assert [(each.files, each.undone) for each in geotag.list_runs("log")] == [(2, False)]
    run("undo log --redo --relocate /survey .")
    assert (origin(), origin("b.tif")) == (1, 1)
    run("undo log --relocate /survey .")
    assert (origin(), origin("b.tif")) == (500000, 500000)

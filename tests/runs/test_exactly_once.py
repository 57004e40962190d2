"""Runs that are killed, retried, repeated and undone."""

import errno
import os
import pickle
import random
import shutil
import signal
import subprocess
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import GEOTAG, ROOT, refused, run, run_json, snapshot
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

MOVE = "adjust tiles --translate 10 0 --sidecars update"


def tiles(count):
    paths = [make(f"tiles/{number:03}.tif") for number in range(count)]
    for path in paths:
        path.with_suffix(".tfw").write_text("10\n0\n0\n-20\n500005\n3999990\n")
    return paths


def moves(paths):
    """How many steps of 10 m the images and their world files have gone."""
    places = [geotag.read(p).transform.c for p in paths]
    places += [geotag.read_world_file(p.with_suffix(".tfw")).c for p in paths]
    return {(x - 500000) / 10 for x in places}


def marks():
    return list(Path(os.environ["XDG_STATE_HOME"]).rglob("*.unfinished"))


@pytest.mark.slow
@pytest.mark.parametrize("options", ["--jobs 1", "--jobs 2", "--jobs 1 --no-undo-log"])
def test_a_run_killed_at_random_moments_moves_each_file_once(options):
    paths, choose = tiles(500), random.Random(11)
    before, kills = snapshot(), 0
    while True:
        command = [*GEOTAG, *f"{MOVE} {options} --json".split()]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        if kills < 5:
            # The reader holds the run up, so it cannot end before the kill.
            for _ in range(choose.randrange(1, 60) + 40 * kills):
                process.stdout.readline()
            time.sleep(choose.random() * 0.05)
            process.kill()
            kills += 1
            # Under Wine a worker can hang as it exits, so the pipes are not read to their end.
            process.wait(), process.stdout.close(), process.stderr.close()
            continue
        message = process.communicate(timeout=300)[1].decode()
        assert process.returncode == 0, message
        break
    assert "continuing the unfinished run" in message
    assert (moves(paths), marks(), snapshot().keys()) == ({1}, [], before.keys())
    if "--no-undo-log" in options:
        assert list(Path(os.environ["XDG_STATE_HOME"], "geotag").iterdir()) == []
    else:
        run("undo --jobs 1")
        assert snapshot() == before


def test_a_run_with_a_failure_is_continued_and_a_finished_one_is_not():
    paths = tiles(3)
    paths[1].chmod(0o444)
    assert "the same command continues" in run(MOVE, status=2).stderr
    run("set", make("other.tif"), "--origin", 1, 2)
    paths[1].chmod(0o644)
    assert [each["changed"] for each in run_json(f"{MOVE} --dry-run")] == [False, True, False]
    assert [each["done_before"] for each in run_json(MOVE)] == [True, False, True]
    assert moves(paths) == {1}
    run(MOVE)
    assert moves(paths) == {2}
    # Another run came between the two parts, so each is undone in its turn.
    run("undo"), run("undo")
    assert (moves(paths), geotag.read("other.tif").transform.c) == ({0, 1}, 1)
    run("undo"), run("undo")
    assert (moves(paths), geotag.read("other.tif").transform.c) == ({0}, 500000)


@pytest.mark.parametrize("log", ["", "--undo-log log"])
def test_again_starts_afresh_and_an_undone_run_is_not_continued(log):
    paths = tiles(2)
    Path("tiles/bad.tif").write_text("no")
    run(f"{MOVE} {log}", status=2), run(f"{MOVE} {log} --again", status=2)
    run(f"{MOVE} {log}", status=2)
    assert moves(paths) == {2}
    run(f"undo {log[11:]}")
    assert "continuing" not in run(f"{MOVE} {log}", status=2).stderr
    assert moves(paths) == {2}


def test_a_shells_glob_may_lose_the_file_that_failed():
    paths = tiles(2)
    bad = make("bad.tif", {})
    run("adjust --translate 10 0 --sidecars update", *paths, bad, status=2)
    bad.unlink()
    run("adjust --translate 10 0 --sidecars update", *paths)
    assert moves(paths) == {1}


def test_the_library_continues_only_with_resume():
    paths, move = tiles(2), geotag.Adjust(translate=(10, 0))
    make("tiles/bad.tif", {})
    for resume, steps in ((False, 1), (True, 1), (False, 2)):
        list(geotag.edit_many("tiles", move, sidecars="update", resume=resume))
        assert moves(paths) == {steps}


class Twice:
    """An executor that lost each task's first answer."""

    def submit(self, work, *arguments):
        future, (work, arguments) = Future(), pickle.loads(pickle.dumps((work, arguments)))
        work(*arguments)
        future.set_result(work(*arguments))
        return future


@pytest.mark.slow
@pytest.mark.parametrize("undo_log", [True, False])
def test_a_task_may_run_twice(undo_log):
    paths, options = tiles(40), {"sidecars": "update", "undo_log": undo_log, "executor": Twice()}
    results = list(geotag.edit_many("tiles", geotag.Adjust(translate=(10, 0)), **options))
    assert ({(each.changed, len(each.sidecars)) for each in results}, moves(paths)) == (
        {(True, 1)},
        {1},
    )
    if undo_log:
        assert all(each.changed for each in geotag.undo(executor=Twice()))
        assert moves(paths) == {0}


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Dask is not installed there")
def test_a_dask_worker_killed_midway(tmp_path):
    from distributed import Client, LocalCluster

    def arm(flag):
        from geotag.runs import pipeline

        real = pipeline.publish_sidecars

        def dying(record, **options):
            if record.path.endswith("250.tif") and not os.path.exists(flag):
                Path(flag).touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return real(record, **options)

        pipeline.publish_sidecars = dying

    paths, flag = tiles(500), Path(os.environ["XDG_STATE_HOME"], "killed")
    before = snapshot()
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **local) as cluster,
        Client(cluster) as client,
    ):
        client.run(arm, str(flag))
        results = run_json(f"{MOVE} --scheduler {cluster.scheduler_address}")
    assert (flag.exists(), moves(paths), all(r["changed"] for r in results)) == (True, {1}, True)
    run("undo")
    assert snapshot() == before


def test_a_world_file_named_beside_its_image_moves_once():
    paths = tiles(40)
    make("tiles/bare.tif", {})
    shutil.copy("tiles/000.tfw", "tiles/bare.tfw")
    run("adjust tiles/*.tif tiles/*.tfw --translate 10 0 --sidecars update", status=2)
    assert (moves(paths), geotag.read_world_file("tiles/bare.tfw").c) == ({1}, 500010)


def failing(code):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_result_says_what_is_on_disk(monkeypatch):
    (path,) = tiles(1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing(errno.EIO))
        (result,) = run_json(f"{MOVE} --undo-log log", status=1)
    assert (result["changed"], result["sidecars"], len(result["failed_sidecars"])) == (True, [], 1)
    assert moves([path]) == {0, 1}
    monkeypatch.setattr(os, "chmod", failing(errno.ENOTSUP))
    monkeypatch.setattr(os, "chown", failing(errno.EINVAL), raising=False)
    run(f"{MOVE} --undo-log log")
    assert moves([path]) == {1}


def test_a_fix_that_only_sorts_is_logged():
    run("set", make("other.tif"), "--origin", 1, 2)
    unsorted = [make(name, list(reversed(t.clean().items()))) for name in ("a.tif", "b.tif")]
    assert "geotag undo" in run("fix", *unsorted).stderr
    assert "ascending order" in run("undo").stderr
    assert geotag.read("other.tif").transform.c == 1


def test_the_calls_inside_a_run_are_undone_together():
    paths = tiles(3)
    with geotag.run(label="by hand"), ThreadPoolExecutor(2) as threads:
        for _ in range(2):
            list(
                threads.map(lambda p: geotag.adjust(p, translate=(5, 0), sidecars="update"), paths)
            )
        geotag.adjust("tiles/000.tfw", translate=(1, 1))
        list(geotag.edit_many("tiles", geotag.Strip(), sidecars="update"))
    assert [(each.command, each.files) for each in geotag.list_runs()] == [("by hand", 4)]
    assert all(each.ok for each in geotag.undo())
    assert (moves(paths), gdal_view(paths[0])[1].to_epsg()) == ({0}, 32633)


def test_undo_follows_a_folder_that_was_moved_or_copied():
    tiles(2)
    run(MOVE)
    shutil.copytree("tiles", "copy")
    assert "no file under" in refused("undo --relocate typo copy")
    run("undo --relocate tiles copy")
    shutil.copytree("tiles", "moved"), shutil.rmtree("tiles")  # as to another disk
    assert [moves(sorted(Path(f).glob("*.tif"))) for f in ("copy", "moved")] == [{0}, {1}]
    assert "--relocate" in run("undo", status=2).stderr
    run("undo --relocate tiles moved")
    assert moves(sorted(Path("moved").glob("*.tif"))) == {0}
    assert geotag.list_runs()[0].undone


def test_a_log_copied_with_its_files_does_not_change_the_originals():
    paths = tiles(2)
    run(f"{MOVE} --undo-log tiles/log")
    shutil.copytree("tiles", "copy")
    assert "--relocate" in refused("undo copy/log")
    run("undo copy/log --relocate tiles copy")
    assert (moves(paths), moves(sorted(Path("copy").glob("*.tif")))) == ({1}, {0})


@pytest.mark.skipif(os.name != "posix", reason="POSIX links and modes")
def test_undo_gives_a_sidecar_its_mode_and_a_link_its_place():
    run("export", make()), run("export a.tif -o shared.prj")
    os.chmod("a.tfw", 0o640), os.symlink("shared.prj", "a.prj")
    run("strip a.tif --sidecars update")
    assert sorted(os.listdir()) == ["a.tif", "shared.prj"]
    run("undo")
    assert (os.stat("a.tfw").st_mode & 0o777, os.readlink("a.prj")) == (0o640, "shared.prj")


def test_a_version_2_log_still_opens():
    shutil.copy(ROOT / "tests/frozen/undo-v2.jsonl", "log")
    make("a.tif", {})
    run("undo log --relocate /survey .")
    assert (gdal_view("a.tif")[0], geotag.read_world_file("a.tfw").c) == (t.NORTH_UP, 500000)

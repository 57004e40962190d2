import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

import geotag
from geotag.runs import workers
from tests.support.commands import GEOTAG, run, run_json
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals and terminals")


def tiles(count):
    return [str(make(f"tiles/{number:05}.tif")) for number in range(count)]


def moved(paths):
    return [path for path in paths if geotag.read(path).transform.c != 500000]


def start(line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([*GEOTAG, *line.split()], **options)


@pytest.mark.slow
def test_a_pool_keeps_the_order_and_one_undo_log():
    paths = tiles(450)
    output, summary = start("adjust tiles --translate 1 0 --jobs 3 --json").communicate()
    assert [json.loads(line)["path"] for line in output.splitlines()] == moved(paths) == paths
    assert summary.startswith("450 files: 450 changed")
    assert [each.files for each in geotag.list_runs()] == [450]
    start("undo --jobs 3").communicate()
    assert moved(paths) == []


def test_a_small_run_starts_no_pool(monkeypatch):
    monkeypatch.setattr(workers, "Pool", None)
    assert len(tiles(50)) == len(run_json("validate tiles --jobs 8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
def test_any_executor(kind):
    paths = tiles(20)
    with kind(2) as executor:
        operation = geotag.Assign(origin=(400000, 4000000), crs="EPSG:32632")
        assert all(each.changed for each in geotag.edit_many("tiles", operation, executor=executor))
        assert (
            [each.path for each in geotag.validate_many("tiles", executor=executor)]
            == moved(paths)
            == paths
        )
        assert {
            pages[0].ref.crs.epsg for pages in geotag.info_many("tiles", executor=executor)
        } == {32632}
        assert all(each.ok for each in geotag.undo(executor=executor))
        assert all(
            Path(each.output).exists() for each in geotag.export_many("tiles", executor=executor)
        )
    assert moved(paths) == []
    assert all(
        isinstance(each, geotag.Failure)
        for each in geotag.validate_many("tiles", executor=executor)
    )


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Dask is not installed there")
def test_dask_on_loopback(monkeypatch, tmp_path):
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster:
        # The workers stay behind in another working folder.
        (tmp_path / "elsewhere").mkdir()
        monkeypatch.chdir("elsewhere")
        paths, there = tiles(40), f"--scheduler {cluster.scheduler_address}"
        shutil.copytree("tiles", "masks")
        run("export masks --format csv -o index.csv")
        for line in ("copy tiles masks --pair", "set --table index.csv"):
            run("strip masks")
            run(f"{line} {there}")
            for path in map(Path, paths):
                assert gdal_view(Path("masks", path.name)) == gdal_view(path)
        run(f"export tiles {there}")
        run(f"adjust tiles --translate 1 0 --sidecars update {there}")
        assert moved(paths) == paths
        assert [each["path"] for each in run_json(f"validate --strict tiles {there}")] == paths
        assert len(run_json(f"validate --delivery tiles {there}")) == len(paths)
        run(f"undo {there}")
    assert moved(paths) == []
    assert geotag.read_world_file("tiles/00007.tfw").c == 500000


@pytest.mark.slow
@linux_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_says_exactly_what_was_done(jobs):
    paths = tiles(4000)
    process = start(
        f"adjust tiles --translate 1 0 --json --jobs {jobs}",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    lines = [process.stdout.readline() for _ in range(20)]
    os.killpg(process.pid, signal.SIGINT)
    lines += process.stdout
    message = process.stderr.read()
    assert process.wait() == 130
    assert [json.loads(line)["path"] for line in lines] == moved(paths) != paths
    assert re.fullmatch(
        rf"interrupted after {len(lines):,} of 4,000 files .*geotag undo\n", message
    )


DYING_WORKER = """
import os
import geotag.cli, geotag.api.validate as task
real = task.open_source
task.open_source = lambda path: os._exit(9) if "00100" in path else real(path)
geotag.cli.main()
"""


@pytest.mark.slow
@linux_only
def test_a_dead_worker_costs_only_the_files_in_flight():
    paths = tiles(1500)
    command = [sys.executable, "-c", DYING_WORKER, "validate", "tiles", "--json", "--jobs", "2"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    reports = [json.loads(line) for line in result.stdout.splitlines()]
    assert (result.returncode, [each["path"] for each in reports]) == (2, paths)
    assert ("worker died" in reports[100]["error"], reports[-1]["valid"]) == (True, True)
    assert "Traceback" not in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status"), [("info tiles", 141), ("adjust tiles --translate 1 0", 0)]
)
def test_a_closed_pipe_stops_a_reading_and_not_an_edit(line, status):
    paths = tiles(1500)
    process = start(f"{line} --json --jobs 2")
    process.stdout.readline()
    process.stdout.close()
    message = process.stderr.read()
    assert (process.wait(), "Error" in message) == (status, False)
    assert moved(paths) == (paths if status == 0 else [])


@pytest.mark.slow
@linux_only
def test_a_progress_bar_only_on_a_terminal():
    tiles(3)
    eager = "import geotag.cli as c; c.console._REDRAW_SECONDS = 0; c.main()"
    command = [sys.executable, "-c", eager, "validate", "tiles"]
    ours, theirs = os.openpty()
    subprocess.run(command, stderr=theirs, check=True)
    assert b"#] 3 of 3" in os.read(ours, 9999)
    assert subprocess.run(command, capture_output=True).stderr == b""
    os.close(ours), os.close(theirs)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Dask is not installed there")
def test_dask_says_why_it_cannot_work(monkeypatch):
    from distributed import Client, LocalCluster

    tiles(2)
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", **local
    ) as cluster:
        with monkeypatch.context() as patch:
            patch.setattr(Client, "run_on_scheduler", lambda *_: __import__("no_geotag_here"))
            message = run(f"info tiles --scheduler {cluster.scheduler_address}", status=2).stderr
        assert "scheduler cannot run geotag" in message and "no_geotag_here" in message
        monkeypatch.setattr(workers, "_NO_WORKER_SECONDS", 0.5)
        with workers.dask_executor(cluster.scheduler_address) as executor:
            cluster.scale(0), cluster.sync(cluster._correct_state)
            results = list(geotag.info_many("tiles", executor=executor))
    assert ["no worker left" in each.error.reason for each in results] == [True, True]

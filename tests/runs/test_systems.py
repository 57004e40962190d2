"""Windows, and mounts that lack what a local disk has."""

import errno
import itertools
import os
import subprocess
import sys
import types
from pathlib import Path

import pytest

import geotag
from geotag.text import shell
from geotag.tiff import disk
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.tiffs import make

windows = pytest.mark.skipif(os.name != "nt", reason="Windows alone")


@pytest.mark.parametrize(
    ("lacking", "code", "flag"),
    [("_try_lock", errno.ENOLCK, "--no-lock"), ("_sync", errno.EINVAL, "--no-sync")],
)
@pytest.mark.parametrize("name", ["a.tif", "a.tfw"])
def test_a_mount_without_locks_or_sync(lacking, code, flag, name, monkeypatch):
    run("export", make())
    before = snapshot()

    def unsupported(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(disk, lacking, unsupported)
    for options in ("", "--no-undo-log"):
        assert flag in refused(f"adjust {name} --translate 1 0 {options}")
    assert run_json(f"adjust {name} --translate 1 0 --sidecars update {flag}")[0]["changed"]
    run(f"undo {flag}")
    assert snapshot() == before


@pytest.mark.parametrize("numbers", [itertools.repeat(0), itertools.repeat(7), itertools.count(1)])
def test_inode_numbers_that_mean_nothing(numbers, monkeypatch):
    paths = [make(f"{folder}/a.tif") for folder in "xyz"]

    def renumbered(real):
        def call(*arguments, **options):
            status = real(*arguments, **options)
            more = {
                name: getattr(status, name)
                for name in dir(status)
                if name.endswith(("_ns", "_tag", "_attributes"))
            }
            return os.stat_result((status[0], next(numbers), *status[2:]), more)

        return call

    with monkeypatch.context() as patch:
        for name in ("stat", "lstat", "fstat"):
            patch.setattr(os, name, renumbered(getattr(os, name)))
        run("adjust . x/a.tif y/../y/a.tif --translate 1 0")
    assert [geotag.read(path).transform.c for path in paths] == [500001] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["plain.tif", "my file's (1) & co; x,y.tif", "100%PATH%.tif", "$a `b.tif"]
)
def test_a_suggested_command_pastes_into_the_systems_shell(name, monkeypatch):
    monkeypatch.setenv("PROMPT", "$P$G")
    monkeypatch.delenv("MSYSTEM", raising=False)
    (finding,) = geotag.validate(make(name, t.matrix(tag=t.LEGACY) | t.geokeys(t.UTM))).findings
    line = finding.command.replace("geotag", f"{shell.quoted(sys.executable)} -m geotag", 1)
    subprocess.run(line, shell=True, check=True, capture_output=True)
    assert geotag.validate(name).findings == ()


@pytest.mark.parametrize(
    ("kind", "text", "pasted"),
    [
        ("powershell", r"C:\my maps\a.tif", r'"C:\my maps\a.tif"'),
        ("powershell", "it's $5.tif", "'it''s $5.tif'"),
        ("cmd", "5%a%.tif", '"5"%"a"%".tif"'),
        ("cmd", "my maps\\", '"my maps\\\\"'),
    ],
)
def test_quotes_for_windows_shells(kind, text, pasted, monkeypatch):
    monkeypatch.setattr(shell, "_shell", lambda: kind)
    assert shell.argument(text) == pasted


def test_outputs_clash_where_the_file_system_ignores_case():
    make("x/a.tif"), make("y/A.tif", t.scaled(x=1)), os.mkdir("out")
    folds = os.path.exists("X")
    result = run("export x y -o out/ --force", status=2 * folds)
    assert ("already the output" in result.stderr, geotag.read_world_file("out/a.tfw").c) == (
        folds,
        500000,
    )


@pytest.mark.parametrize(
    ("suffix", "start"),
    [
        ("html", "<!DOC"),
        ("csv", '"path"'),
        ("xml", "<?xml"),
        ("json", '{"path"'),
        ("txt", "Zürich"),
    ],
)
def test_a_report_is_written_in_utf8(suffix, start):
    assert (
        "1 invalid"
        in run(f"validate -o r.{suffix}", make("Zürich.tif", t.scaled()), status=1).stdout
    )
    assert Path(f"r.{suffix}").read_text("utf-8").startswith(start)


@windows
def test_a_file_that_another_program_holds():
    import _winapi

    handle = _winapi.CreateFile(
        str(make()), _winapi.GENERIC_READ, 1, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    assert "another program has the file open" in refused("adjust a.tif --translate 1 0")
    _winapi.CloseHandle(handle)


def test_a_junction_is_not_followed(monkeypatch):
    make("top/a.tif"), make("top/joined/b.tif")
    real = os.lstat

    def lstat(path, **options):
        is_junction = str(path).endswith("joined")
        return (
            types.SimpleNamespace(st_reparse_tag=0xA0000003)
            if is_junction
            else real(path, **options)
        )

    monkeypatch.setattr(os, "lstat", lstat)
    assert len(run_json("validate top")) == 1

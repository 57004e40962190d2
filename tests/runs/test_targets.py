import os
import subprocess
import sys
from pathlib import Path

import pytest

import geotag
from tests.support.commands import GEOTAG, run, run_json
from tests.support.tiffs import make, scaled


def listed(*arguments, **options):
    return [
        each["path"].replace(os.sep, "/") for each in run_json("validate", *arguments, **options)
    ]


def test_folders_globs_and_letter_case():
    names = ["d/A.TIF", "d/b.tiff", "d/c.gtif", "d/d.GTiff", "d/e.btf", "d/sub/[f].tif"]
    for name in (*names, "d/._b.tiff", "d/b.tif.ovr"):
        make(name)
    assert listed("d", "d/b.tiff") == names
    other_case = [names[0]] * (os.name == "nt")  # a glob follows the system's rule
    assert listed("d/**/*.tif", "d/*.btf") == [*other_case, names[5], names[4]]
    assert listed("d/sub/[f].tif") == [names[5]]


@pytest.mark.parametrize(
    "data",
    [
        b"a b.tif\n\n\xc3\xa9.tif",
        '"a b.tif"\r\né.tif\r\n'.encode("utf-16"),
        "a b.tif\0é.tif\0".encode(),
        "a b.tif \né.tif".encode("cp1252"),
    ],
)
def test_a_list_on_standard_input(data):
    make("a b.tif"), make("é.tif")
    assert listed("-", input=data) == ["a b.tif", "é.tif"]


def test_one_bad_file_never_stops_the_others_and_the_highest_status_wins():
    make("a.tif", scaled()), make("c.tif")
    Path("b.tif").write_text("no")
    Path("empty").mkdir()
    results = run_json("adjust --translate 1 0 a.tif b.tif gone.tif *.gtif empty c.tif", status=2)
    assert [sorted(each) for each in results[1:5]] == [["error", "path"]] * 4
    assert geotag.read("c.tif").transform.c == 500001
    run("validate a.tif c.tif", status=1)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs names of any bytes")
def test_names_that_are_not_utf8_or_hold_control_codes():
    name = os.fsdecode(b"caf\xe9 \x1b[31m\n$(x)'.tif")
    make(name, scaled() | {34735: (3, [1, 1, 2, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633])})
    (report,) = run_json("validate .", status=1)
    assert os.path.exists(report["path"])
    command = report["findings"][0]["command"].replace("geotag", " ".join(GEOTAG), 1)
    subprocess.run(["bash", "-c", command], check=True)
    for line in (
        "validate .",
        "info .",
        "export .",
        "export . --format tab",
        "undo",
        "undo --list",
        "validate . --format csv",
    ):
        result = subprocess.run([*GEOTAG, *line.split()], capture_output=True)
        assert result.returncode < 2
        assert b"\x1b" not in result.stdout + result.stderr
    assert b"caf\\xe9 \\x1b[31m\\x0a" in result.stdout

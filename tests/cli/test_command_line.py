import os
import shlex
import subprocess
import sys

import click
import pytest

from geotag.cli import geotag
from tests.support import tiffs as t
from tests.support.commands import GEOTAG, run, run_json, snapshot
from tests.support.tiffs import make

COMMANDS = geotag.list_commands(None)
EDITS = [
    "fix",
    "set --origin -1 -2e3",
    "convert --to matrix",
    "adjust --flip x",
    "import --from b.tfw",
    "copy b.tif",
    "strip",
]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_parse(name):
    examples = run(f"{name} --help").stdout.partition("Examples:")[2].strip().splitlines()
    assert examples
    for example in examples:
        _, command, *arguments = shlex.split(example.split(" > ")[0].split(" < ")[0])
        assert isinstance(
            geotag.get_command(None, command).make_context(name, arguments), click.Context
        )


@pytest.mark.parametrize("line", EDITS)
def test_every_edit_has_a_dry_run_json_and_undo(line):
    run("export", make("b.tif"))
    make("a.tif", t.matrix(tag=t.LEGACY) | t.geokeys(t.UTM))
    before = snapshot()
    (planned,) = run_json(f"{line} a.tif --dry-run --page 0 --sidecars update")
    assert snapshot() == before
    (done,) = run_json(f"{line} a.tif")
    assert done == planned | {"dry_run": False}
    assert (done["changed"], done["pages"][0]["before"]["form"]) == (True, "legacy-matrix")
    assert run_json("undo")[0]["pages"][0]["after"] == done["pages"][0]["before"]


def test_the_fields_of_the_json():
    make("a.tif", t.clean(), t.overview({}), t.tiepoints([(0, 0, 1, 2)]))
    first, second = run_json("info a.tif --page all")
    assert first.keys() >= {
        "path",
        "page",
        "width",
        "height",
        "form",
        "raster_type",
        "geotransform",
        "matrix",
        "bounds",
        "corners",
        "parameters",
        "control_points",
        "crs",
        "sidecars",
        "warnings",
    }
    assert first["crs"].keys() >= {"epsg", "vertical_epsg", "name", "wkt"}
    assert first["parameters"] == {
        "pixel_size_i": 10,
        "pixel_size_j": 20,
        "rotation": 0,
        "axis_angle": -90,
    }
    assert first["bounds"] == [500000, 3999880, 500080, 4000000]
    assert (second["page"], second["crs"], second["geotransform"]) == (1, None, None)
    assert second["control_points"] == [{"col": 0, "row": 0, "x": 1, "y": 2, "z": 0}]
    (report,) = run_json("validate a.tif", status=1)
    assert report["findings"][0].keys() >= {
        "rule",
        "requirement",
        "severity",
        "page",
        "message",
        "fix",
    }


def test_json_has_no_nan():
    make("a.tif", t.scaled() | {t.SCALE: t.doubles(1e308, 1e-300, float("nan"))})
    (described,) = run_json("info a.tif")
    assert (described["matrix"][10], described["bounds"][2]) == (None, None)


def test_a_citation_sends_no_control_code_to_the_terminal():
    make(
        "a.tif",
        t.scaled()
        | t.geokeys({1024: 1, 2048: 4326, 3072: 32767, 3074: 16033, 3073: "\x1b]0;x\x07"}),
    )
    assert "\\x1b]0;x\\x07" in run("info a.tif").stdout


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("val", "validate"),
        ("fix --prefer no", "north-up"),
        ("rules cog", "cog-layout"),
        ("export --format ge", "geojson"),
    ],
)
def test_shell_completion(words, wanted):
    asking = {
        "_GEOTAG_COMPLETE": "bash_complete",
        "COMP_WORDS": f"geotag {words}",
        "COMP_CWORD": str(len(words.split())),
    }
    assert (
        subprocess.run(GEOTAG, env=os.environ | asking, capture_output=True, text=True).stdout
        == f"plain,{wanted}\n"
    )


@pytest.mark.skipif(os.name != "posix", reason="only a POSIX shell can close a stream")
@pytest.mark.parametrize("closed", ["<&-", ">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_closed_standard_stream_is_no_error(closed):
    make("a.tif"), make("b.tif")
    subprocess.run(f"{shlex.join(GEOTAG)} set . --origin 1 2 {closed}", shell=True, check=True)
    assert [each["geotransform"][0] for each in run_json("info .")] == [1, 1]


@pytest.mark.slow
def test_the_deferred_parts_of_pyproj_load_when_they_are_called():
    code = """
import sys
from geotag.cli.deferred import defer_unused_pyproj
defer_unused_pyproj()
import pyproj
assert pyproj.CRS(2154).is_projected and "urllib.request" not in sys.modules
from pyproj.sync import get_transform_grid_list
assert "urllib.request" in sys.modules
pyproj.show_versions()
"""
    assert "pyproj info" in subprocess.check_output([sys.executable, "-c", code], text=True)

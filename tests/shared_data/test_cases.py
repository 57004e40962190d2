"""Small files with one quirk each, and their right answers."""

import json
import shutil
from pathlib import Path

import pytest

import geotag
from tests.support.commands import refused, run, run_json
from tests.support.oracles import everything_else, gdal_view
from tests.support.tiffs import make


def expectations(folder):
    return json.loads((folder / "expected.json").read_text()).items()


@pytest.mark.slow
def test_reading_findings_and_fix(shared):
    for name, expected in expectations(shared / "cases"):
        path = Path(shutil.copyfile(shared / "cases" / name, name))
        original, rest = path.read_bytes(), everything_else(path)
        (described,) = run_json("info", name)
        reading = (described["geotransform"], described["crs"] and described["crs"]["epsg"])
        assert (described["form"], *reading) == (
            expected["form"],
            expected["geotransform"],
            expected["epsg"],
        ), name
        (report,) = run_json("validate", name, status=None)
        for wanted in expected["finds"]:
            assert any(wanted.items() <= finding.items() for finding in report["findings"]), name
        assert report["valid"] == all(each["severity"] != "error" for each in expected["finds"]), (
            name
        )

        output = run("fix", name, status=int(expected["fix"] == "stuck")).stdout
        assert (path.read_bytes() != original) == (expected["fix"] == "repaired"), name
        assert everything_else(path) == rest
        if expected["fix"] == "stuck":
            assert "--prefer" in output or "geotag set" in output, name
        elif expected["fix"] == "repaired":
            run("validate", name)
            ref = geotag.read(name)
            assert (list(ref.geotransform), ref.crs.epsg) == reading, name
            assert (list(gdal_view(name)[0]), gdal_view(name)[1].to_epsg()) == reading, name
            assert not geotag.fix(name).changed


def test_world_files(shared):
    folder = shared / "cases" / "world"
    for name, expected in expectations(folder):
        make()
        if expected["geotransform"] is None:
            assert name in refused("import a.tif --from", folder / name)
        else:
            run("import a.tif --from", folder / name)
            assert gdal_view("a.tif")[0] == pytest.approx(expected["geotransform"], rel=1e-15), name


def test_control_point_files(shared):
    folder = shared / "cases" / "points"
    for name, expected in expectations(folder):
        run("set", make(), "--points", folder / name)
        assert [list(point[:4]) for point in geotag.read("a.tif").control_points] == expected, name
        assert [list(point) for point in gdal_view("a.tif")[2]] == expected, name

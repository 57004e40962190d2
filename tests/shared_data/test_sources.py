"""A folder for each way that other programs leave georeferencing beside an image."""

import json
import shutil
from contextlib import chdir

import pytest

from tests.support.commands import run, run_json
from tests.support.oracles import gdal_view


def assert_placed(wanted):
    pixel = max(abs(wanted[1]), abs(wanted[5]))
    found = gdal_view("a.tif")[0]
    assert found[::3] == pytest.approx(wanted[::3], abs=0.005 * pixel, rel=0)
    assert found == pytest.approx(wanted, abs=1e-5 * pixel, rel=1e-8)


def check(name, expected):
    if expected.get("hides"):
        assert "hides the edit" in run("adjust a.tif --translate 5 0", status=1).stderr
        run("adjust a.tif --translate 5 0 --sidecars update")
        assert gdal_view("a.tif", sidecars=True) == gdal_view("a.tif")
        run("undo")
        assert gdal_view("a.tif", sidecars=True) != gdal_view("a.tif")
    if "geotransform" in expected:
        run(f"copy {expected['copy_from']} a.tif" if "copy_from" in expected else "import a.tif")
        assert_placed(expected["geotransform"])
        assert gdal_view("a.tif")[1].to_epsg() == expected["epsg"], name
        assert run_json("validate a.tif")[0]["findings"] == [], name
    if "fit" in expected:
        assert "--source" in run("fit a.tif --points a.tif.points --write", status=2).stderr
        run("fit a.tif --points a.tif.points --write --source map")
        assert_placed(expected["fit"])
    if "locate" in expected:
        col, row, x, y = expected["locate"]
        model = "" if expected.get("rpc") else "--model affine"
        (found,) = run_json(f"locate a.tif {model} --pixel", col, row)
        assert (found["x"] % 360, found["y"]) == pytest.approx((x % 360, y), abs=1e-6), name


@pytest.mark.slow
def test_the_expected_outcomes(shared):
    for name, expected in json.loads((shared / "sources/expected.json").read_text()).items():
        with chdir(shutil.copytree(shared / "sources" / name, name, copy_function=shutil.copyfile)):
            check(name, expected)

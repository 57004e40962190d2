"""A folder for each trait of a real sidecar that is easy to misread."""

import json
import shutil
from contextlib import chdir

import pytest
from pyproj import Geod, Transformer

from tests.support.commands import refused, run
from tests.support.oracles import gdal_view


def metres_apart(first, second, place):
    ours, theirs = (
        Transformer.from_crs(crs, 4326, always_xy=True).transform(*place) for crs in (first, second)
    )
    return Geod(ellps="WGS84").inv(*ours, *theirs)[2]


def check(name, expected):
    line = "import a.tif" + (f" --from {expected['from']}" if "from" in expected else "")
    if "refusal_names" in expected:
        assert expected["refusal_names"] in refused(line), name
        return
    run(line)
    geotransform, crs, points = gdal_view("a.tif")
    assert len(points) == expected.get("control_points", 0), name
    if wanted := expected.get("geotransform"):
        slack = expected.get("pixels", 0.01) * wanted[1]
        for col, row in ((0, 0), (100, 80)):
            ours, theirs = (
                (t[0] + col * t[1] + row * t[2], t[3] + col * t[4] + row * t[5])
                for t in (geotransform, wanted)
            )
            assert ours == pytest.approx(theirs, abs=slack, rel=0), name
    if "crs" in expected:
        place = points[0][2:] if points else geotransform[::3]
        assert metres_apart(crs, expected["crs"], place) < 10, name


@pytest.mark.slow
def test_the_expected_outcomes(shared):
    for name, expected in json.loads((shared / "imports/expected.json").read_text()).items():
        with chdir(shutil.copytree(shared / "imports" / name, name, copy_function=shutil.copyfile)):
            check(name, expected)

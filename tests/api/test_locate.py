import math

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.tiffs import geokeys, make


@pytest.mark.parametrize(
    ("option", "col", "row", "pixel", "inside"),
    [
        ("--pixel 1.5 2", 1.5, 2, [1, 2], True),
        ("--map 499995 4000001", -0.5, -0.05, [-1, -1], False),
        ("--map 500080 3999990", 8, 0.5, [8, 0], False),
        ("--lonlat 15.0005 36.144", 4.498, 3.982, [4, 3], True),
    ],
)
def test_locate(option, col, row, pixel, inside):
    (found,) = run_json(f"locate {option}", make())
    assert (found["col"], found["row"]) == pytest.approx((col, row), abs=1e-3)
    assert (found["x"], found["y"]) == pytest.approx(
        (500000 + 10 * found["col"], 4000000 - 20 * found["row"])
    )
    assert (found["pixel"], found["inside"]) == (pixel, inside)


def test_a_point_on_an_edge_belongs_to_the_pixel_that_starts_there():
    locator = geotag.Locator(geotag.read(make("a.tif", t.scaled(15.1, 48.1, 0.1, 0.1))))
    there = locator.locate([(n, n) for n in range(50)], "pixel")
    assert [each.pixel for each in locator.locate([(p.x, p.y) for p in there], "map")] == [
        (n, n) for n in range(50)
    ]


def test_longitudes_find_a_grid_from_0_to_360():
    make("a.tif", t.scaled(230, 40, 1, 1) | geokeys(t.DEGREES))
    assert geotag.locate("a.tif", lonlat=(-128.5, 38.5)).pixel == (1, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_stream_keeps_one_line_for_each_point(encoding):
    text = "col;row\r\n1 2\n\n1,2\n1,5;2\n1.5, 2\noops\n3\t4"
    result = run("locate --stdin pixel", make(), input=text.encode(encoding), status=2)
    xs = [float(line.split()[2]) for line in result.stdout.splitlines()]
    assert xs == pytest.approx(
        [500010, 500010, 500015, 500015, math.nan, 500030], nan_ok=True, abs=0
    )
    assert "line 7" in result.stderr


def test_control_points_need_a_model_and_no_solution_is_said():
    bowl = [(c, r, c + 0.05 * c * c, -r) for c in (0, 4, 8) for r in (0, 3, 6)]
    make("a.tif", t.tiepoints(bowl))
    assert "--model" in refused("locate a.tif --pixel 1 1")
    assert run_json("locate a.tif --model poly2 --map 2.2 -1")[0]["col"] == pytest.approx(2)
    assert "no solution" in run("locate a.tif --model poly2 --map -6 0", status=1).stderr
    assert run_json("locate a.tif --model poly2 --map -6 0", status=1)[0]["col"] is None
    assert "no CRS" in refused("locate a.tif --model poly2 --lonlat 1 1")

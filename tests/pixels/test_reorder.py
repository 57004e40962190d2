"""`rectify` where it only reorders rows and columns: --wrap, south-up, mirrors, quarter turns."""

import json
import re

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.enums import MaskFlags

from tests.support.commands import refused, run


def grid(transform, width, height=5, crs="EPSG:4326"):
    values = np.random.default_rng(0).random((height, width), "float32")
    place = {"crs": crs, "transform": Affine.from_gdal(*transform)}
    with rasterio.open("a.tif", "w", "GTiff", width, height, 1, dtype="float32", **place) as file:
        file.write(values, 1)
    return values


def assert_each_value_stays_in_its_place(values, transform, turn=None):
    rows, cols = np.indices(values.shape).reshape(2, -1)
    xs, ys = Affine.from_gdal(*transform) * (cols + 0.5, rows + 0.5)
    if turn:
        xs = (xs + turn / 2 + 1e-3) % turn - turn / 2 - 1e-3
    with rasterio.open("out.tif") as file:
        t, found = file.transform, file.read(1, masked=True)
        has_mask = file.mask_flag_enums != ([MaskFlags.all_valid],)
    assert (t.a > 0, t.b, t.d, t.e < 0) == (True, 0, 0, True)
    new_cols, new_rows = ~t * (xs, ys)
    assert np.abs(np.array([new_cols, new_rows]) % 1 - 0.5).max() < 0.05
    assert (found.filled(-1)[new_rows.astype(int), new_cols.astype(int)] == values.ravel()).all()
    assert (found.count(), has_mask) == (values.size, found.size > values.size)
    return t.c, found.shape[1]


@pytest.mark.parametrize(
    "transform",
    [
        (320000, 30, 0, 9470000, 0, 30),
        (320000, 30, 0, 9470000, 0, 30.9),
        (320000, -1 / 3, 0, 9470000, 0, -1 / 3),
        (320000, 0, 30, 9470000, 31, 0),
        (320000, 2e-15, -30, 9470000, -31, 2e-15),
    ],
)
@pytest.mark.parametrize("resampling", ["nearest", "cubic"])
def test_flips_and_quarter_turns_change_no_value(transform, resampling):
    values = grid(transform, 300, 270, "EPSG:32740")
    run(f"rectify a.tif out.tif --resampling {resampling}")
    assert_each_value_stays_in_its_place(values, transform)


WRAPS = {
    "edges from 0": ((0, 0.5, 0, 10, 0, -1), 720, -180, 720),
    "centres from 0": ((-0.75, 1.5, 0, 10, 0, -1), 240, -180.75, 240),
    "south-up": ((0, 1, 0, -10, 0, 1), 360, -180, 360),
    "transposed": ((10, 0, 72, 10, -1, 0), 7, -206, 5),
    "from -360": ((-360, 1, 0, 10, 0, -1), 360, -180, 360),
    "from 20": ((20, 1, 0, 10, 0, -1), 360, -180, 360),
    "rounded size": ((-0.0416665, 0.083333, 0, 10, 0, -1), 4320, -180.0424, 4320),
    "all past 180": ((200, 0.7, 0, 10, 0, -1), 30, -160, 30),
    "across 180": ((120, 1, 0, 10, 0, -1), 170, -180, 360),
}


@pytest.mark.parametrize("case", WRAPS)
def test_wrap_moves_columns_by_whole_turns(case):
    transform, width, left, new_width = WRAPS[case]
    values = grid(transform, width)
    said = run("rectify a.tif out.tif --wrap").stderr
    assert "190 empty columns" in said if case == "across 180" else not said
    found = assert_each_value_stays_in_its_place(values, transform, 360)
    assert found == pytest.approx((left, new_width), abs=1e-4)


def test_the_advice_for_an_odd_pixel_size_works():
    grid((120, 0.7, 0, 10, 0, -0.7), 200)
    options = re.search(r"--pixel-size [\d. ]+", refused("rectify a.tif out.tif --wrap"))[0]
    run(f"rectify a.tif even.tif {options}")
    run("rectify even.tif out.tif --wrap")
    with rasterio.open("out.tif") as file:
        assert (file.bounds.left, file.bounds.right) == pytest.approx((-180, 180), abs=0.7)
        assert np.isnan(file.read(1)[file.read_masks(1) == 0]).all()


def test_wrap_counts_in_the_unit_of_the_crs():
    transform = (0, 2, 0, 10, 0, -1)
    values = grid(transform, 200, crs="EPSG:4807")
    run("rectify a.tif out.tif --wrap")
    assert assert_each_value_stays_in_its_place(values, transform, 400) == (-200, 200)


def test_wrap_says_when_it_drops_a_column_or_moves_none():
    transform = (-0.5, 1, 0, 10, 0, -1)
    values = grid(transform, 361)
    assert "left out 1 of the columns" in run("rectify a.tif out.tif --wrap").stderr
    assert_each_value_stays_in_its_place(values[:, :360], transform, 360)
    transform = (-180.5, 1, 0, 10, 0, -1)
    values = grid(transform, 361)
    assert "no column was moved" in run("rectify a.tif out.tif --wrap --force").stderr
    assert_each_value_stays_in_its_place(values, transform)


@pytest.mark.parametrize(
    ("transform", "crs", "options", "cause"),
    [
        ((0, 0.7, 0, 10, 0, -1), "EPSG:4326", "", "do not divide"),
        ((0, 30, 0, 10, 0, -1), "EPSG:4326", "", "more than twice"),
        ((0, 1, 0.1, 10, 0, -1), "EPSG:4326", "", "only reorders"),
        ((0, 1, 0, 10, 0, -1), "EPSG:4326", "--pixel-size 2 2", "only reorders"),
        ((0, 1, 0, 10, 0, -1), "EPSG:3857", "", "needs longitude and latitude"),
        ((0, 1, 0, 10, 0, -1), None, "", "--crs"),
    ],
)
def test_wrap_refuses_what_would_change_values(transform, crs, options, cause):
    grid(transform, 360, crs=crs)
    assert cause in refused(f"rectify a.tif out.tif --wrap {options}")


@pytest.mark.parametrize(
    ("case", "options"), [("world_from_0_to_360", "--wrap"), ("south_up_for_a_web_map", "")]
)
def test_reported_mistakes_are_mended(shared, case, options):
    wanted = json.loads((shared / "mistakes/expected.json").read_text())[case]
    run(f"rectify {options}", shared / "mistakes" / case / wanted["file"], "out.tif")
    with rasterio.open("out.tif") as file:
        assert list(file.transform.to_gdal()) == wanted["north_up"]
        for x, y, value in wanted["marks"]:
            assert next(file.sample([(x, y)]))[0] == value

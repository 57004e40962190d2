import random

import pytest
from pyproj import Geod, Transformer

import geotag
from geotag.crs import wgs84
from tests.support import tiffs as t
from tests.support.commands import run, run_json
from tests.support.ground import gdal_places, metres_apart


def test_utm_and_distances_against_proj():
    rng = random.Random(1)
    for code in (32601, 32633, 32760):
        ours, theirs = wgs84.Utm(code), Transformer.from_crs(code, 4326, always_xy=True)
        for _ in range(300):
            point = rng.uniform(-5e5, 15e5), rng.uniform(0, 9e6) + 1e6 * (code > 32700)
            (place,) = ours.from_map([point])
            assert place == pytest.approx(theirs.transform(*point), abs=1e-9)
            assert ours.to_map([place])[0] == pytest.approx(point, abs=1e-5)
            other = (
                place[0] + rng.uniform(-90, 90) * rng.random() ** 9,
                place[1] * (1 - rng.random() ** 9),
            )
            metres = Geod(ellps="WGS84").inv(*place, *other)[2]
            assert wgs84.metres_between(place, other) == pytest.approx(metres, rel=2e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("code", "edit"),
    [
        (32633, "set --crs EPSG:32634"),
        (32633, "set --crs EPSG:23033"),
        (3857, "adjust --translate 100 0"),
        (2263, "adjust --rotate 30"),
        (32633, "set --crs EPSG:4326 --bounds 15 36 15.1 36.1"),
    ],
)
def test_an_edit_reports_its_move_on_the_ground(code, edit):
    tags = t.scaled() | t.geokeys({1024: 1, 3072: code})
    before = gdal_places(t.make("old.tif", tags))
    (planned,) = run_json(edit, t.make("a.tif", tags), "--dry-run")
    assert "does not move" not in run(edit, "a.tif").stdout
    moved = pytest.approx(metres_apart(before, gdal_places("a.tif")), rel=1e-4)
    assert planned["pages"][0]["shift"]["ground_metres"] == moved
    assert run_json("diff old.tif a.tif", status=1)[0]["shift"]["ground_metres"] == moved


def test_a_datum_is_part_of_the_move():
    grid = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"
    first = geotag.set_georeference(t.make("a.tif", t.scaled(530000, 180000)), crs=grid)
    assert first.pages[0].shift.ground_metres is None
    assert "125 m on the ground" in run("set a.tif --crs EPSG:27700").stdout


def test_no_move_is_claimed_where_gdal_read_the_old_tags_otherwise():
    keys = t.geokeys({1024: 1, 1025: 2.0, 3072: 32633})
    before = gdal_places(t.make("a.tif", t.scaled() | keys))
    (page,) = geotag.fix("a.tif").pages
    assert page.shift.ground_metres == pytest.approx(
        metres_apart(before, gdal_places("a.tif")), rel=1e-4
    )
    assert page.shift.ground_metres > 10
    assert "does not move" not in " ".join(page.changes)


def test_the_map_info_and_geojson_agree_on_a_shifted_datum():
    path = t.make("a.tif", t.scaled(530000, 180000) | t.geokeys({1024: 1, 3072: 27700}))
    (report,) = geotag.validate_many(path, footprints=True)
    assert report.footprint == geotag.info(path).corners_lonlat
    assert metres_apart(report.footprint[:1], gdal_places(path)[:1]) < 0.001
    assert (
        f"[{report.footprint[0][0]:.9f}".rstrip("0")
        in run("export --format geojson -o -", path).stdout
    )


def test_swapped_bounds_are_swapped_back_whole():
    path = t.make()
    run("set a.tif --bounds 38 -89.875 38.125 -89.75 --crs EPSG:4326")
    run(geotag.validate(path).findings[0].command.removeprefix("geotag "))
    assert geotag.read(path).bounds == pytest.approx((-89.875, 38, -89.75, 38.125))


def test_the_summary_says_what_one_fix_mends():
    for name in "abc":
        t.make(f"{name}.tif", t.scaled() | t.geokeys(t.UTM, 2))
    assert "One geotag fix mends 3" in run("validate .", status=1).stdout


@pytest.mark.parametrize(
    ("code", "x", "y"), [(32633, 820_000, 4e6), (3857, 0, 18e6), (3413, 2e6, 2e6), (3035, 7e6, 5e6)]
)
def test_one_corner_stands_for_a_small_image_that_slides(code, x, y):
    tags = t.scaled(x, y, 900, 1100) | t.geokeys({1024: 1, 3072: code})
    before = gdal_places(t.make("a.tif", tags))
    (page,) = geotag.adjust("a.tif", translate=(300, 400)).pages
    moved = metres_apart(before, gdal_places("a.tif"))
    assert page.shift.ground_metres == pytest.approx(moved, rel=2e-3)


@pytest.mark.parametrize(
    ("code", "point"),
    [
        (4510, (4e5, 4e6)),
        (4490, (110, 30)),
        (3031, (1e6, 1e6)),
        (2154, (7e5, 66e5)),
        (4301, (135, 35)),
    ],
)
def test_degrees_agree_with_proj_whether_or_not_the_datum_has_a_shift(code, point):
    expected = Transformer.from_crs(code, 4326, always_xy=True).transform(*point)
    assert geotag.Crs.from_user_input(code).place_of(point) == pytest.approx(expected, abs=1e-9)


def test_no_town_is_named_for_an_image_of_the_whole_world():
    path = t.make("a.tif", t.geokeys(t.DEGREES))
    assert "would cover much of" in run("set --bounds -180 -90 180 90 --dry-run", path).stdout
    assert "would lie at" in run("set --bounds 4 45 5 46 --dry-run", path).stdout
    run("set --bounds -50 -180 50 180", path)
    advice = run("validate", path).stdout
    assert "it covers much of the world" in advice and "far from any town" not in advice
    run("set --crs ESRI:54009 --bounds -18e6 -9e6 18e6 9e6", path)
    assert "The image covers much of the world." in run("validate", path).stdout

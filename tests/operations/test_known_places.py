"""Landmarks, coordinates in another CRS, and the warning for a result outside its area."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json

PIXELS = [(0, 0), (8, 0), (8, 6), (0, 6)]
SHEET = (7_575_000, 25, 0.5, 6_284_000, 0.5, -25)


def geotransform(path="a.tif"):
    with rasterio.open(path) as dataset:
        return dataset.get_transform()


def corners(source, target, placed=SHEET):
    c, a, b, f, d, e = placed
    convert = Transformer.from_crs(source, target, always_xy=True).transform
    return [(i, j, *convert(c + a * i + b * j, f + d * i + e * j)) for i, j in PIXELS]


def write_points(points, header="col,row,lon,lat"):
    Path("p.csv").write_text("\n".join([header, *(",".join(map(repr, p)) for p in points)]))


def test_a_landmark_keeps_the_pixel_size_and_orientation():
    t.make("a.tif", t.matrix() | t.geokeys(t.UTM_POINT))
    run("set a.tif --landmark 2 3 501000 4002000")
    assert geotransform() == pytest.approx([501000 - 34, 8, 6, 4002000 + 12, 6, -8])


def test_a_landmark_in_degrees_as_we_print_them():
    t.make()
    result = run("set a.tif --landmark 4 3 48.1400°N 14.5700°E --points-crs EPSG:4326")
    assert geotag.locate("a.tif", pixel=(4, 3))[4:6] == pytest.approx((14.57, 48.14))
    assert "Austria" in result.stdout
    assert "--points-crs" in refused("set a.tif --landmark 4 3 48.14N 14.57E")


def test_a_landmark_needs_a_pixel_size_or_a_transform():
    t.make("a.tif", {})
    assert "--landmark and --pixel-size" in refused("set a.tif --landmark 1 1 5 5")
    run("set a.tif --landmark 1 1 500002 3999998 --pixel-size 2")
    assert geotransform() == [500000, 2, 0, 4000000, 0, -2]
    assert "do not go together" in refused("set a.tif --landmark 1 1 5 5 --origin 1 2")


def test_one_tiepoint_on_a_placed_image_names_the_landmark():
    t.make()
    assert "--landmark" in run("set a.tif --tiepoint 1 1 500100 4000000").stderr


@pytest.mark.parametrize(
    ("command", "result"),
    [
        ("fit a.tif --write", "a.tif"),
        ("rectify a.tif b.tif --force", "b.tif"),
        ("set a.tif", "a.tif"),
    ],
)
def test_points_in_another_crs(command, result):
    t.make("a.tif", {})
    write_points(corners(28407, 4284), "col,row,x,y")
    command += " --points p.csv --crs EPSG:28407"
    assert run(command).stderr.count("--points-crs") == 1
    run(command, "--points-crs", "EPSG:4284")
    middle = np.mean(corners(28407, 4326), axis=0)[2:]
    assert geotag.info(result).center_lonlat == pytest.approx(middle, abs=3e-4)


def test_corners_and_own_tiepoints_in_another_crs():
    degrees = corners(28407, 4284)
    t.make("a.tif", {})
    quad = [value for point in degrees for value in point[2:]]
    geotag.set_georeference("a.tif", quad=quad, points_crs=4284, crs=28407)
    assert geotransform() == pytest.approx(SHEET, abs=1e-4)
    t.make("a.tif", t.tiepoints(degrees) | t.geokeys({1024: 2, 1025: 1, 2048: 4284}))
    assert "--points-crs EPSG:4284" in refused("fit a.tif --crs EPSG:28407")
    run("fit a.tif --crs EPSG:28407 --points-crs EPSG:4284 --write")
    assert geotransform() == pytest.approx(SHEET, abs=1e-4)


def test_headed_degrees_are_converted_unless_the_datum_matters():
    t.make("a.tif", {})
    write_points(corners(28407, 4284))
    message = refused("fit a.tif --points p.csv --crs EPSG:28407")
    assert "--points-crs EPSG:4284" in message and "--points-crs EPSG:4326" in message
    write_points(corners(25833, 4326, t.ROTATED))
    assert "converted" in run("fit a.tif --points p.csv --crs EPSG:25833 --write").stderr
    assert geotransform() == pytest.approx(t.ROTATED, abs=1e-4)


def test_an_iiif_annotation_as_points():
    t.make("a.tif", {})
    features = [
        {"properties": {"resourceCoords": p[:2]}, "geometry": {"coordinates": p[2:]}}
        for p in corners(32633, 4326, t.ROTATED)
    ]
    Path("map.json").write_text(json.dumps({"type": "Annotation", "body": {"features": features}}))
    run("fit a.tif --points map.json --crs EPSG:32633 --write")
    assert geotransform() == pytest.approx(t.ROTATED, abs=1e-4)


@pytest.mark.parametrize(
    "command",
    [
        "set a.tif --origin 5000000 400000",
        "set a.tif --crs EPSG:27700",
        "adjust a.tif --translate 4000000 0",
        "copy far.tif a.tif",
        "import a.tif --from far.wld",
        "rectify far.tif b.tif",
    ],
)
def test_every_edit_warns_once_of_a_result_outside_the_area(command):
    t.make(), t.make("far.tif", t.matrix((5e6, 8, 6, 4e5, 6, -8)) | t.geokeys(t.UTM))
    Path("far.wld").write_text("10\n0\n0\n-10\n5000000\n400000\n")
    assert run(command).stderr.count("outside the area of use") == 1


def test_whoever_wants_to_reproject_gets_the_command():
    t.make("my map.tif", t.matrix() | t.geokeys(t.UTM))
    name = '"my map.tif"' if os.name == "nt" else "'my map.tif'"
    wanted = f"gdalwarp -t_srs EPSG:4326 {name} reprojected.tif"
    assert wanted in refused("rectify 'my map.tif' b.tif --crs EPSG:4326")
    assert wanted in run("set 'my map.tif' --crs EPSG:4326 --dry-run").stderr
    assert run("set 'my map.tif' --crs EPSG:23033").stderr == ""


@pytest.mark.parametrize(
    "pasted",
    [
        ["36.1442°N", "15.0004°E"],
        ["36.1442°N", "15.0004°E,"],
        ["36.1442°N 15.0004°E"],
        ["lon 15.0004, lat 36.1442"],
        ["15.0004,", "36.1442"],
    ],
)
def test_printed_coordinates_are_accepted(pasted):
    t.make()
    assert run_json("locate a.tif --lonlat", *pasted)[0]["pixel"] == [3, 2]
    assert run_json("identify a.tif --limit 1 --near", *pasted)[0]["candidates"][0]["is_present"]


def test_numpy_values_keep_their_precision():
    t.make()
    geotag.set_georeference(
        "a.tif", origin=np.array([500000.23, 5412345.23]), pixel_size=np.float32(0.5)
    )
    assert geotransform() == [500000.23, 0.5, 0, 5412345.23, 0, -0.5]
    geotag.set_georeference(
        "a.tif", tiepoints=np.array([[2, 2, 500001, 5e6]]), pixel_size=np.ones(2)
    )
    assert geotransform() == [499999, 1, 0, 5000002, 0, -1]


def test_a_transform_in_the_other_order():
    transform = geotag.read(t.make()).transform
    with pytest.raises(geotag.GeotagError, match="transform="):
        geotag.set_georeference("a.tif", geotransform=transform)
    result = geotag.set_georeference("a.tif", geotransform=tuple(transform)[:6], dry_run=True)
    assert "rasterio's order" in result.warnings[0]


def test_a_stored_fit_with_a_blunder_is_no_success():
    t.make("a.tif", {}, size=(90, 90))
    points = [(i, j, 5e5 + i, 4e6 - j) for i in (0, 40, 90) for j in (0, 30, 90)]
    points[4] = (40, 30, 500_400, 4e6 - 30)
    write_points(points, "col,row,x,y")
    command = "fit a.tif --points p.csv --crs EPSG:32633 --write"
    assert "--exclude 5" in run(command, status=1).stderr
    run(command, "--exclude", 5)
    assert geotransform() == pytest.approx([5e5, 1, 0, 4e6, 0, -1])


@pytest.mark.parametrize("option", ["--landmark 4 3", "--origin"])
def test_one_point_in_degrees_on_a_projected_image_names_points_crs(option):
    t.make()
    assert "--points-crs" in run("set a.tif", *option.split(), 15.0031, 36.1442).stderr
    assert "warning" not in run("set a.tif", *option.split(), 16, 37).stderr

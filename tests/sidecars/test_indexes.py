"""STAC Items and KML overlays, as other programs read them."""

import math
from pathlib import Path

import pystac
import pytest
import rasterio
from pystac.extensions.projection import ProjectionExtension
from rasterio.warp import transform_bounds

import geotag
from tests.support import tiffs as t
from tests.support.commands import run
from tests.support.ground import gdal_places
from tests.support.layouts import by_gdal
from tests.support.oracles import gdal_view

PLACES = {
    "utm": "--crs EPSG:32633 --bounds 400000 4000000 440000 4040000",
    "across": "--crs EPSG:32660 --bounds 800000 1000000 880000 1080000",
    "degrees": "--crs EPSG:4326 --bounds 10 50 10.5 50.25",
}


@pytest.mark.parametrize("place", PLACES)
def test_pystac_loads_an_item_with_rasterios_bounds(place):
    run(f"set {by_gdal('a b.tif', placed=False).name!r} {PLACES[place]}")
    run("export . --format stac")
    item = pystac.Item.from_file("a b.stac.json")
    projection = ProjectionExtension.ext(item)
    with rasterio.open("a b.tif") as dataset:
        bounds = transform_bounds(dataset.crs, "EPSG:4326", *dataset.bounds)
        assert projection.code == dataset.crs.to_string()
        assert projection.transform == list(dataset.transform)[:6]
        assert projection.shape == list(dataset.shape)
    assert item.bbox == pytest.approx(bounds, abs=1e-5)
    polygons = item.geometry["coordinates"]
    rings = [each[0] for each in polygons] if place == "across" else polygons
    xs, ys = zip(*(point for ring in rings for point in ring), strict=True)
    xs = [x % 360 for x in xs]
    assert (min(xs), min(ys), max(xs), max(ys)) == pytest.approx(
        (bounds[0], bounds[1], bounds[2] % 360, bounds[3]), abs=1e-5
    )


def test_gdal_reads_the_overlay_in_its_place():
    run(f"set {by_gdal('a.tif', placed=False)} {PLACES['degrees']}")
    run("export a.tif -o a.kml")
    assert gdal_view("a.kml")[0] == pytest.approx(gdal_view("a.tif")[0], abs=1e-12)


def test_an_overlay_of_a_projected_image_reads_back():
    run(f"set {by_gdal('a&b.tif', placed=False)} {PLACES['utm']}")
    run("export . --format kml")
    assert "a&amp;b" in Path("a&b.kml").read_text()
    corners = [point[2:4] for point in geotag.info("a&b.kml").ref.control_points]
    wanted = gdal_places("a&b.tif")
    assert len(corners) == 4
    assert all(min(math.dist(corner, each) for each in wanted) < 1e-8 for corner in corners)


def test_no_image_is_called_written_when_the_index_is_not():
    t.make("a.tif"), Path("junk.tif").write_text("no TIFF"), Path("index.csv").write_text("old")
    result = run("export a.tif junk.tif --format csv -o index.csv --force", status=2)
    assert "written" not in result.stdout and "the existing file was kept" in result.stderr
    assert Path("index.csv").read_text() == "old"

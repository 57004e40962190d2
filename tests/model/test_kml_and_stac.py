"""KML, STAC and .aux.xml exports, as other programs read them back."""

import json
import shutil
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import Transformer

import geotag
from geotag.text.uri import href_of
from tests.support.commands import refused, run
from tests.support.layouts import by_gdal, cog

EDGE = 20037508.342789244
SINUSOIDAL = "+proj=sinu +R=6371007.181"


def placed(crs, bounds, name="a.tif"):
    geotag.set_georeference(by_gdal(name, placed=False, size=200), crs=crs, bounds=bounds)


def exported(kind, name="a.tif"):
    result = run(f"export --format {kind} -o -", name)
    return result.stdout, result.stderr


def box_of(kml):
    box = ElementTree.fromstring(kml).find(".//{*}LatLonBox")
    return [(each.tag.rpartition("}")[2], float(each.text)) for each in box]


@pytest.mark.parametrize(
    ("crs", "bounds", "wanted"),
    [
        ("EPSG:4326", (10, 40, 12, 41), (41, 40, 12, 10)),
        ("EPSG:4326", (-180.25, -60, 179.75, 60), (60, -60, 179.75, -180.25)),
        ("EPSG:4326", (-180.01, 0, -170, 10), (10, 0, -170, -180.01)),
        ("EPSG:4326", (-0.5, -90.5, 359.5, 90.5), (90.5, -90.5, 359.5, -0.5)),
        ("EPSG:4326", (200, 0, 210, 10), (10, 0, -150, -160)),
        ("EPSG:4326", (170, 0, 185, 10), (10, 0, 185, 170)),
        ("+proj=eqc +R=6378137", (-EDGE, -EDGE / 2, EDGE, EDGE / 2), (90, -90, 180, -180)),
        ("EPSG:3857", (-EDGE - 0.001, -EDGE, EDGE + 0.001, EDGE), (85.0511, -85.0511, 180, -180)),
    ],
)
def test_a_box_is_in_the_order_of_the_schema_and_in_its_place(crs, bounds, wanted):
    placed(crs, bounds)
    kml, notes = exported("kml")
    names, values = zip(*box_of(kml), strict=True)
    assert (names, values) == (("north", "south", "east", "west"), pytest.approx(wanted, abs=1e-4))
    assert ("pixels off" in notes) == (crs == "EPSG:3857")
    assert ("beyond a pole" in notes) == (wanted[0] > 90)


@pytest.mark.parametrize(
    ("crs", "options", "cause"),
    [
        ("EPSG:3413", {"bounds": (-1e6, -2e6, 3e6, 1e6)}, "surrounds a pole"),
        (SINUSOIDAL, {"bounds": (-2e7, -1e7, 2e7, 1e7)}, "no longitude and latitude"),
        ("EPSG:4326", {"geotransform": (0, 1.8, 0, -90, 0, 0.9)}, "geotag rectify"),
    ],
)
def test_kml_refuses_what_an_overlay_cannot_show(crs, options, cause):
    geotag.set_georeference(by_gdal("a.tif", placed=False, size=200), crs=crs, **options)
    assert cause in refused("export a.tif --format kml")


def test_links_are_uris():
    name = "maps & plans #2 (100%) é.tif"
    placed("EPSG:4326", (10, 40, 12, 41), name)
    in_kml = ElementTree.fromstring(exported("kml", name)[0]).findtext(".//{*}href")
    in_stac = json.loads(exported("stac", name)[0])["assets"]["image"]["href"]
    assert in_kml == in_stac == "maps%20%26%20plans%20%232%20%28100%25%29%20%C3%A9.tif"
    assert unquote(in_kml) == name
    assert "do not decode it" in exported("stac", name)[1]
    assert href_of("D:/old maps/a.tif", []) == "file:///D:/old%20maps/a.tif"
    assert href_of("https://example.org/a b%2B.tif", []) == "https://example.org/a%20b%2B.tif"


def test_stac_names_the_media_type():
    cog(), by_gdal("plain.tif", size=600), by_gdal("a.png", driver="PNG")
    for name, wanted in {
        "cog.tif": "image/tiff; application=geotiff; profile=cloud-optimized",
        "plain.tif": "image/tiff; application=geotiff",
        "a.png": "image/png",
    }.items():
        assert json.loads(exported("stac", name)[0])["assets"]["image"]["type"] == wanted


@pytest.mark.parametrize(
    ("crs", "bounds", "bbox", "has_centre"),
    [
        ("EPSG:4326", (170, -20, 190, -10), (170, -20, -170, -10), True),
        ("EPSG:8859", (-1.8e7, -9e6, 1.8e7, 9e6), (-180, -90, 180, 90), True),
        (SINUSOIDAL, (-4447802, -10007555, -3335851, -8895604), (-180, -80.4, -172.8, -80), False),
    ],
)
def test_the_box_and_centre_of_a_stac_item(crs, bounds, bbox, has_centre):
    placed(crs, bounds)
    item = json.loads(exported("stac")[0])
    assert item["bbox"] == pytest.approx(bbox, abs=0.1)
    assert ("proj:centroid" in item["properties"]) == has_centre


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_each_export_reads_back_to_the_same_place(seed):
    rng = np.random.default_rng(seed)
    lon, lat = [rng.uniform(-180, 180), 179.999][seed % 4 == 0], rng.uniform(-70, 70)
    zone = int(lon + 180) // 6 + 1
    crs = [4326, 3857, 32600 + zone, 32700 + zone, 3413 if lat > 0 else 3031][seed % 5]
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    pixel = 1e-4 if crs == 4326 else 10
    transform = (
        Affine.translation(*to_degrees(lon, lat, direction="INVERSE"))
        * Affine.rotation(rng.choice([0, rng.uniform(0, 360)]))
        * Affine.scale(pixel, -pixel)
    )
    geotag.set_georeference(by_gdal("a.tif"), crs=crs, geotransform=transform.to_gdal())
    pixels = np.array([[0, 40, 40, 0, 20], [0, 0, 40, 40, 20]])
    wanted = np.array(to_degrees(*transform * pixels))

    def assert_same_place(crs, transform):
        found = Transformer.from_crs(crs, 4326, always_xy=True).transform(*transform * pixels)
        assert np.abs((found - wanted + 180) % 360 - 180).max() < 1e-6

    item = json.loads(exported("stac")[0])
    about = item["properties"]
    assert_same_place(about["proj:code"], Affine(*about["proj:transform"]))
    lons, lats = to_degrees(*transform * (0.5 + pixels * 39 / 40))
    assert shapely.contains_xy(
        shapely.geometry.shape(item["geometry"]), (lons + 180) % 360 - 180, lats
    ).all()

    shutil.copy(by_gdal("bare.tif", placed=False), "b.tif")
    Path("bare.tif.aux.xml").write_text(exported("aux")[0], "utf-8")
    with rasterio.open("bare.tif") as file:
        assert_same_place(file.crs, file.transform)

    Path("overlay.kml").write_text(kml := exported("kml")[0], "utf-8")
    if quad := ElementTree.fromstring(kml).findtext(".//{*}coordinates"):
        corners = np.array([each.split(",") for each in quad.split()], float)[::-1].T
    else:
        north, south, east, west = (value for _, value in box_of(kml))
        corners = np.array([[west, east, east, west], [north, north, south, south]])
    assert np.abs((corners - wanted[:, :4] + 180) % 360 - 180).max() < 1e-6
    run("import b.tif --from overlay.kml")
    ref = geotag.read("b.tif").unwrapped()
    ours = ref.corners or [point[2:4] for point in ref.control_points]
    assert np.abs((np.transpose(ours) - wanted[:, :4] + 180) % 360 - 180).max() < 1e-6

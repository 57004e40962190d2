import geotag
from tests.support import tiffs as t
from tests.support.commands import run
from tests.support.oracles import gdal_view
from tests.support.tiffs import make


def test_stripping_the_crs_leaves_the_image_in_place():
    path = make("a.tif", t.scaled() | t.geokeys(t.UTM_POINT))
    before = gdal_view(path)[0]
    run("strip --only crs", path)
    assert (gdal_view(path)[0], geotag.read(path).crs) == (before, None)
    run("strip --only crs", make("b.tif"))
    assert gdal_view("b.tif")[:2] == (t.NORTH_UP, None)


def test_stripping_the_transform_leaves_the_crs():
    geotag.strip(make(), only="transform")
    assert (geotag.read("a.tif").form, gdal_view("a.tif")[1].to_epsg()) == ("none", 32633)

"""Bytes, open files, and the objects of rasterio, pyproj and tifffile."""

import io
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from affine import Affine

import geotag
from tests.support.layouts import by_gdal, cog
from tests.support.oracles import gdal_view, is_cog
from tests.support.tiffs import UTM, UTM_POINT, geokeys, make, matrix, scaled, tiepoints

KINDS = {
    "north up": scaled() | geokeys(UTM),
    "rotated": matrix() | geokeys(UTM),
    "point": scaled() | geokeys(UTM_POINT),
    "points": tiepoints([(0, 0, 5e5, 4e6), (8, 0, 500080, 4e6), (0, 6, 5e5, 3999900)])
    | geokeys(UTM),
}


def test_bytes_and_open_files_read_as_the_file_does():
    path = make()
    with open(path, "rb") as file:
        for held in (path.read_bytes(), io.BytesIO(path.read_bytes()), file):
            assert geotag.read(held) == geotag.info(held).ref == geotag.read(path)
            assert geotag.validate(held).valid
        assert not file.closed


@pytest.mark.parametrize("kind", KINDS)
def test_georeferencing_crosses_to_other_libraries_and_back(kind):
    ref, wanted = geotag.read(make("a.tif", KINDS[kind])), gdal_view("a.tif")
    tifffile.imwrite("b.tif", np.ones((6, 8), "uint8"), extratags=ref.to_extratags())
    shape = {"width": 8, "height": 6, "count": 1, "dtype": "uint8"}
    rasterio.open("c.tif", "w", **shape, **ref.to_profile()).close()
    Path("d.tif").write_bytes(geotag.embed(make("bare.tif", {}).read_bytes(), ref))
    with rasterio.open("a.tif") as dataset:
        geotag.write("bare.tif", geotag.Georeference.from_rasterio(dataset))
    for name in ("b.tif", "c.tif", "d.tif", "bare.tif"):
        assert gdal_view(name) == wanted, name


def test_embedding_keeps_a_cog():
    ref = geotag.read(cog()).rotated(10)
    Path("b.tif").write_bytes(geotag.embed(Path("cog.tif").read_bytes(), ref))
    assert is_cog("b.tif")
    assert gdal_view("b.tif")[0] == pytest.approx(ref.geotransform)


@pytest.mark.parametrize("theirs", [rasterio.CRS, pyproj.CRS])
def test_coordinate_systems_cross_both_ways(theirs):
    path, transform = by_gdal("a.tif"), Affine(2, 0, 400000, 0, -2, 5000000)
    geotag.set_georeference(path, crs=theirs.from_epsg(25833), transform=transform)
    assert theirs.from_user_input(geotag.read(path).crs).to_epsg() == 25833
    assert gdal_view(path)[0] == transform.to_gdal()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: geotag.read(42), "not int"),
        (lambda: geotag.write("a.tif", (1, 2)), "ref must be"),
        (lambda: geotag.adjust("a.tif", translate="10 0"), "translate must be"),
        (lambda: geotag.set_georeference("a.tif", bounds=(1, 2, "3", None)), "bounds must be"),
        (lambda: geotag.embed("a.tif", geotag.read("a.tif")), "data must be"),
        (lambda: geotag.Georeference.from_rasterio("a.tif"), "dataset"),
    ],
)
def test_a_wrong_type_is_named(call, named):
    make()
    with pytest.raises(geotag.InvalidTypeError, match=named):
        call()

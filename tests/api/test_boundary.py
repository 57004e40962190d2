"""What the library makes of the values that programs pass in, and how its results print."""

import gc
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine

import geotag
from geotag.operations.strip import Strip
from tests.support import tiffs as t
from tests.support.layouts import by_gdal
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

UTM_33N = "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=500000 +datum=WGS84"


@pytest.mark.parametrize("pair", [(np.float32(0.04),) * 2, np.full(2, 0.04, "float32")])
def test_float32_does_not_round_the_coordinates(pair):
    path = make("a.tif", t.scaled(y=5412345.23) | t.geokeys(t.UTM))
    ref, one = geotag.read(path), np.float32(1.5)
    geotag.adjust(path, translate=pair)
    assert gdal_view(path)[0][3] == pytest.approx(5412345.27, abs=1e-6)
    assert ref.translated(*pair).transform.f == pytest.approx(5412345.27, abs=1e-6)
    assert ref.scaled(one, about=pair) == ref.scaled(1.5, about=tuple(map(float, pair)))
    assert ref.rotated(one).shifted(*pair) == ref.rotated(1.5).shifted(*map(float, pair))
    assert type(geotag.Georeference(np.int64(4), 3, np.eye(3, dtype="f4")).transform.c) is float


def test_arrays_serve_for_sequences():
    geotag.set_georeference(make(), pixel_size=np.array([2, 3], "f4"), origin=np.array([1, 2]))
    assert gdal_view("a.tif")[0] == (1, 2, 0, 2, 0, -3)
    geotag.set_georeference("a.tif", tiepoints=np.array([[0, 0, 1, 2], [1, 0, 3, 4], [0, 1, 5, 9]]))
    assert len(gdal_view("a.tif")[2]) == 3


@pytest.mark.parametrize("numbers", [t.NORTH_UP, (500000, 8, 6, 4e6, 6, -8), (0, 1, 0, 90, 0, -1)])
def test_gdals_order_is_refused_as_a_transform(numbers):
    ref = geotag.read(make())
    for call in (
        lambda: geotag.set_georeference("a.tif", transform=numbers),
        lambda: ref.with_transform(numbers),
        lambda: geotag.Georeference(transform=numbers),
        lambda: geotag.write_world_file("a.tfw", numbers),
    ):
        with pytest.raises(geotag.InvalidValueError, match="GDAL"):
            call()
    right = Affine.from_gdal(*numbers)
    assert ref.with_transform(tuple(right)[:6]).geotransform == numbers


def test_none_means_the_default_log():
    geotag.adjust(make(), translate=(1, 1), undo_log=None)
    with geotag.run(undo_log=None):
        geotag.strip("a.tif")
    assert len(geotag.list_runs()) == 2


def test_crss_are_equal_when_they_mean_the_same():
    ours, gdals = geotag.read(make()).crs, geotag.read(by_gdal("g.tif")).crs
    assert ours.keys != gdals.keys
    assert len({ours, gdals}) == 1
    for same in ("EPSG:32633", 32633, UTM_33N, pyproj.CRS(32633), rasterio.CRS.from_epsg(32633)):
        assert gdals == same
    on_the_ellipsoid = UTM_33N.replace("datum", "ellps")
    for other in ("EPSG:32634", "EPSG:25833", "EPSG:32633+5773", on_the_ellipsoid, "no", None, 1.5):
        assert gdals != other
    shifted = geotag.Crs.from_user_input(f"{on_the_ellipsoid} +towgs84=1,2,3")
    assert shifted not in (on_the_ellipsoid, f"{on_the_ellipsoid} +towgs84=1,2,4")


def test_the_constructor_takes_every_crs_that_set_does():
    Path("a.prj").write_text(pyproj.CRS(32633).to_wkt("WKT1_ESRI"))
    given = ["EPSG:32633", np.int32(32633), UTM_33N, pyproj.CRS(32633), "a.prj", make()]
    assert {geotag.Georeference(crs=each).crs.epsg for each in given} == {32633}


def test_wkt_comes_in_the_dialect_asked_for():
    crs = geotag.read(make()).crs
    assert crs.to_wkt("WKT1_GDAL") == pyproj.CRS(32633).to_wkt("WKT1_GDAL")
    assert crs.to_wkt(version=pyproj.enums.WktVersion.WKT1_ESRI).startswith('PROJCS["WGS_1984')
    assert crs.to_wkt().startswith("PROJCRS[")
    assert rasterio.CRS.from_user_input(crs).to_epsg() == pyproj.CRS(crs).to_epsg() == 32633


def test_results_print_short_and_true():
    result = geotag.set_georeference(make(), crs="EPSG:32634")
    assert repr(result.pages[0].shift).startswith("Shift(ground_metres=5399")
    assert "ground_metres=5399" in repr(result) and "EPSG:32634" in repr(result.pages[0].after)
    values = (result, result.pages[0], result.pages[0].after, geotag.info("a.tif"))
    assert max(len(repr(each)) for each in (*values, geotag.validate("a.tif"))) < 300


def test_a_batch_that_never_ran_warns(recwarn):
    with pytest.warns(RuntimeWarning, match="without having run"):
        geotag.edit_many(make(), geotag.Strip())
        gc.collect()
    list(geotag.edit_many("a.tif", geotag.Strip()))
    gc.collect()
    assert not recwarn.list


def test_an_unexpected_exception_keeps_its_traceback(monkeypatch):
    monkeypatch.setattr(Strip, "apply", lambda *_: 1 / 0)
    with pytest.raises(geotag.GeotagError) as caught:
        geotag.strip(make())
    assert caught.value.__cause__.__traceback__ is not None
    from_a_worker = pickle.loads(pickle.dumps(caught.value))
    assert "1 / 0" in from_a_worker.__notes__[0]


@pytest.mark.parametrize("broken", ["apply", "__post_init__"])
def test_debug_prints_it(broken):
    make()
    code = f"import geotag.cli as c, geotag as g; g.Strip.{broken} = lambda *_: 1 / 0; c.main()"
    for flags, expected in (([], "geotag --debug"), (["--debug"], "Traceback")):
        command = [sys.executable, "-c", code, *flags, "strip", "a.tif"]
        result = subprocess.run(command, capture_output=True, text=True)
        assert (result.returncode, expected in result.stderr) == (2, True)
        assert ("Traceback" in result.stderr) == bool(flags)

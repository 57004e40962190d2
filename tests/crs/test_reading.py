import pytest
from pyproj import CRS

import geotag
from tests.support import tiffs as t
from tests.support.commands import run, run_json
from tests.support.crs_checks import assert_equivalent
from tests.support.oracles import gdal_view

PROJECTED = {1024: 1, 2048: 4326, 3072: 32767, 3074: 32767, 3076: 9001}
ORIGIN = {3080: 12.0, 3081: 40.0, 3082: 1000.0, 3083: 2000.0}
CENTRE = {3088: 12.0, 3089: 40.0, 3082: 1000.0, 3083: 2000.0}
PARALLELS = {3078: 35.0, 3079: 45.0}
OBLIQUE = CENTRE | {3094: 30.0, 3093: 0.999, 3096: 30.0}
METHODS = {
    **dict.fromkeys((1, 9, 16), ORIGIN | {3092: 0.999}),
    **dict.fromkeys((3, 4), OBLIQUE),
    7: ORIGIN | {3081: 0.0, 3092: 0.99},
    **dict.fromkeys((8, 11, 13), ORIGIN | PARALLELS),
    **dict.fromkeys((10, 12, 19, 21), CENTRE),
    14: CENTRE | {3092: 0.999},
    15: {3081: -71.0, 3095: 10.0, 3082: 0.0, 3083: 0.0},
    17: CENTRE | {3089: 0.0, 3078: 30.0},
    **dict.fromkeys((18, 22), ORIGIN),
    **dict.fromkeys((20, 23, 24, 25), CENTRE | {3089: 0.0}),
    26: {3080: 173.0, 3081: -41.0, 3082: 1000.0, 3083: 2000.0},
    27: ORIGIN | {3081: 0.0, 3092: 1.0},
    28: ORIGIN | {3081: 0.0, 3078: 30.0},
    9815: OBLIQUE | {3090: 1000.0, 3091: 2000.0},
}
USER_DEFINED = {1024: 2, 2048: 32767, 2054: 9102}
OTHERS = {
    "projection by code": {**PROJECTED, 3074: 16033},
    "feet": {**PROJECTED, 3075: 1, 3076: 9003, **METHODS[1]},
    "unit by size": {**PROJECTED, 3075: 1, 3076: 32767, 3077: 0.5, **METHODS[1]},
    "feet on a metre code": {1024: 1, 3072: 26942, 3076: 9003},
    "another base on a code": {1024: 1, 3072: 32633, 2048: 4230},
    "datum by code": USER_DEFINED | {2050: 6230},
    "ellipsoid by code": USER_DEFINED | {2050: 32767, 2056: 7022},
    "axes": USER_DEFINED | {2050: 32767, 2056: 32767, 2057: 6378000.0, 2058: 6357000.0},
    "flattening": USER_DEFINED | {2050: 32767, 2056: 32767, 2057: 6378000.0, 2059: 297.0},
    "meridian by code": USER_DEFINED | {2050: 32767, 2056: 7022, 2051: 8903},
    "meridian by longitude": USER_DEFINED | {2050: 32767, 2056: 7022, 2051: 32767, 2061: 10.0},
    "Esri citation": {
        1024: 32767,
        3073: "ESRI PE String = " + CRS("ESRI:54009").to_wkt("WKT1_ESRI"),
    },
}
CASES = {
    f"method {code}": {**PROJECTED, 3075: code, **keys} for code, keys in METHODS.items()
} | OTHERS


def with_keys(keys, minor=0):
    return t.make("a.tif", t.scaled(10, 20, 1, 1) | t.geokeys(keys, minor))


@pytest.mark.parametrize("case", CASES)
def test_user_defined_keys_mean_what_they_mean_to_gdal(case):
    crs = geotag.read(with_keys(CASES[case])).crs
    points = [(10, 20)] if crs.to_pyproj().is_geographic else [(10, 20), (50000, -80000)]
    assert_equivalent(crs.to_pyproj(), CRS(gdal_view("a.tif")[1]), points, case)
    assert crs.epsg is None


@pytest.mark.parametrize(
    ("method", "twin"),
    [
        (2, "+proj=alsk +ellps=WGS84"),
        (5, "+proj=somerc +lat_0=40 +lon_0=12 +ellps=WGS84"),
        (6, "+proj=somerc +lat_0=40 +lon_0=12 +ellps=WGS84"),
    ],
)
def test_the_methods_that_gdal_ignores(method, twin):
    crs = geotag.read(with_keys({**PROJECTED, 3075: method, 3088: 12.0, 3089: 40.0})).crs
    assert_equivalent(crs.to_pyproj(), CRS(twin), [(50000, 80000)], method)


@pytest.mark.parametrize(
    ("keys", "twin"),
    [
        ({1024: 3, 2048: 4978}, "EPSG:4978"),
        (t.DEGREES | {4096: 4979}, "EPSG:4979"),
        (t.UTM | {4096: 5773}, "EPSG:32633+5773"),
        (t.UTM | {3076: 9001, 2048: 4326}, "EPSG:32633"),
    ],
)
def test_codes_of_every_kind(keys, twin):
    assert geotag.read(with_keys(keys, minor=1)).crs.to_pyproj() == CRS(twin)


def test_towgs84():
    shift = (1.0, 2.0, 3.0, 0.1, 0.2, 0.3, 4.0)
    crs = geotag.read(with_keys(OTHERS["ellipsoid by code"] | {2062: shift})).crs.to_pyproj()
    assert crs.coordinate_operation.towgs84 == list(shift)


def test_info_shows_the_name_the_unit_and_degrees():
    text = run("info", t.make()).stdout
    assert "WGS 84 / UTM zone 33N (EPSG:32633), in metre" in text
    assert "lon 15.0000000, lat 36.1447181" in text
    assert run_json("info a.tif")[0]["crs"]["epsg"] == 32633


@pytest.mark.parametrize(
    ("keys", "distance"),
    [
        (t.UTM | {3076: 9001}, "1 m"),
        (t.UTM | {3076: 9002}, "0.305 m"),
        (t.DEGREES | {2054: 9102}, "108 km"),
        ({1024: 1, 3072: 4269, 3076: 9001}, "108 km"),
        ({1024: 2, 2048: 32633, 2054: 9102}, "1 m"),
    ],
)
def test_a_move_is_told_in_the_unit_of_the_crs(keys, distance):
    assert f"moves up to {distance} (" in run("adjust --translate 1 0", with_keys(keys)).stdout

"""What geotag says of other readers, against those readers."""

import json
import re
import subprocess

import pytest
from pyproj import CRS

import geotag
from geotag.crs import readers
from tests.support import tiffs as t
from tests.support.commands import refused, run
from tests.support.ground import gdal_places, lonlats, metres_apart
from tests.support.oracles import gdal_view

ERDAS = "IMAGINE GeoTIFF Support\nCopyright\n$Revision: 1.1 $\n"
USER = {1024: 1, 2048: 4326, 3072: 32767, 3074: 32767, 3076: 9001}
MERCATOR = USER | {3075: 7, 3080: 0.0, 3081: 0.0, 3092: 1.0}
CONE = USER | {3075: 8, 3078: 33.0, 3079: 45.0}
PARIS = USER | {
    2048: 4807,
    3075: 9,
    3080: 0.0,
    3081: 52.0,
    3082: 6e5,
    3083: 2.2e6,
    3092: 0.99987742,
}
OBLIQUE = USER | {3075: 3, 3088: 10.0, 3089: 40.0, 3093: 1.0, 3094: 30.0, 3096: 30.0}
# Keys, and the one rule that they fire.
CASES = {
    "feet beside a code": ({1024: 1, 3072: 26915, 3076: 9003}, "crs-override"),
    "another base": (t.UTM | {2048: 4230}, "crs-override"),
    "a projection key loses": (t.UTM | {3074: 16034}, "crs-override"),
    "a meridian loses": (t.UTM | {2051: 8903}, "crs-override"),
    "an axis loses": (t.UTM | {2057: 6370000.0}, "crs-override"),
    "a citation loses": (
        t.UTM | {3073: "ESRI PE String = " + CRS(32634).to_wkt("WKT1_ESRI")},
        "crs-override",
    ),
    "Esri's own projection": (
        {
            1024: 32767,
            2048: 4326,
            3073: "ESRI PE String = " + CRS("ESRI:54009").to_wkt("WKT1_ESRI"),
        },
        None,
    ),
    "a conic's origin twice": (
        CONE | {3080: -100.0, 3081: 40.0, 3084: -96.0, 3085: 23.0},
        "parameter-conflict",
    ),
    "an azimuthal's origin twice": (
        USER | {3075: 10, 3080: 10.0, 3081: 52.0, 3088: 9.0, 3089: 50.0},
        "parameter-conflict",
    ),
    "grads": (PARIS | {2054: 9105}, "readers-disagree"),
    "implied grads": (PARIS, "readers-disagree"),
    "an azimuth in grads": (OBLIQUE | {2060: 9105}, "readers-disagree"),
    "an ellipsoid in feet": (
        USER | {2048: 32767, 2052: 9002, 2057: 20925646.0, 2059: 298.257, 3074: 16033},
        "readers-disagree",
    ),
    "ERDAS units": (
        USER | {2048: 4269, 3074: 16015, 3073: ERDAS + "Projection = UTM\nUnits = feet"},
        "readers-disagree",
    ),
    "ERDAS units and parameters": (
        CONE | {3084: -96.0, 3085: 23.0, 3086: 1e5, 3073: ERDAS + "Projection = LCC\nUnits = feet"},
        "readers-disagree",
    ),
    "ERDAS State Plane": (
        {1024: 1, 3072: 32767, 3076: 9003, 3073: ERDAS + "State Plane Zone -4204\nNAD = 83"},
        None,
    ),
    "Google's Mercator": (MERCATOR | {1026: "Google Maps Global Mercator"}, "readers-disagree"),
    "Pseudo-Mercator": (MERCATOR | {1026: "WGS 84 / Pseudo-Mercator"}, "readers-disagree"),
    "plain Mercator": (MERCATOR | {1026: "Mercator"}, None),
    "a projection under model 0": (t.UTM | {1024: 0}, "readers-disagree"),
    "a code of 1995": ({1024: 1, 3072: 31491}, "crs-deprecated"),
    "a local grid": ({1024: 32767, 2048: 4326, 1026: "Site"}, "crs-undefined"),
    "a code of the future": ({1024: 1, 3072: 13999}, "crs-unknown"),
}


def make(case):
    path = t.make("a.tif", t.scaled() | t.geokeys(CASES[case][0]))
    return path, geotag.read(path).crs


def corner(crs):
    return crs and crs.wkt and lonlats(crs.to_pyproj(), [(500000, 4000000)])


def assert_alike(claimed, seen):
    assert bool(claimed) == bool(seen)
    assert not seen or metres_apart(claimed, seen[:1]) < 1


@pytest.mark.parametrize("case", CASES)
def test_gdal_reads_as_we_say_and_every_cure_works(case):
    path, crs = make(case)
    assert_alike(corner(crs and readers.as_gdal_reads(crs)), gdal_places(path))
    findings = geotag.validate(path, ignore=["outside-crs-area"]).findings
    assert [each.rule for each in findings] == [rule for rule in CASES[case][1:] if rule]
    for cure in findings[0].cures if findings else ():
        run(cure.command.replace("geotag ", "", 1).replace("a.tif", str(make(case)[0])))
        assert geotag.validate(path, ignore=["outside-crs-area"]).findings == ()
        assert_alike(corner(geotag.read(path).crs), gdal_places(path))


@pytest.mark.parametrize("case", CASES)
def test_the_older_gdal_reads_as_we_say(case, program):
    if "GDAL 3.6" not in subprocess.check_output([program("gdalinfo"), "--version"], text=True):
        pytest.skip("needs GDAL 3.6")
    path, crs = make(case)
    described = json.loads(subprocess.check_output([program("gdalinfo"), "-json", path]))
    wkt = described.get("coordinateSystem", {}).get("wkt")
    assert_alike(
        corner(crs and readers.as_old_gdal_reads(crs)), wkt and lonlats(wkt, [(500000, 4000000)])
    )


@pytest.mark.parametrize(
    "case", ["ERDAS units", "Google's Mercator", "plain Mercator", "feet beside a code"]
)
def test_libgeotiff_reads_as_we_say(case, program):
    path, crs = make(case)
    listing = subprocess.check_output([program("listgeo"), "-d", path], text=True)
    seen = re.search(r"Upper Left.*\)\s*\(([-\d.]+),([-\d.]+)\)", listing).groups()
    claimed = readers.as_libgeotiff_reads(crs).lonlat(own_datum=True).from_map([(500000, 4000000)])
    assert claimed[0] == pytest.approx(tuple(map(float, seen)), abs=1e-6)


def test_heights_go_by_their_unit():
    for code, minor in ((5103, 0), (5703, 1)):
        path = t.make(
            "a.tif", t.scaled() | t.geokeys({1024: 1, 3072: 26915, 4096: code, 4099: 9003}, minor)
        )
        assert geotag.read(path).crs.vertical_epsg == 6360
        assert geotag.validate(path).findings[0].cures[0].crs == "EPSG:26915+6360"


def test_an_ellipsoid_code_of_1995_stays_put():
    for minor in (0, 1):
        path = t.make(
            "a.tif", t.scaled(10, 45, 0.01, 0.01) | t.geokeys({1024: 2, 2048: 4026}, minor)
        )
        assert (geotag.validate(path).valid, geotag.fix(path).changed) == (not minor, False)
        assert geotag.info(path).corners_lonlat[0] == pytest.approx((10, 45))


def test_reversed_axes_are_kept_or_refused():
    path = t.make()
    assert "east" in refused("set a.tif --crs", "+proj=longlat +datum=WGS84 +axis=wnu")
    for axes in ("wnu", "wsu", "esu"):
        definition = f"+proj=utm +zone=33 +datum=WGS84 +axis={axes}"
        run("set a.tif --crs", definition)
        assert_alike(lonlats(definition, [(500000, 4000000)]), gdal_places(path))


def test_rotations_in_microradians_become_arc_seconds():
    from pyproj.crs import BoundCRS, CoordinateOperation

    bound = BoundCRS(
        CRS("+proj=longlat +ellps=bessel"), "EPSG:4326", CoordinateOperation.from_epsg(15934)
    )
    stored = geotag.Crs.from_user_input(bound).keys[2062]
    arc_seconds = [microradians * 0.206264806 for microradians in (-1.9725, 1.7004, -9.0677)]
    assert stored[3:] == pytest.approx((*arc_seconds, 4.0812), abs=1e-6)


def test_what_gdal_drops_beside_a_citation_is_said():
    path = t.make()
    definition = "+proj=moll +ellps=intl +towgs84=-87,-98,-121"
    warnings = geotag.set_georeference(path, crs=definition, epoch=2020).warnings
    assert [text.split("GDAL drops ")[1] for text in warnings if "GDAL drops" in text] == [
        "the TOWGS84 shift",
        "the epoch",
    ]
    assert not CRS(gdal_view(path)[1]).is_bound


def test_a_projection_in_grads_is_written_in_degrees():
    path = t.make("a.tif", t.scaled(600000, 2400000))
    altered = CRS(CRS(27572).to_wkt("WKT1_GDAL").replace("600000", "600001").replace("27572", "0"))
    geotag.set_georeference(path, crs=altered)
    assert geotag.validate(path).findings == ()
    assert_alike(lonlats(altered, [(600000, 2400000)]), gdal_places(path))

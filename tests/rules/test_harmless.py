"""What findings claim about readers is tried on GDAL and libgeotiff."""

import subprocess

import pytest

import geotag
from tests.rules.test_rules import BREACHES, ENTRIES, FIRES, directory, extra, keys, placed
from tests.support import tiffs as t
from tests.support.commands import run
from tests.support.oracles import gdal_view

CUSTOM = {1024: 1, 1026: "unknown", 2048: 4326, 3072: 32767, 3074: 32767, 3075: 1, 3076: 9001}
CUSTOM |= {3080: 25.0, 3081: 0.0, 3082: 0.0, 3083: 0.0, 3092: 1.0}
OWN_DATUM = {2048: 32767, 2049: "unknown", 2050: 32767, 2054: 9102, 2056: 7004, 2061: 0.0}
HARMLESS = {
    n: BREACHES[n]
    for n in [
        "1.5",
        "1.6",
        "2.2",
        "2.7",
        "2.9",
        "2.12",
        "5.2",
        "6.3",
        "6.5",
        "8.1",
        "9.2",
        "9.3",
        "10.2",
        "11.2",
    ]
}
HARMLESS |= {
    "version 0": directory(0, 1, 0, 3, *ENTRIES),
    "count without the pipe": extra(3073, t.TEXT, 3, 0, text=b"abc|\0"),
    "no NUL": extra(3073, t.TEXT, 4, 0, text=b"abc|"),
    "last row": FIRES["matrix-last-row"],
    "forms that agree": placed(t.scaled() | t.matrix(t.NORTH_UP)),
    "no citation": keys(CUSTOM),
    "no prime meridian": keys(CUSTOM | OWN_DATUM),
}


def libgeotiff_view(listgeo):
    """The corners, on the map and in degrees."""
    printed = subprocess.run([listgeo, "a.tif"], capture_output=True).stdout
    return printed.split(b"Corner Coordinates:")[1]


@pytest.mark.slow
@pytest.mark.parametrize("case", HARMLESS)
def test_readers_see_the_same_before_and_after_a_harmless_error_is_mended(case, program):
    findings = geotag.validate(t.make("a.tif", HARMLESS[case])).findings
    assert findings and all(each.harmless and "harmless" in each.message for each in findings)
    run("validate --ignore harmless a.tif")
    before = gdal_view("a.tif"), libgeotiff_view(program("listgeo"))
    run("fix a.tif")
    assert geotag.validate("a.tif").valid
    assert (gdal_view("a.tif"), libgeotiff_view(program("listgeo"))) == before


@pytest.mark.parametrize("requirement", ["2.5", "2.14", "2.15", "2.16", "4.1", "6.2"])
def test_gdal_does_drop_the_keys_where_a_finding_says_so(requirement):
    (finding,) = geotag.validate(t.make("a.tif", BREACHES[requirement])).findings
    assert "GDAL drops all the keys" in finding.message and not finding.harmless
    assert gdal_view("a.tif")[1] is None


def test_the_last_line_and_the_summary():
    t.make("a.tif", BREACHES["2.9"]), t.make("b.tif", FIRES["longitude-range"])
    assert run("validate a.tif", status=1).stdout.endswith(
        "a.tif: invalid, with 1 harmless error\n"
    )
    assert run("validate b.tif").stdout.endswith("b.tif: valid, with 1 warning\n")
    summary = run("validate .", status=1).stdout
    assert "1 valid, 1 invalid; 1 with warnings" in summary
    assert "Only harmless errors fail 1 file" in summary


def test_a_full_stop_in_a_name_does_not_split_a_message():
    t.make("St. Louis.tif"), t.make("St. Louis copy.tif")
    first = run("validate . --delivery").stdout.splitlines()[0]
    assert first.endswith("St. Louis.tif.")

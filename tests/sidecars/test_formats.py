"""Each format against the real program, in both directions."""

import json
import subprocess
from pathlib import Path

import pytest
import rasterio
from affine import Affine
from pyproj import CRS

import geotag
from tests.support import tiffs as t
from tests.support.commands import ROOT, refused, run
from tests.support.crs_checks import assert_equivalent
from tests.support.oracles import gdal_view, geo_tags
from tests.support.tiffs import geokeys, make

CUSTOM = {
    1024: 1,
    1026: 'a "quoted" name',
    2048: 4269,
    3072: 32767,
    3074: 32767,
    3075: 1,
    3076: 9003,
    3080: -100.25,
    3092: 0.9999,
}
POINTS = [(0, 0, 10, 50), (8, 0, 11, 50.2), (0, 6, 10, 49), (8, 6, 14.5, 45)]
SOURCES = {
    "scale": t.clean(),
    "rotated point": t.matrix() | geokeys(t.UTM_POINT),
    "user-defined": t.scaled() | geokeys(CUSTOM),
    "control points": t.tiepoints(POINTS) | geokeys(t.DEGREES),
}


def assert_seen_alike(seen, wanted):
    # Beside control points, rasterio's transform holds leftover numbers.
    assert wanted[2] or seen[0] == pytest.approx(wanted[0], rel=1e-12)
    assert seen[2] == wanted[2]
    assert_equivalent(CRS(seen[1]), CRS(wanted[1]), [(10, 50)], "CRS")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["aux", "tab"])
@pytest.mark.parametrize("source", SOURCES)
def test_gdal_reads_what_we_write(source, kind):
    wanted = gdal_view(make("a.tif", SOURCES[source]))
    run("export a.tif --format", kind)
    run("strip a.tif", status=int(kind == "aux"))
    assert_seen_alike(gdal_view("a.tif", sidecars=True), wanted)
    run("import a.tif")
    assert_seen_alike(gdal_view("a.tif"), wanted)


def test_we_read_gdals_aux_xml():
    shape = {"width": 8, "height": 6, "count": 1, "dtype": "uint8"}
    with rasterio.open(
        "a.tif",
        "w",
        "GTiff",
        **shape,
        crs="EPSG:2263",
        transform=Affine.from_gdal(*t.ROTATED),
        profile="BASELINE",
    ):
        pass
    run("import a.tif --from a.tif.aux.xml")
    assert (gdal_view("a.tif")[0], gdal_view("a.tif")[1].to_epsg()) == (t.ROTATED, 2263)


MAPINFO = """!table
!version 300
!charset WindowsLatin1

Definition Table
  File "a.tif"
  Type "RASTER"
  (500000,4000000) (0,0) Label "Pt 1",
  (500080,4000000) (8,0) Label "Pt 2",
  (500000,3999880) (0,6) Label "Pt 3"
  CoordSys Earth Projection 8, 104, "m", 15, 0, 0.9996, 500000, 0
  Units "m"
"""


def test_we_read_a_table_as_gdal_does():
    Path("a.tab").write_text(MAPINFO)
    wanted = gdal_view(make("a.tif", {}), sidecars=True)
    run("import a.tif --from a.tab")
    assert_seen_alike(gdal_view("a.tif"), wanted)
    assert geotag.read("a.tif").crs.epsg == 32633


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_listgeo_both_ways(source, program):
    wanted = gdal_view(make("a.tif", SOURCES[source]))
    dump = subprocess.run([program("listgeo"), "a.tif"], check=True, capture_output=True).stdout
    Path("theirs.txt").write_bytes(dump)
    run("import --from theirs.txt", make("b.tif", t.matrix() | geokeys({1024: 2, 2048: 4230})))
    run("export a.tif --format listgeo")
    subprocess.run([program("applygeo"), "a.gtf", make("c.tif", {})], check=True)
    subprocess.run([program("geotifcp"), "-g", "a.gtf", make("bare.tif", {}), "d.tif"], check=True)
    for name in "bcd":
        assert_seen_alike(gdal_view(f"{name}.tif"), wanted)
        assert geotag.read(f"{name}.tif").crs == geotag.read("a.tif").crs


@pytest.mark.slow
@pytest.mark.parametrize("code", ["EPSG:4326", "EPSG:2263", "EPSG:32633+5773", "ESRI:54009"])
def test_prj_both_ways(code):
    run("set --crs", code, make())
    run("export a.tif --format prj")
    assert_equivalent(
        CRS(rasterio.CRS.from_wkt(Path("a.prj").read_text())), CRS(code), [(10, 50)], code
    )
    run("import --from a.prj", make("b.tif", t.scaled()))
    run("diff a.tif b.tif")


FAULTY = {
    t.SCALE: (t.RATIONAL, [1, 3, 5, 0]),
    t.LEGACY: t.doubles(*range(16)),
    t.TIEPOINT: (t.FLOAT, [0, 0, 0, float("nan"), -0.0, 0.1, 7]),
    t.MATRIX: t.doubles(*[1e-310] * 16),
    t.KEYS: (t.LONG, [1, 1, 2, 9, 3072, 0, 1, 32633, 1024, 0, 1, 1]),
    t.TEXT: (t.ASCII, b"caf\xe9\0|"),
}


@pytest.mark.parametrize("order", "<>")
def test_json_is_lossless(order):
    before = geo_tags(make("a.tif", FAULTY, t.overview(t.scaled(1, 2)), order=order))
    run("export a.tif --format json"), run("strip a.tif")
    assert geo_tags("a.tif") == [[], []]
    run("import a.tif --from a.tif.json")
    assert geo_tags("a.tif") == before
    assert "is for 8 x 6" in refused("import --from a.tif.json", make("b.tif", size=(3, 3)))


def test_a_version_1_dump_still_opens():
    run("import --from", ROOT / "tests/frozen/dump-v1.json", make("a.tif", {}, t.overview({})))
    assert geo_tags("a.tif") == geo_tags(make("b.tif", FAULTY, t.overview(t.scaled(1, 2))))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("x.json", json.dumps({"format": "geotag-tags", "version": 99}), "upgrade geotag"),
        ("x.json", json.dumps({"format": "geotag-tags", "version": 1}), "damaged"),
        ("x.json", "[" * 100_000, "nested"),
        ("x.json", "[NaN]", "not a JSON number"),
        ("x.gtf", "\n", "empty"),
        (
            "x.aux.xml",
            '<!DOCTYPE a [<!ENTITY b SYSTEM "a.tif">]><PAMDataset>&b;</PAMDataset>',
            "entities",
        ),
        ("x.aux.xml", "<PAMDataset><GeoTransform>1,2</GeoTransform></PAMDataset>", "not 6"),
        ("x.aux.xml", "<PAMDataset>", "well-formed"),
        ("x.tab", MAPINFO.replace("(8,0)", "(8)"), "line 9"),
        ("x.gtf", "Geotiff_Information:\n Version: 1\n", "cut short"),
        ("x.prj", "PROJCS[", "cannot read the CRS"),
    ],
    ids=range(11),
)
def test_a_bad_sidecar_is_named_with_its_cause(name, text, cause):
    Path(name).write_text(text)
    message = refused("import --from", name, make())
    assert message.startswith(f"{name}: error:")
    assert cause in message


def test_the_points_file_is_qgis_form():
    run("export --format points", make("a.tif", SOURCES["control points"]))
    crs, header, _, second, *_ = Path("a.tif.points").read_text().splitlines()
    assert CRS(crs.removeprefix("#CRS: ")).to_epsg() == 4326
    assert (header, second) == (
        "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual",
        "11,50.2,8,0,1,0,0,0",
    )
    run("set --points a.tif.points", make("b.tif", {}))
    assert gdal_view("b.tif") == gdal_view("a.tif")

"""Exports for CAD and other programs: several formats at once, and the GeoTIFF version."""

import os
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.etree import ElementTree

import pytest
import tifffile
from pyproj import CRS

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, snapshot
from tests.support.crs_checks import assert_equivalent
from tests.support.oracles import gdal_view


def test_each_format_is_written_once():
    t.make("a.tif"), t.make("b.tif")
    run("export . --format world --format prj --format tfw -o cad/")
    assert sorted(os.listdir("cad")) == ["a.prj", "a.tfw", "b.prj", "b.tfw"]
    assert CRS(Path("cad/b.prj").read_text()).to_epsg() == 32633


@pytest.mark.parametrize("more", ["prj -o a.tfw", "prj -o -", "csv"])
def test_several_formats_never_share_one_output(more):
    assert "several formats" in refused(f"export {t.make()} --format world --format {more}")


def test_urls_that_differ_only_in_their_query_do_not_share_an_output():
    t.make("a.tif", t.scaled(x=1))
    server = ThreadingHTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler)
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    urls = [f"http://127.0.0.1:{server.server_port}/a.tif?id={n}" for n in (1, 2)]
    try:
        first, second = geotag.export_many(urls, output="out/", force=True)
    finally:
        server.shutdown(), server.server_close()
    assert "another query" in second.error.reason and "id=" not in str(second.error)
    assert geotag.read_world_file(first.output).c == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain", "a\x01b\x0bc", 'a<b>&"c"]]>'])
@pytest.mark.parametrize("tags", [t.matrix(), t.tiepoints([(0, 0, 1, 9), (8, 6, 9, 3)])])
def test_an_aux_xml_is_well_formed_and_reads_back_to_the_same_place(name, tags):
    t.make("a.tif", tags | t.geokeys(t.UTM))
    custom = "+proj=tmerc +lon_0=15.5 +k=0.9999 +x_0=500000 +datum=WGS84"
    geotag.set_georeference("a.tif", crs=custom)
    data = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(data.replace(b"unknown|", name[:7].ljust(7).encode() + b"|"))
    assert geotag.read("a.tif").crs.name != "unknown"
    geotag.export("a.tif", "aux", output="b.tif.aux.xml")
    ElementTree.parse("b.tif.aux.xml")
    (geotransform, crs, points), wanted = (
        gdal_view(t.make("b.tif", {}), sidecars=True),
        gdal_view("a.tif"),
    )
    assert (geotransform, points) == wanted[::2]
    assert_equivalent(CRS(crs.to_wkt()), CRS(custom), [(500000, 4000000)], name)
    run("import b.tif"), run("diff a.tif b.tif")


def header(path="a.tif"):
    with tifffile.TiffFile(path) as file:
        return file.pages[0].tags[34735].value[:3]


def test_the_geotiff_version_changes_and_says_what_gdal_then_ignores():
    geotag.set_georeference(t.make(), crs="EPSG:32633+5773")
    before = snapshot()
    assert header() == (1, 1, 1) and CRS(gdal_view("a.tif")[1].to_wkt()).is_compound
    assert "ignore" in run("convert a.tif --geotiff-version 1.0").stderr
    assert (header(), gdal_view("a.tif")[:2]) == ((1, 1, 0), (t.NORTH_UP, "EPSG:32633"))
    assert not geotag.convert("a.tif", geotiff_version=1.0).changed
    run("adjust a.tif --translate 1 0"), run("adjust a.tif --translate -1 0"), run("fix a.tif")
    assert header() == (1, 1, 0)
    run("convert a.tif --geotiff-version 1.1")
    assert snapshot() == before


def test_a_version_needs_keys():
    assert "no GeoKeys" in refused("convert --geotiff-version 1.0", t.make("a.tif", t.scaled()))


def test_new_nodata_warns_of_external_overviews():
    t.make("a.tif"), t.make("a.tif.ovr", {}, size=(4, 3))
    assert "a.tif.ovr" in run("set a.tif --nodata 0").stderr
    assert run("set a.tif --nodata 0").stderr == ""


ROWS = "Old town,a.tif,a.tfw,1,2,9,8\nHarbour,b,b.tfw,11,2,19,8\n"


@pytest.mark.parametrize("heading", ["Foto", "Scan ID", "file", ""])
@pytest.mark.parametrize("units", ["", ",,,m,m,m,m\n", "text,-,-,[m],[m],(Meter),-\n"])
def test_a_tables_file_column_is_the_one_that_names_images(heading, units):
    for stem in "ab":
        geotag.export(t.make(f"{stem}.tif"))
    Path("t.csv").write_text(f"name,{heading},world,west,south,east,north\n{units}{ROWS}", "utf-8")
    run("set --table t.csv")
    assert [gdal_view(f"{stem}.tif")[0][0] for stem in "ab"] == [1, 11]


def test_two_columns_that_name_images_need_a_heading():
    t.make("a.tif"), t.make("b.tif")
    Path("t.csv").write_text("old,new,crs\na.tif,b.tif,EPSG:3857\n")
    assert "'old' and 'new'" in refused("set --table t.csv")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_one_latin_1_name_does_not_spoil_an_index():
    names = [os.fsdecode(b"d/caf\xe9.tif"), "d/zürich.tif", "d/100%E9.tif"]
    for x, name in enumerate(names):
        t.make(name, t.scaled(x=x) | t.geokeys(t.UTM))
    list(geotag.export_many("d", "csv", output="index.csv"))
    assert "zürich" in Path("index.csv").read_text("utf-8")
    list(geotag.edit_many("d", geotag.Strip()))
    assert all(each.changed for each in geotag.edit_many([], geotag.AssignTable("index.csv")))
    assert [geotag.read(name).transform.c for name in names] == [0, 1, 2]


@pytest.mark.parametrize(
    ("units", "cause"),
    [(",m,m,cm,°", "'pixel_size (cm)'"), (",m,m,m/px,gon", "must be in degrees")],
)
def test_units_that_geotag_would_have_to_convert_are_refused(units, cause):
    t.make()
    Path("t.csv").write_text(f"file,ulx,uly,pixel_size,rotation\n{units}\na.tif,1,2,3,4\n", "utf-8")
    assert cause in refused("set --table t.csv")


def test_a_missing_image_is_reported_once_for_several_formats():
    result = run("export --format world --format prj", t.make(), "no.tif", status=2)
    assert result.stderr.count("no.tif") == 1 and "3 sidecars: 1 failed, 2 written" in result.stderr

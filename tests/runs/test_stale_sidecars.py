import os
from pathlib import Path

import pytest
import rasterio

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

AUX = """<PAMDataset>
  <SRS>EPSG:32632</SRS>
  <GeoTransform>100, 1, 0, 200, 0, -1</GeoTransform>
  <Metadata><MDI key="OWNER">Müller &amp; Co</MDI></Metadata>
  <!-- a comment -->
  <PAMRasterBand band="1"><Metadata><MDI key="STATISTICS_MEAN">42</MDI></Metadata></PAMRasterBand>
</PAMDataset>
"""
MOVE = "set a.tif --origin 1000 2000 --crs EPSG:3857"


def with_sidecars(*kinds):
    make()
    for kind in kinds:
        geotag.export("a.tif", kind)


def test_an_aux_xml_that_hides_an_edit_exits_1():
    make()
    Path("a.tif.aux.xml").write_text(AUX, "utf-8")
    assert "a.tif.aux.xml hides the edit" in run(MOVE, status=1).stderr
    assert Path("a.tif.aux.xml").read_text("utf-8") == AUX
    run(MOVE, status=1)


def test_update_takes_out_only_the_overriding_elements():
    make()
    Path("a.tif.aux.xml").write_text(AUX, "utf-8")
    before = snapshot()
    run(f"{MOVE} --sidecars update --dry-run")
    assert snapshot() == before
    run(f"{MOVE} --sidecars update")
    with rasterio.open("a.tif") as dataset:
        assert (dataset.transform.c, dataset.crs.to_epsg()) == (1000, 3857)
        assert (dataset.tags()["OWNER"], dataset.tags(1)) == (
            "Müller & Co",
            {"STATISTICS_MEAN": "42"},
        )
    assert Path("a.tif.aux.xml").read_text("utf-8").splitlines() == [
        AUX.splitlines()[n] for n in (0, 3, 4, 5, 6)
    ]
    run("undo")
    assert Path("a.tif.aux.xml").read_text("utf-8") == AUX


def test_an_aux_xml_keeps_what_the_edit_did_not_touch():
    make()
    Path("a.tif.aux.xml").write_text(AUX, "utf-8")
    assert "overrides the CRS" in run("set a.tif --origin 1 2 --sidecars update").stderr
    seen = gdal_view("a.tif", sidecars=True)
    assert (seen[0][0], seen[1].to_epsg()) == (1, 32632)


def test_other_sidecars_are_warned_of_updated_and_restored():
    with_sidecars("world", "prj", "tab")
    before, line = snapshot(), "set a.tif --origin 400000 3000000 --crs EPSG:32632"
    assert run(line).stderr.count("is now out of date") == 3
    run("undo")
    run(f"{line} --sidecars update")
    run("validate --strict a.tif")
    assert [each["agrees"] for each in run_json("info a.tif")[0]["sidecars"]] == [True] * 3
    run("undo")
    assert snapshot() == before


def test_strip_with_update_removes_them_and_undo_brings_them_back():
    with_sidecars("world", "prj")
    assert "sidecar a.tfw: removed" in run("strip a.tif --sidecars update").stdout
    assert list(snapshot()) == [Path("a.tif")]
    assert "sidecar a.tfw: created" in run("undo").stdout
    run("diff a.tif a.tfw"), run("diff a.tif a.prj")


def test_a_prj_that_is_the_only_crs_is_kept():
    with_sidecars("prj", "world")
    make("a.tif", t.scaled(x=1))
    run("fix a.tif --prefer tags", status=1)
    run("adjust a.tif --translate 1 1 --sidecars update")
    assert Path("a.prj").exists()


def test_a_world_file_hides_new_control_points():
    with_sidecars("world")
    assert "hides the edit" in run("set a.tif --tiepoint 0 0 1 2", status=1).stderr


def test_an_edit_that_moves_nothing_outdates_nothing():
    with_sidecars("world", "aux")
    assert run("convert a.tif --to matrix --raster-type point").stderr == ""


def test_a_read_only_sidecar_stops_the_edit_before_it_starts():
    with_sidecars("world")
    Path("a.tfw").chmod(0o444)
    assert "a.tfw" in refused("adjust a.tif --translate 1 1 --sidecars update")


@pytest.mark.parametrize(
    ("tags", "names"),
    [
        (t.clean(), []),
        ({}, ["a.tab"]),
        (t.clean(), ["a.tif.aux.xml"]),
        (t.matrix(tag=t.LEGACY), ["a.tab"]),
    ],
)
def test_info_names_the_source_that_gdal_uses(tags, names):
    places = {"a.tfw": 1, "a.tab": 2, "a.tif.aux.xml": 3}
    for name in {"a.tfw", "a.tab", *names}:
        run("export -o", name, make("other.tif", t.scaled(x=places[name])))
    sidecars = run_json("info", make("a.tif", tags))[0]["sidecars"]
    assert [each["path"] for each in sidecars if each["used_by_gdal"]] == names
    assert gdal_view("a.tif", sidecars=True)[0][0] == pytest.approx(
        places[names[0]] if names else 500000
    )


def test_half_a_pixel_is_named_and_rounding_is_not():
    make(
        "a.tif",
        t.scaled(15.123456789012, 48.123456789012, 1 / 3600, 1 / 3600) | t.geokeys(t.DEGREES),
        size=(500, 500),
    )
    run("export a.tif")
    Path("a.tfw").write_text(
        "".join(f"{float(line):.10f}\n" for line in Path("a.tfw").read_text().split())
    )
    assert geotag.validate("a.tif").findings == ()
    run("diff a.tif a.tfw")
    run("adjust a.tfw --shift-pixels -0.5 -0.5")
    assert "half a pixel" in geotag.validate("a.tif").findings[0].message
    assert "half a pixel" in run("diff a.tif a.tfw", status=1).stdout


@pytest.mark.skipif(os.name == "nt", reason="symbolic links need a privilege")
@pytest.mark.parametrize("kind", ["prj", "world", "aux"])
@pytest.mark.parametrize(
    ("home", "linked"),
    [("common", ["a", "b"]), ("a", ["b"]), ("b", ["a"]), ("../a", ["a"])],
)
def test_a_sidecar_that_is_shared_through_links_is_never_rewritten(kind, home, linked):
    ending = {"prj": ".prj", "world": ".tfw", "aux": ".tif.aux.xml"}[kind]
    make("d/a.tif"), make("d/b.tif")
    shared = Path("d", home + ending)
    geotag.export("d/a.tif", kind, output=shared)
    for stem in linked:
        os.symlink(home + ending, f"d/{stem}{ending}")
    before = shared.read_bytes()
    result = run(
        MOVE.replace("a.tif", "d/a.tif"), "--sidecars", "update", status=int(kind == "aux")
    )
    assert f"left a{ending} alone" in result.stderr and "link" in result.stderr
    run("strip d/a.tif --sidecars update", status=None)
    assert shared.read_bytes() == before


@pytest.mark.skipif(os.name == "nt", reason="symbolic links need a privilege")
@pytest.mark.parametrize("name", ["a.tif", "latest.tif", "view/a.tif"])
def test_links_to_an_image_and_to_its_own_sidecar_share_nothing(name):
    with_sidecars("world"), os.mkdir("view")
    for suffix in (".tif", ".tfw"):
        os.symlink(f"a{suffix}", f"latest{suffix}"), os.symlink(f"../a{suffix}", f"view/a{suffix}")
    run("adjust --translate 1 0 --sidecars update", name)
    assert geotag.read_world_file("a.tfw").c == 500001


@pytest.mark.parametrize("kind", ["world", "aux", "tab"])
def test_the_advice_after_a_move_updates_the_sidecar_and_moves_nothing(kind):
    with_sidecars(kind)
    advice = run("adjust a.tif --translate 5 0", status=None).stderr
    assert "--sidecars" not in advice
    run(advice.partition("run: geotag")[2])
    assert (geotag.read("a.tif").transform.c, geotag.validate("a.tif").findings) == (500005, ())

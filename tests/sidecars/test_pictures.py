"""JPEG and PNG images, whose georeferencing is stored in their sidecars. GDAL is the judge."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from pyproj import CRS

import geotag
from tests.support import sources as s
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json, snapshot
from tests.support.oracles import gdal_view

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
PLACE = "--origin 500000 4000000 --pixel-size 10 20 --crs EPSG:32633"
NOWHERE = (0, 1, 0, 0, 0, 1)
STATISTICS = '<PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand>'


def make_picture(name="a.png"):
    driver = "PNG" if name.lower().endswith("png") else "JPEG"
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        rasterio.shutil.copy(t.make("blank.tif", {}), name, driver=driver)
    os.unlink("blank.tif")
    return name


def placed(name="a.png"):
    run("set", make_picture(name), *PLACE.split())
    return name


def seen(name="a.png"):
    geotransform, crs, points = gdal_view(name, sidecars=True)
    return pytest.approx(geotransform, abs=1e-8), crs and crs.to_epsg(), points


def names():
    return sorted(map(str, snapshot()))


def rules(name):
    return [finding.rule for finding in geotag.validate(name).findings]


POINTS = [(0, 0, 1, 9), (8, 0, 9, 9), (8, 6, 9, 3)]
TIEPOINTS = " ".join("--tiepoint {} {} {} {}".format(*point) for point in POINTS)
STEPS = [
    (f"set {PLACE}", (t.NORTH_UP, 32633, [])),
    ("adjust --translate 5 0", ((500005, 10, 0, 4000000, 0, -20), 32633, [])),
    ("set --crs EPSG:25833", ((500005, 10, 0, 4000000, 0, -20), 25833, [])),
    ("copy rotated.tif", (t.ROTATED, 32633, [])),
    (f"set {TIEPOINTS}", (NOWHERE, 32633, POINTS)),
    ("set --crs EPSG:4326", (NOWHERE, 4326, POINTS)),
    ("fit --write", ((1, 1, 0, 9, 0, -1), 4326, [])),
    ("strip --only crs", ((1, 1, 0, 9, 0, -1), None, [])),
    ("import --from rotated.tab", (t.ROTATED, 32633, [])),
    ("strip --only transform", (NOWHERE, 32633, [])),
    ("strip", (NOWHERE, None, [])),
]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.jpg", "a.png", "A.JPEG", "scan"])
def test_gdal_shows_each_edit_and_undo_takes_each_back(name):
    geotag.export(t.make("rotated.tif", t.matrix() | t.geokeys(t.UTM)), "tab")
    picture = Path(make_picture(name))
    picture.chmod(0o444)
    states = [snapshot()]
    for line, wanted in STEPS:
        run(line, name, "--dry-run")
        assert snapshot() == states[-1], line
        run(line, name)
        assert seen(name) == wanted, line
        states.append(snapshot())
        assert states[-1][picture] == states[0][picture]
    assert states.pop() == states[0]
    for state in reversed(states):
        run("undo")
        assert snapshot() == state


def test_the_transform_goes_into_the_world_file_and_the_crs_into_the_aux_xml():
    placed("a.jpg")
    assert names() == ["a.jgw", "a.jpg", "a.jpg.aux.xml"]
    assert geotag.read_world_file("a.jgw") == geotag.read("a.jpg").transform
    assert "GeoTransform" not in Path("a.jpg.aux.xml").read_text()
    assert not run_json("set a.jpg", *PLACE.split())[0]["changed"]
    assert rules("a.jpg") == []


def test_a_prj_that_is_there_follows_and_is_not_enough():
    placed(), os.unlink("a.png.aux.xml")
    Path("a.prj").write_text(CRS(32633).to_wkt("WKT1_ESRI"))
    assert (geotag.read("a.png").crs.epsg, seen()[1]) == (32633, None)
    (finding,) = geotag.validate("a.png").findings
    assert (finding.rule, finding.command) == ("sidecar-ignored", "geotag import a.png")
    run("import a.png")
    assert (seen()[1], rules("a.png")) == (32633, [])
    run("set a.png --crs EPSG:25833")
    assert seen()[1] == CRS(Path("a.prj").read_text()).to_epsg() == 25833


@pytest.mark.parametrize("line", ["adjust --translate 1 0", "set --origin 101 200"])
def test_an_edit_starts_from_the_aux_xml_as_gdal_does_and_keeps_the_rest_of_it(line):
    placed()
    body = f"<SRS>EPSG:3857</SRS><GeoTransform>100,1,0,200,0,-1</GeoTransform>{STATISTICS}"
    Path("a.png.aux.xml").write_text(f"<PAMDataset>{body}</PAMDataset>")
    (finding,) = (each for each in geotag.validate("a.png").findings if "sidecar" in each.rule)
    assert (finding.rule, len(finding.cures)) == ("sidecar-disagrees", 2)
    run(line, "a.png")
    assert seen() == ((101, 1, 0, 200, 0, -1), 3857, [])
    run("strip a.png")
    assert names() == ["a.png", "a.png.aux.xml"]
    assert STATISTICS in Path("a.png.aux.xml").read_text()


def test_a_new_crs_keeps_a_place_that_was_stored_latitude_first():
    make_picture()
    Path("a.png.aux.xml").write_text(
        '<PAMDataset><SRS dataAxisToSRSAxisMapping="1,2">EPSG:4326</SRS>'
        "<GeoTransform>50,0,-1,10,1,0</GeoTransform></PAMDataset>"
    )
    run("set a.png --crs EPSG:4258")
    assert seen() == ((10, 1, 0, 50, 0, -1), 4258, [])


def test_what_another_programs_sidecar_gave_is_stored_too():
    make_picture()
    Path("a.map").write_text(s.ozi(POINTS))
    assert rules("a.png") == ["sidecar-ignored"]
    assert "a.map is now out of date" in run("adjust a.png --translate 5 0").stderr
    assert seen() == ((6, 1, 0, 9, 0, -1), 4326, [])


def test_an_erdas_aux_no_longer_hides_the_edit():
    make_picture(), s.erdas_aux(t.NORTH_UP, "EPSG:32633", image="a.png")
    run("adjust a.png --translate 5 0")
    assert seen() == ((500005, 10, 0, 4000000, 0, -20), 32633, [])


def test_the_sidecars_of_other_datasets_stay():
    make_picture(), Path("a.shp").touch(), Path("a.dwg").touch()
    Path("a.prj").write_text("EPSG:4326"), Path("a.wld").write_text("1\n0\n0\n-1\n5\n5\n")
    before = snapshot()
    assert run("set a.png", *PLACE.split()).stderr.count("alone") == 2
    assert before.items() <= snapshot().items()
    assert seen() == (t.NORTH_UP, 32633, [])


def test_a_world_file_that_two_pictures_share_is_refused():
    placed("a.jpg"), make_picture("a.jpeg")
    assert "a.jpeg" in refused("adjust a.jpg --translate 1 0")


def test_sidecars_that_cannot_be_read():
    make_picture(), Path("a.pgw").write_text("1\n0\n"), Path("a.prj").write_text("nonsense")
    assert "a.pgw" in refused("adjust a.png --translate 1 0")
    assert rules("a.png").count("sidecar-unreadable") == 2
    run("set a.png", *PLACE.split())
    assert (seen(), rules("a.png")) == ((t.NORTH_UP, 32633, []), [])
    Path("a.png.aux.xml").write_text("<PAMDataset><Histograms>")
    assert "a.png.aux.xml" in refused("set a.png --crs EPSG:3857")


@pytest.mark.parametrize("line", ["set --nodata 0", "convert --to matrix"])
def test_what_only_a_tiff_can_hold_is_refused(line):
    assert "TIFF" in refused(line, placed())


def test_a_picture_named_with_its_world_file_moves_once():
    run("adjust --translate 5 0", placed(), "a.pgw")
    assert geotag.read("a.png").transform.c == 500005


def test_a_lone_world_file_takes_the_size_of_its_picture():
    placed()
    run("adjust a.pgw --flip y")
    assert geotag.read_world_file("a.pgw") == Affine(10, 0, 500000, 0, 20, 3999880)


@pytest.mark.parametrize("move", ["--scale 2 --about corner", "--translate 1e-7 0"])
def test_every_move_of_a_world_file_with_no_image_is_stored(move):
    geotag.write_world_file("a.wld", before := Affine(1, 0, 5, 0, -1, 5))
    assert run(f"adjust a.wld {move}").stderr == ""
    assert geotag.read_world_file("a.wld") != before


def test_an_unknown_crs_does_not_block_a_move():
    placed(), Path("a.png.aux.xml").write_text(text := "<PAMDataset><SRS>Mars</SRS></PAMDataset>")
    assert "Mars" in run("adjust a.png --translate 5 0").stderr
    assert (geotag.read_world_file("a.pgw").c, Path("a.png.aux.xml").read_text()) == (500005, text)


def test_folders_are_searched_for_tiffs_only():
    placed(), t.make("b.tif")
    assert [Path(each["path"]).name for each in run_json("validate .")] == ["b.tif"]


@pytest.mark.slow
def test_validate_identify_info_and_export():
    make_picture()
    (finding,) = geotag.validate("a.png").findings
    assert (finding.rule, finding.requirement) == ("placement-missing", None)
    run("set a.png --origin 691000 5335000 --pixel-size 1 1")
    (finding,) = geotag.validate("a.png").findings
    assert "no .aux.xml or .prj" in finding.message
    found = geotag.identify("a.png", near=(11.57, 48.14)).candidates[0]
    run(found.command.removeprefix("geotag"))
    assert f"EPSG:{seen()[1]}" == found.crs
    assert run_json("info a.png")[0]["source"] == "png"
    run("export a.png --format prj --format kml")
    assert "<href>a.png</href>" in Path("a.kml").read_text()
    assert rules("a.png") == []


KILLED = """
import os, sys
from geotag.cli import geotag
left, rename = int(sys.argv[1]), os.replace
def replace(source, target):
    global left
    if os.path.basename(target).startswith("a.") and (left := left - 1) < 0:
        os._exit(9)
    rename(source, target)
os.replace = replace
geotag(sys.argv[2:])
"""


@pytest.mark.slow
@pytest.mark.parametrize("then", ["undo", "repeat"])
@pytest.mark.parametrize(("line", "renames"), [("adjust --translate 5 0", 2), ("copy ../b.tif", 3)])
def test_a_kill_leaves_each_sidecar_old_or_new(line, renames, then, monkeypatch):
    t.make("b.tif", t.matrix() | t.geokeys(t.DEGREES))

    def start(folder):
        monkeypatch.chdir(Path(top, folder).mkdir() or Path(top, folder))
        run("export --format aux --format prj --force", placed())
        return snapshot()

    top = Path.cwd()
    old, old_place = start("whole"), seen()[0]
    run(line, "a.png")
    new, new_place = snapshot(), seen()[0]
    assert sum(old[path] != new[path] for path in old) == renames
    for count in range(renames):
        start(str(count))
        command = [sys.executable, "-c", KILLED, str(count), *line.split(), "a.png"]
        assert subprocess.run(command).returncode == 9
        assert all(path.read_bytes() in (old[path], new[path]) for path in old)
        assert gdal_view("a.png", sidecars=True)[0] in (old_place, new_place)
        run("undo") if then == "undo" else run(line, "a.png")
        assert snapshot() == (old if then == "undo" else new)


def test_the_advice_after_a_move_updates_another_sidecar_and_moves_nothing():
    geotag.export(placed(), "tab")
    run(run("adjust a.png --translate 5 0").stderr.partition("run: geotag")[2])
    assert (seen()[0], rules("a.png")) == ((500005, 10, 0, 4000000, 0, -20), [])

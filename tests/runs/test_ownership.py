"""An edit touches what is its own, and nothing else."""

import errno
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import GEOTAG, refused, run, run_json
from tests.support.tiffs import make

PNG = b"\x89PNG\r\n\x1a\n" + bytes(30) + b"x"
posix = pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")


@pytest.mark.parametrize("line", ["set --origin 1 2 --crs EPSG:25833", "strip"])
@pytest.mark.parametrize(
    ("sidecar", "owner"), [("a.prj", "a.SHP"), ("a.wld", "a.jpg"), ("a.tfw", "a.tiff")]
)
def test_a_sidecar_that_another_dataset_may_own_is_left(line, sidecar, owner):
    run("export -o", sidecar, make())
    Path(owner).touch()
    text = Path(sidecar).read_bytes()
    assert f"may belong to {owner}" in run(f"{line} a.tif --sidecars update").stderr
    assert Path(sidecar).read_bytes() == text


def test_a_tfw_is_no_jpegs():
    run("export", make())
    Path("a.jpg").touch()
    assert len(run_json("set a.tif --origin 1 2 --sidecars update")[0]["sidecars"]) == 1


@pytest.mark.parametrize("name", ["k.png", "k.dat", "new.jpg"])
def test_no_output_replaces_an_image(name):
    make(), Path("k.png").write_bytes(PNG), Path("k.dat").write_bytes(b"EHFA" + PNG)
    for line in ("export --force", "export --force --format geojson", "validate --format csv"):
        assert "image" in refused(f"{line} a.tif -o {name}")
    with pytest.raises(geotag.FileAccessError):
        geotag.write_world_file(name, geotag.read("a.tif").transform)


def test_a_failed_export_leaves_the_old_output_whole():
    run("export -o index.geojson", make())
    before = Path("index.geojson").read_bytes()
    run("export --force -o index.geojson", make("b.tif"), make("c.tif", {}), status=2)
    assert Path("index.geojson").read_bytes() == before


def test_the_outputs_name_chooses_the_format():
    assert geotag.export(make(), output="x.prj").format == "prj"
    assert "no such format" in refused("export a.tif -o x.shp")


def test_one_source_over_several_places_is_warned_of():
    sources = [make(f"src/{n}.tif", t.scaled(x=n) | t.geokeys(t.UTM)) for n in range(3)]
    assert "a place of their own" in run("copy", *sources).stderr
    assert "a place of their own" not in run("copy", make(), *sources).stderr


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("answer", "places"), [(b"n\n", [0, 1, 2]), (b"y\n", [0, 0, 0])])
def test_on_a_terminal_it_asks(answer, places):
    sources = [make(f"{n}.tif", t.scaled(x=n) | t.geokeys(t.UTM)) for n in range(3)]
    ours, theirs = os.openpty()
    os.write(ours, answer)
    subprocess.run([*GEOTAG, "copy", *sources], stdin=theirs, stderr=theirs)
    assert b"Go on?" in os.read(ours, 9999)
    assert [geotag.read(path).transform.c for path in sources] == places
    os.close(ours), os.close(theirs)


@posix
@pytest.mark.parametrize("name", ["soft.tif", "link/../a.tif", "."])
def test_links_lead_to_the_real_sidecars(name):
    run("export", make("real/a.tif")), os.mkdir("real/sub")
    os.symlink("real/a.tif", "soft.tif"), os.symlink("real/sub", "link")
    shutil.copy("real/a.tfw", "a.tfw")
    run("adjust --translate 1 0 --sidecars update", name)
    assert [geotag.read_world_file(p).c for p in ("real/a.tfw", "a.tfw")] == [500001, 500000]
    run("undo")
    assert geotag.read_world_file("real/a.tfw").c == geotag.read("real/a.tif").transform.c == 500000


def test_rectify_minds_what_lies_beside_source_and_target():
    run("export --format aux -o bare.tif.aux.xml", make("a.tif", t.matrix() | t.geokeys(t.UTM)))
    make("bare.tif", {}), make("out.tif"), make("out.tif.ovr")
    shutil.copy("bare.tif.aux.xml", "out.tif.aux.xml")
    assert "took the placement" in run("rectify bare.tif out.tif --force").stderr
    run("rectify a.tif twin.tif"), run("diff out.tif twin.tif")
    assert list(Path().glob("out.*")) == [Path("out.tif")]
    assert "fix --prefer" in refused("rectify", make("bare.tif"), "new.tif")


@pytest.mark.parametrize("pattern", ["*/*.tif", "**/*.tif", "."])
def test_an_unreadable_folder_is_reported(pattern, monkeypatch):
    make("open/a.tif"), make("shut/b.tif")
    real = os.scandir

    def scandir(path):
        if os.path.basename(path) == "shut":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path)

    monkeypatch.setattr(os, "scandir", scandir)
    assert "shut: error: permission denied" in run("validate", pattern, status=2).stderr

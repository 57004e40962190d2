"""`--output`: an edited copy."""

import os
import shutil
from pathlib import Path

import pytest

import geotag
from tests.support.commands import ROOT, refused, run, run_json, snapshot
from tests.support.layouts import cog
from tests.support.oracles import everything_else, gdal_view, is_cog
from tests.support.tiffs import make


def test_an_input_and_an_output_edit_nothing():
    make("in.tif")
    for command in ("set --origin 1 2", "adjust --translate 1 2", "fix", "strip"):
        assert "--output out.tif" in refused(f"{command} in.tif out.tif")
    make("d/a.tif"), make("d/b.tif")
    for paths in ("d out", "d/a.tif d/b.tif out/"):
        assert "--output out" in refused(f"strip {paths}")


def test_the_copy_is_edited_and_the_original_is_not():
    os.rename(cog("a.tif"), "in.tif")
    os.chmod("in.tif", 0o444)
    before = snapshot()
    assert run_json("set in.tif --origin 1 2 -o out.tif --dry-run")[0]["changed"]
    assert snapshot() == before
    (result,) = run_json("set in.tif --origin 1 2 --crs EPSG:25833 -o out.tif")
    assert (result["path"], result["original"]) == ("out.tif", "in.tif")
    assert snapshot().items() > before.items() and geotag.list_runs() == []
    assert (gdal_view("out.tif")[0][::3], gdal_view("out.tif")[1].to_epsg()) == ((1, 2), 25833)
    assert everything_else("out.tif") == everything_else("in.tif")
    assert os.name == "nt" or is_cog("out.tif")  # rio-cogeo does not load under Wine


def test_an_existing_file_needs_force_and_the_original_is_never_it():
    make(), make("b.tif")
    assert "--force" in refused("set a.tif --origin 1 2 -o b.tif")
    assert "itself" in refused("set a.tif --origin 1 2 -o a.tif --force")
    run("set a.tif --origin 1 2 -o b.tif --force")
    assert geotag.read("b.tif").transform.c == 1


def test_a_refused_edit_leaves_no_copy():
    assert "no placement" in refused("adjust --translate 1 2 -o out/", make("a.tif", {}))
    assert not Path("out").exists()


def test_folders_keep_their_layout_and_clashing_names_fail():
    make("d/a.tif"), make("d/sub/a.tif")
    run("adjust d --translate 5 0 -o out")
    assert {gdal_view(p)[0][0] for p in ("out/a.tif", "out/sub/a.tif")} == {500005}
    assert "would replace the copy of" in run("strip d/a.tif d/sub/a.tif -o flat", status=2).stderr
    assert "lies inside" in refused("strip d -o d/out")
    assert "must be a folder" in refused("strip d -o one.tif")


@pytest.mark.parametrize(("name", "world"), [("a.tif", "a.tfw"), ("a.jpg", "a.jgw")])
def test_sidecars_are_copied_up_to_date(name, world):
    make() if name == "a.tif" else shutil.copy(ROOT / "sample_data/photo.jpg", name)
    Path(world).write_text("10\n0\n0\n-20\n500005\n3999990\n")
    before = snapshot()
    geotag.adjust(name, translate=(7, 0), output=f"b{name[1:]}")
    assert snapshot().items() > before.items()
    assert geotag.read_world_file(f"b{world[1:]}").c == 500007
    assert gdal_view(f"b{name[1:]}", sidecars=True)[0][0] == 500007

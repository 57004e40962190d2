"""`copy --pair`."""

import re
from pathlib import Path

import pytest

from tests.support.commands import refused, run, snapshot
from tests.support.oracles import gdal_view
from tests.support.tiffs import UTM, geokeys, make, scaled


def folders(names, rename):
    Path("tiles").mkdir(), Path("masks").mkdir()
    for index, name in enumerate(names):
        make(f"tiles/{name}.tif", scaled(x=500000 + 80 * index) | geokeys(UTM))
        make(f"masks/{rename.format(name)}", {})


@pytest.mark.parametrize("rename", ["{}.tif", "pred_{}.tif", "{}_mask.TIFF", "P-{}.V2.tif"])
def test_each_mask_takes_its_own_tile_and_one_undo_takes_all_back(rename):
    names = [f"tile_{n}" for n in range(1, 23)]  # tile_1 is also how tile_12 starts
    folders(names, rename)
    before = snapshot()
    said = run("copy tiles masks --pair").output
    assert "pairing by" in said
    for name in names:
        assert gdal_view(f"masks/{rename.format(name)}") == gdal_view(f"tiles/{name}.tif")
    run("undo")
    assert all(gdal_view(path)[1] is None for path in before if path.parts[0] == "masks")


def test_files_left_over_are_named_on_both_sides():
    folders("abc", "{}_mask.tif")
    Path("masks/c_mask.tif").rename("masks/z_mask.tif")
    said = run("copy tiles masks --pair", status=2).output
    assert "c.tif: left over" in said
    assert re.search("z_mask.tif: .*has no partner", said)
    assert gdal_view("masks/b_mask.tif") == gdal_view("tiles/b.tif")


def test_it_never_guesses_between_two_partners():
    folders("ab", "{}.tif")
    make("tiles/A.tiff")
    assert "has two partners" in run("copy tiles masks --pair", status=2).stderr
    assert gdal_view("masks/a.tif")[1] is None


def test_two_rules_need_a_pattern():
    folders("ab", "{}_mask.tif")
    make("masks/a_edge.tif", {}), make("masks/b_edge.tif", {})
    assert "--pair-as" in refused("copy tiles masks --pair")
    run("copy tiles masks --pair-as {stem}_edge", status=2)
    assert gdal_view("masks/b_edge.tif") == gdal_view("tiles/b.tif")
    assert gdal_view("masks/b_mask.tif")[1] is None


def test_globs_in_one_folder_and_another_size():
    make("a.tif"), make("b.tif", scaled(x=600000) | geokeys(UTM))
    make("a_mask.tif", {}, size=(4, 3)), make("b_mask.tif", {}, size=(16, 12))
    run("copy ?.tif *_mask.tif --pair --resized")
    assert gdal_view("a_mask.tif")[0] == (500000, 20, 0, 4000000, 0, -40)
    assert gdal_view("b_mask.tif")[0] == (600000, 5, 0, 4000000, 0, -10)

"""What a repeated command does after a file has failed."""

import os
import shutil
from pathlib import Path

import pytest

import geotag
from tests.support import tiffs as t
from tests.support.commands import run, run_json
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

MOVE = "adjust d --translate 100 0"


def origin(path, page=0):
    return geotag.read(path, page=page).transform.c - 500000


def with_junk():
    make("d/a.tif"), make("d/b.tif")
    Path("d/junk.tif").write_text("no")


def test_a_corrected_source_or_points_file_is_used():
    with_junk()
    for x in (1, 2):
        make("source.tif", t.scaled(x=500000 + x) | t.geokeys(t.UTM))
        run("copy source.tif d", status=2)
        assert origin("d/a.tif") == x
    for x in (3, 4):
        Path("p.csv").write_text(f"col,row,x,y\n0,0,{x},0\n1,0,9,0\n0,1,3,-9\n")
        run("set d --points p.csv", status=2)
        assert gdal_view("d/a.tif")[2][0][2] == x


def test_fix_mends_a_file_that_was_delivered_anew():
    with_junk()
    for _ in range(2):
        make("d/a.tif", t.matrix(tag=t.LEGACY) | t.geokeys(t.UTM))
        run("fix d", status=2)
        assert geotag.validate("d/a.tif").findings == ()


def test_following_the_advice_on_pages_moves_the_others_no_further():
    make("d/a.tif"), make("d/pages.tif", t.clean(), t.clean())
    assert "--page all" in run(MOVE, status=2).stderr
    run(f"{MOVE} --page all")
    assert [origin("d/a.tif"), origin("d/pages.tif"), origin("d/pages.tif", 1)] == [100] * 3
    run("undo")
    assert [origin("d/a.tif"), origin("d/pages.tif")] == [0, 0]


def test_each_page_moves_once():
    with_junk(), make("d/pages.tif", t.clean(), t.clean())
    run(f"{MOVE} --page 0", status=2), run(f"{MOVE} --page all", status=2)
    assert [origin("d/pages.tif", page) for page in (0, 1)] == [100, 100]


def test_sidecars_catch_up_when_the_repeat_asks_for_it():
    with_junk(), run("export d/a.tif")
    run(MOVE, status=2), run(f"{MOVE} --sidecars update", status=2)
    assert (origin("d/a.tif"), geotag.read_world_file("d/a.tfw").c) == (100, 500100)


def test_a_neighbour_that_lies_where_a_tile_was_moved_to_still_moves():
    make("d/a.tif"), make("d/b.tif", t.scaled(x=500100) | t.geokeys(t.UTM)).chmod(0o444)
    run(MOVE, status=2)
    os.chmod("d/b.tif", 0o644)
    run(MOVE)
    assert (origin("d/a.tif"), origin("d/b.tif")) == (100, 200)


def test_a_new_crs_between_the_parts_is_no_reason_to_move_again():
    with_junk()
    run(MOVE, status=2), run("set d/a.tif --crs EPSG:25833"), run(MOVE, status=2)
    assert origin("d/a.tif") == 100


def test_a_file_placed_elsewhere_since_moves_with_a_warning():
    with_junk()
    run(MOVE, status=2), run("set d/a.tif --origin 500007 0")
    assert "placed elsewhere since" in run(MOVE, status=2).stderr
    assert (origin("d/a.tif"), origin("d/b.tif")) == (107, 100)


def test_a_repeat_on_some_of_the_files_keeps_the_others_safe():
    make("d/a.tif"), make("d/b.tif").chmod(0o444)
    run(MOVE, status=2)
    os.chmod("d/b.tif", 0o644)
    run("adjust d/b.tif --translate 100 0")
    assert [each["done_before"] for each in run_json(MOVE)] == [True, True]
    run(MOVE)
    assert (origin("d/a.tif"), origin("d/b.tif")) == (200, 200)


def test_the_same_move_in_another_project_is_another_run():
    with_junk(), make("other.tif")
    run(MOVE, status=2)
    for moved in (100, 200):
        run("adjust other.tif --translate 100 0")
        assert origin("other.tif") == moved
    run(MOVE, status=2)
    assert origin("d/a.tif") == 100


@pytest.mark.parametrize("name", ["a.tfw", "photo.jpg"])
def test_a_world_file_or_a_picture_in_a_renamed_folder_moves_once(name):
    with_junk()
    shutil.copy(Path(__file__).parents[2] / "sample_data/photo.jpg", "d")
    for world in ("d/a.tfw", "d/photo.jgw"):
        Path(world).write_text("0.1\n0\n0\n-0.3\n10.7\n20.1\n")
    run(f"adjust d/{name} d/junk.tif d/b.tif --translate 100 0", status=2)
    os.rename("d", "e")
    run(f"adjust e/{name} e/b.tif --translate 100 0")
    world = "e/a.tfw" if name == "a.tfw" else "e/photo.jgw"
    assert geotag.read_world_file(world).c == pytest.approx(110.65)


@pytest.mark.parametrize("first", ["--undo-log u.jsonl", "--no-undo-log"])
def test_the_choice_of_log_plays_no_part(first):
    with_junk()
    run(f"{MOVE} {first}", status=2), run(MOVE, status=2)
    assert origin("d/a.tif") == 100


def test_a_run_that_cannot_note_its_progress_says_so(monkeypatch):
    with_junk()
    monkeypatch.setenv("XDG_STATE_HOME", os.path.abspath("d/junk.tif"))
    assert "moves those files twice" in run(f"{MOVE} --no-undo-log", status=2).stderr
    with pytest.warns(UserWarning, match="moves those files twice"):
        list(geotag.edit_many("d", geotag.Adjust(translate=(1, 0)), undo_log=False))
    # Beside a log of the user's choice there is room.
    for _ in range(2):
        assert "twice" not in run(f"{MOVE} --undo-log log", status=2).stderr
    assert origin("d/a.tif") == 201


def test_copies_of_a_half_moved_folder_move_once():
    with_junk(), os.chmod("d/b.tif", 0o444)
    run(MOVE, status=2), run(f"{MOVE} -o out", status=2)
    assert [origin(each) for each in ("out/a.tif", "out/b.tif", "d/b.tif")] == [100, 100, 0]


def test_undo_is_not_offered_for_a_part_that_has_no_log():
    make("d/a.tif"), make("d/b.tif").chmod(0o444)
    run(f"{MOVE} --no-undo-log", status=2)
    os.chmod("d/b.tif", 0o644)
    assert "undo" not in run(f"{MOVE} --dry-run").stderr
    assert "only the files changed now" in run(MOVE).stderr

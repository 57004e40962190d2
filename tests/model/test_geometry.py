import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geotag
from geotag import Georeference, Parameters
from tests.support import tiffs as t
from tests.support.commands import refused, run, run_json
from tests.support.oracles import gdal_view
from tests.support.tiffs import make

sizes = st.floats(1e-3, 1e3)
angles = st.floats(-180, 180) | st.sampled_from([0, 90, -90, 180, 1e-9, -1e-9, 90 + 1e-9])
axis_angles = st.floats(10, 170) | st.floats(-170, -10) | st.sampled_from([90, -90, -90 + 1e-9])
points = st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
refs = st.builds(
    lambda parameters, origin: Georeference(80, 60).with_transform(parameters.to_transform(origin)),
    st.builds(Parameters, sizes, sizes, angles, axis_angles),
    points,
)


def assert_same_place(first, second):
    assert np.array(first.corners) == pytest.approx(np.array(second.corners), abs=1e-7)


def test_the_worked_example():
    numbers = (
        "0.124966541755889 -0.216448399567377 -0.216438882466538 -0.124961047055157 "
        "2132.25596524947 1263.76014101498"
    )
    Path("scan.jgw").write_text("\n".join(numbers.split()))
    parameters = run_json("info scan.jgw")[0]["parameters"]
    assert list(parameters.values()) == pytest.approx([0.249933, 0.249922, 60, -90], abs=1e-5)
    assert "rotated 60° clockwise" in run("info scan.jgw").stdout


@given(refs)
def test_parameters_rebuild_the_transform(ref):
    old = ref.transform
    new = ref.parameters.to_transform((old.c, old.f))
    assert (new.a, new.d) == pytest.approx((old.a, old.d), abs=1e-14 * math.hypot(old.a, old.d))
    assert (new.b, new.e) == pytest.approx((old.b, old.e), abs=1e-14 * math.hypot(old.b, old.e))


def test_a_tiny_angle_is_not_lost():
    assert Parameters.from_transform(
        Parameters(1, 1, 1e-9).to_transform()
    ).rotation == pytest.approx(1e-9, rel=1e-12)


@pytest.mark.parametrize(
    ("geotransform", "words"),
    [
        ((0, 1, 0, 0, 0, -1), "north-up"),
        ((0, -1, 0, 0, 0, -1), "mirrored"),
        ((0, 1, 1, 0, 0, -1), "sheared 45°"),
        (t.ROTATED, "rotated 36.8699° counterclockwise"),
    ],
)
def test_info_says_it_in_words(geotransform, words):
    assert words in run("info", make("a.tif", t.matrix(geotransform))).stdout


@given(refs, angles, st.floats(0.1, 10), points)
def test_an_adjustment_and_its_opposite_cancel(ref, angle, factor, point):
    assert_same_place(ref.rotated(angle, about=point).rotated(-angle, about=point), ref)
    assert_same_place(ref.scaled(factor).scaled(1 / factor), ref)
    assert_same_place(ref.translated(*point).translated(-point[0], -point[1]), ref)
    assert_same_place(ref.shifted(angle, factor).shifted(-angle, -factor), ref)
    assert_same_place(ref.flipped("x").flipped("y").flipped("x").flipped("y"), ref)


@given(refs, angles, st.floats(0.1, 10))
def test_the_pivot_stays_put(ref, angle, factor):
    turned = ref.scaled(factor).rotated(angle)
    assert np.mean(turned.corners, axis=0) == pytest.approx(np.mean(ref.corners, axis=0), abs=1e-7)
    assert ref.rotated(angle, about="corner").corners[0] == ref.corners[0]


@given(refs, st.tuples(st.floats(-100, 100), st.floats(-100, 100)))
def test_locate_round_trips(ref, pixel):
    locator = geotag.Locator(ref)
    (there,) = locator.locate([pixel], "pixel")
    (back,) = locator.locate([(there.x, there.y)], "map")
    assert back[:2] == pytest.approx(pixel, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "geotransform"),
    [
        ("--rotate 90 --about corner", (500000, 0, -20, 4000000, -10, 0)),
        ("--rotate 180", (500080, -10, 0, 3999880, 0, 20)),
        ("--scale 2 --translate 1 -1", (499961, 20, 0, 4000059, 0, -40)),
        ("--scale 2 --about 0,0", (1000000, 20, 0, 8000000, 0, -40)),
        ("--shift-pixels 1 -0.5", (500010, 10, 0, 4000010, 0, -20)),
        ("--flip x", (500080, -10, 0, 4000000, 0, -20)),
        ("--flip y", (500000, 10, 0, 3999880, 0, 20)),
    ],
)
def test_adjust_gives_exact_numbers(options, geotransform):
    run(f"adjust {options}", make())
    assert gdal_view("a.tif")[0] == geotransform


def test_adjust_moves_control_points():
    make("a.tif", t.tiepoints([(0, 0, 0, 6), (8, 0, 8, 6), (0, 6, 0, 0)]) | t.geokeys(t.UTM))
    run("adjust a.tif --rotate 90 --about 0,0 --translate 1 1")
    assert gdal_view("a.tif")[2] == [(0, 0, 7, 1), (8, 0, 7, -7), (0, 6, 1, 1)]


@pytest.mark.parametrize("keys", [t.UTM, t.UTM_POINT])
@pytest.mark.parametrize(
    "options",
    ["--rotate 2.5 --scale 1.01 --translate 3 4", "--rotate 7 --shift-pixels 1 2 --flip x"],
)
def test_a_tiff_and_its_world_file_adjust_alike(options, keys):
    ref = geotag.read(make("a.tif", t.matrix() | t.geokeys(keys)))
    run("export a.tif -o other.pgw")
    run(f"adjust a.tif other.pgw {options} --about", "{},{}".format(*np.mean(ref.corners, axis=0)))
    assert geotag.read_world_file("other.pgw").to_gdal() == pytest.approx(
        gdal_view("a.tif")[0], abs=1e-8
    )


def test_a_bare_world_file_needs_a_pivot_and_is_undone():
    Path("a.wld").write_bytes(original := b"1,5\r\n0\r\n0\r\n-1,5\r\n10\r\n20\r\n")
    for options in ("--rotate 2", "--scale 2", "--flip x"):
        assert "--about" in refused(f"adjust a.wld {options}")
    run("adjust a.wld --translate 1 1")
    assert Path("a.wld").read_text().split() == ["1.5", "0", "0", "-1.5", "11", "21"]
    run("undo")
    assert Path("a.wld").read_bytes() == original


def test_a_doubtful_placement_is_not_built_on():
    path = make("a.tif", t.scaled() | t.matrix() | t.geokeys(t.UTM))
    for line in ("adjust --translate 1 1", "export", "convert --to matrix", "locate --pixel 0 0"):
        assert "--prefer tiepoint, or --prefer matrix" in refused(line, path)


def test_settling_a_doubt_does_not_claim_that_nothing_moves():
    path = make("a.tif", t.scaled() | t.matrix() | t.geokeys(t.UTM))
    assert (
        "does not move, except in programs" in run("fix --prefer tiepoint --dry-run", path).stdout
    )
    assert "moves up to" in run("fix --prefer matrix", path).stdout

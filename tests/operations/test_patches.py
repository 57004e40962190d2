"""Patches are cut with rasterio's windows, which also say where each belongs."""

import itertools

import pytest
import rasterio
from rasterio.windows import Window

import geotag
from tests.support import tiffs as t
from tests.support.commands import refused, run

WIDTH, HEIGHT = 28, 20


def cut(pattern, side=8, stride=8, edges=False):
    t.make("scene.tif", t.matrix() | t.geokeys(t.UTM), size=(WIDTH, HEIGHT))
    ys, xs = (range(0, n if edges else n - side + 1, stride) for n in (HEIGHT, WIDTH))
    wanted = {}
    with rasterio.open("scene.tif") as scene:
        for n, (y, x) in enumerate(itertools.product(ys, xs)):
            stem = pattern.format(stem="scene", n=n, x=x, y=y, row=y // stride, col=x // stride)
            size = min(side, WIDTH - x), min(side, HEIGHT - y)
            path = t.make(f"patches/{stem}.tif", {}, size=size)
            wanted[path] = scene.window_transform(Window(x, y, *size))
    return wanted


@pytest.mark.parametrize("pattern", ["{stem}_{row}_{col}", "x{x}-y{y}", "{stem}.{n:03d}"])
@pytest.mark.parametrize("edges", [False, True])
def test_each_patch_lands_on_its_window(pattern, edges):
    wanted = cut(pattern, edges=edges)
    assert "warning" not in run("copy scene.tif patches --patches", pattern).stderr
    for path, transform in wanted.items():
        with rasterio.open(path) as patch:
            assert (patch.transform, patch.crs.to_epsg()) == (transform, 32633)


def test_overlapping_patches_in_python():
    for path, transform in cut("p{n}", stride=4).items():
        geotag.copy("scene.tif", path, patches="p{n}.tif", stride=4)
        assert geotag.read(path).transform == transform


def test_a_patch_outside_the_source_is_refused():
    cut("{stem}_{row}_{col}")
    t.make("patches/scene_0_3.tif", {}, size=(8, 8))
    line = "copy scene.tif patches/scene_0_3.tif --patches"
    assert "columns 24 to 32" in refused(line, "{stem}_{row}_{col}")
    assert "does not match" in refused(line, "{stem}-{row}-{col}")
    assert "{row} and {col}" in refused(line, "{stem}_{row}_3")


def test_numbers_that_do_not_fit_the_source_are_a_question():
    cut("{n}", stride=4)
    assert "--across" in refused("copy scene.tif patches/1.tif --patches {n}")


def test_names_that_count_from_one_get_a_warning():
    t.make("scene.tif", size=(WIDTH, 24))
    for row, col in itertools.product((1, 2), repeat=2):
        t.make(f"patches/{row}_{col}.tif", {}, size=(8, 8))
    assert "counts from 0" in run("copy scene.tif patches --patches {row}_{col}").stderr


@pytest.mark.parametrize(
    ("names", "pattern", "words"),
    [
        ([f"{r}_{c}" for r in (1, 2) for c in (1, 2, 3)], "{row}_{col}", "count from 1"),
        ([str(n) for n in range(1, 7)], "{n}", "count from 1"),
        ([f"{c}_{r}" for r in (0, 1) for c in (0, 1, 2)], "{row}_{col}", "exchanged"),
    ],
)
@pytest.mark.parametrize("scene", [(24, 16), (29, 21)])
def test_names_that_the_pattern_misreads_place_no_patch(names, pattern, words, scene):
    t.make("scene.tif", size=scene)
    paths = [t.make(f"patches/{name}.tif", {}, size=(8, 8)) for name in names]
    assert words in run("copy scene.tif patches --patches", pattern, status=2).stderr
    assert not any(geotag.read(path).is_placed for path in paths)

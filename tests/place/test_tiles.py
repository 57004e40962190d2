"""The tiles of `place`: each shows the right pixels, and reads few of them."""

import time
from contextlib import ExitStack

import numpy as np
import pytest
import rasterio
import tifffile
from affine import Affine
from pyproj import Transformer
from rasterio.warp import Resampling, reproject

import geotag
from geotag.pixels import picture
from geotag.place import moves, pyramid
from geotag.place.overlay import Overlay
from tests.support.scans import photo

WORLD = 20037508.342789244


@pytest.fixture
def opened():
    def open_pyramid(positions=(0,)):
        found = pyramid.Pyramid(stack, "a.tif", list(positions))
        while found.progress < 1:
            time.sleep(0.01)
        return found

    with ExitStack() as stack:
        yield open_pyramid


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["tiles", "strips", "plain", "overviews"])
def test_each_zoom_is_the_mean_of_its_pixels(opened, monkeypatch, layout):
    monkeypatch.setattr(pyramid, "_OVERVIEW_SIDE", 200)
    monkeypatch.setattr(pyramid, "_PIECE_PIXELS", 20_000)
    pixels = photo(701, 533)
    options = {"strips": {"rowsperstrip": 7, "compression": "zlib"}, "plain": {}}
    tifffile.imwrite("a.tif", pixels, **options.get(layout, {"tile": (48, 48)}))
    if layout == "overviews":
        with rasterio.open("a.tif", "r+") as image:
            image.build_overviews([2, 3], Resampling.average)
    tiles = opened(range(3 if layout == "overviews" else 1))
    assert (tiles.region(1, 600, 500, 101, 33)[..., :3] == pixels[500:, 600:]).all()
    for step in (2, 4, 8, 16):
        rows, cols = 533 // step, 701 // step
        means = pixels[: rows * step, : cols * step].reshape(rows, step, cols, step, 3).mean((1, 3))
        seen = tiles.region(step, 5, 3, cols, rows)
        assert np.abs(seen[: rows - 3, : cols - 5, :3] - means[3:, 5:]).mean() < 0.8
        assert seen[: rows - 3, : cols - 5, 3].all() and not seen[:, cols - 4 :].any()


def test_a_zoomed_tile_reads_only_its_own_pixels(opened, monkeypatch):
    monkeypatch.setattr(pyramid, "_OVERVIEW_SIDE", 256)
    tifffile.imwrite("a.tif", np.zeros((2000, 2000), "uint8"), tile=(256, 256))
    tiles, windows, read = opened(), [], picture._TiffLevel.read
    monkeypatch.setattr(picture._TiffLevel, "read", lambda *a: windows.append(a[1]) or read(*a))
    tiles.region(1, 512, 256, 256, 256), tiles.region(8, 0, 0, 256, 256)
    assert windows == [(256, 512, 512, 768)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("epsg", "transform", "zoom"),
    [
        (32633, Affine(10, 3, 5e5, 3, -10, 4e6), 14),
        (4326, Affine(0.01, 0, 178, 0, -0.01, -15), 7),
        (3413, Affine(3000, 0, -9e5, 0, -3000, -15e5), 4),
        (2263, Affine(2, 0, 1e6, 0, 2, 2e5), 18),
    ],
)
def test_map_tiles_show_the_image_where_gdal_warps_it(opened, epsg, transform, zoom):
    pixels = photo(400, 300)
    tifffile.imwrite("a.tif", pixels)
    overlay = Overlay(geotag.Georeference(400, 300).with_transform(transform).with_crs(epsg))
    x, y = Transformer.from_crs(epsg, 3857, always_xy=True).transform(*transform * (260, 150))
    side = 2 * WORLD / 2**zoom
    across, down = int((x + WORLD) // side), int((WORLD - y) // side)
    grid = Affine(side / 256, 0, across * side - WORLD, 0, -side / 256, WORLD - down * side)
    theirs = np.zeros((256, 256), "uint8")
    source = Affine.translation(-360 * (epsg == 4326), 0) * transform
    reproject(
        pixels[..., 0],
        theirs,
        source,
        src_crs=epsg,
        dst_transform=grid,
        dst_crs=3857,
        resampling=Resampling.bilinear,
    )
    ours = overlay.tile(opened(), zoom, across, down)
    both = (theirs > 0) & (ours[..., 3] > 0)
    assert both.sum() > 5000 and ((theirs > 0) != (ours[..., 3] > 0)).sum() < 100
    assert np.abs(ours[..., 0].astype(int) - theirs)[both].mean() < 0.6
    assert overlay.tile(opened(), zoom, across, 2**zoom - 1 - down) is None


def test_turning_an_image_in_degrees_keeps_its_shape_on_the_ground():
    ref = geotag.Georeference(100, 100).with_transform(Affine(2e-4, 0, 9.99, 0, -1e-4, 60.005))
    before = Overlay(ref.with_crs(4326))
    after = Overlay(moves.dragged(before, "turn", (10, 60.005), (10.01, 60)))
    assert after.transform * (0, 0) == pytest.approx((10.01, 60.005), abs=1e-7)
    assert moves.describe_move(before, after) == {
        "Moved on the ground": "0 m",
        "Turned": "90° clockwise",
        "Scaled": "100%",
    }

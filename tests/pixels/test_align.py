"""`align`, on real imagery that rasterio has moved, resampled and reprojected."""

import math
import re
from contextlib import suppress

import cv2
import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.warp import Resampling, calculate_default_transform, reproject

import geotag
from tests.support.commands import refused, run, run_json
from tests.support.oracles import everything_else, gdal_view

SCENES = [
    "rasterio/RGB.byte.tif",
    "rasterio/cogeo.tif",
    "ets-geotiff11/cea.tif",
    "rasterio/world.rgb.tif",
]
PLACE = Affine(2, 0, 500000, 0, -2, 4000000)


def save(name, pixels, transform=PLACE, crs="EPSG:32633"):
    height, width = pixels.shape
    shape = {"width": width, "height": height, "count": 1, "dtype": pixels.dtype, "nodata": 0}
    with rasterio.open(name, "w", crs=crs, transform=transform, **shape) as dataset:
        dataset.write(pixels, 1)


def terrain(seed, side=400):
    frequencies = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2)) + 0.01
    noise = np.fft.fft2(np.random.default_rng(seed).normal(size=(side, side)))
    return np.fft.ifft2(noise / frequencies**1.5).real.astype("float32")


def misplaced(source, seed):
    """Writes a.tif and ref.tif. Returns a.tif's true transform, and the coarser pixel's size."""
    rng = np.random.default_rng(seed)
    with rasterio.open(source) as dataset:
        ours, theirs = (dataset.read(int(n)) for n in rng.integers(1, dataset.count + 1, 2))
    height, width = ours.shape
    box = rasterio.transform.array_bounds(height, width, PLACE)
    made = []
    for pixels, crs in (
        (ours, rng.choice(["EPSG:32633", "EPSG:32634", "EPSG:4326"])),
        (theirs, "EPSG:32633"),
    ):
        transform, *size = calculate_default_transform("EPSG:32633", crs, width, height, *box)
        scale = rng.choice([1, 1, 1.4, 2, 3])
        transform *= Affine.scale(scale)
        warped = np.zeros((int(size[1] / scale), int(size[0] / scale)), "float32")
        grids = {"src_transform": PLACE, "src_crs": "EPSG:32633", "dst_transform": transform}
        reproject(pixels, warped, dst_crs=crs, src_nodata=0, resampling=Resampling.cubic, **grids)
        made.append((warped, transform, crs, scale))
    save("ref.tif", *made[1][:3])
    pixels, truth, crs, scale = made[0]
    changed = np.abs(pixels) ** rng.uniform(0.5, 2) * rng.choice([1, -1])
    if seed % 2:
        clouds = terrain(seed, 2048)[: pixels.shape[0], : pixels.shape[1]]
        clouds = cv2.GaussianBlur(clouds, (0, 0), 12)
        changed[clouds > np.quantile(clouds, 2 / 3)] = changed.max() + 1
    offset = rng.uniform(-0.25, 0.25, 2) * pixels.shape[::-1]
    save("a.tif", np.where(pixels == 0, 0, changed), truth * Affine.translation(*offset), crs)
    return truth, max(1, made[1][3] / scale)


def error_of(truth):
    return math.hypot(*(~truth * (Affine.from_gdal(*gdal_view("a.tif")[0]) * (0, 0))))


@pytest.mark.slow
@pytest.mark.parametrize("scene", SCENES)
def test_seeded_shifts_of_real_imagery(shared, scene):
    errors = []
    for seed in range(20):
        truth, coarser = misplaced(shared / "corpus" / scene, seed)
        with suppress(geotag.FitError):
            geotag.align("a.tif", "ref.tif")
            errors.append(error_of(truth) / coarser)
    print(np.round(errors, 2))
    assert max(errors) < 1
    assert sum(error < 0.25 for error in errors) >= 19


@pytest.mark.slow
def test_it_is_an_ordinary_edit():
    save("ref.tif", terrain(1))
    save("a.tif", terrain(1)[50:350, 50:350], PLACE * Affine.translation(80.3, 9.6))
    before, pixels = gdal_view("a.tif"), everything_else("a.tif")
    (said,) = run_json("align a.tif --to ref.tif --dry-run")
    assert said["windows"] == said["agreeing"] >= 30
    assert said["scatter_pixels"] < 0.1
    assert "--max-shift" in refused("align a.tif --to ref.tif --max-shift 10")
    assert "windows agree" in run("align a.tif --to ref.tif").stdout
    assert error_of(PLACE * Affine.translation(50, 50)) < 0.05
    assert everything_else("a.tif") == pixels
    run("undo")
    assert gdal_view("a.tif") == before


@pytest.mark.slow
def test_a_turn_needs_a_similarity():
    save("ref.tif", terrain(1))
    wrong = Affine.translation(20, -9) * Affine.rotation(2) * Affine.scale(1.02)
    save("a.tif", terrain(1), PLACE * wrong)
    assert "--model similarity" in refused("align a.tif --to ref.tif")
    run("align a.tif --to ref.tif --model similarity")
    assert error_of(PLACE) < 0.1
    assert gdal_view("a.tif")[0][1:3] == pytest.approx((2, 0), abs=1e-3)


@pytest.mark.slow
def test_what_has_no_sure_answer_is_refused(monkeypatch):
    monkeypatch.setattr("geotag.cli.align._LOG_SECONDS", math.inf)
    real, stripes = terrain(1), np.tile(terrain(2)[:16, :16], (25, 25))
    torn = np.hstack([real[:, :200], np.roll(real, 9, axis=0)[:, 200:]])
    blank = np.full((400, 400), 7, "uint8")
    pairs = [(blank, real), (real, blank), (blank, blank), (stripes, stripes), (torn, real)]
    for ours, theirs in pairs + [(terrain(seed), real) for seed in range(2, 8)]:
        save("a.tif", ours, PLACE * Affine.translation(21, 3)), save("ref.tif", theirs)
        assert re.search("texture|agree", refused("align a.tif --to ref.tif"))
    save("a.tif", real, PLACE * Affine.translation(900, 0))
    assert "does not overlap" in refused("align a.tif --to ref.tif")
